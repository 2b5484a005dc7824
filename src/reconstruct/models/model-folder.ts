/** A model folder: `manifest.json`, and `weights.bin` with little-endian float32 in the order of `networkShapes`. */
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import type { Weights } from '../../engines/cnn';
import { sizeOf } from '../../geometry/geometry';
import { messageOf, ShortarcError } from '../../support/errors';
import { validate } from '../../support/validate';
import { architectureSchema } from '../network/architecture';
import type { Network } from '../network/inference';
import { networkShapes } from '../network/weight-names';
import { rangeSchema } from './range';
import { sha256 } from '../../support/sha256';

export const MANIFEST_FILE = 'manifest.json';
const WEIGHTS_FILE = 'weights.bin';
const FORMAT_VERSION = 1;

/** It goes into metric labels and DICOM text. */
export const modelNameSchema = z
  .string()
  .regex(/^[a-z0-9][a-z0-9.-]{0,31}$/, 'use up to 32 of a-z, 0-9, . and -');

const manifestSchema = z.object({
  formatVersion: z.literal(FORMAT_VERSION),
  name: modelNameSchema,
  architecture: architectureSchema,
  range: rangeSchema,
  weightsSha256: z.string().length(64),
  /** How it was trained, for the reader. Inference ignores it. */
  training: z.record(z.string(), z.unknown()).optional(),
});

export type Manifest = z.output<typeof manifestSchema>;

export interface Model {
  folder: string;
  manifest: Manifest;
}

function refuse(folder: string, cause: string): never {
  throw new ShortarcError('invalid-model', `model ${folder}: ${cause}`);
}

function read<Content>(folder: string, file: string, parse: (bytes: Buffer) => Content): Content {
  try {
    return parse(readFileSync(join(folder, file)));
  } catch (error) {
    return refuse(folder, `${file} cannot be read: ${messageOf(error)}`);
  }
}

export function readModel(folder: string): Model {
  const content = read(folder, MANIFEST_FILE, (bytes): unknown =>
    JSON.parse(new TextDecoder().decode(bytes)),
  );
  const version = z.object({ formatVersion: z.number() }).safeParse(content).data?.formatVersion ?? 0;
  if (version > FORMAT_VERSION) refuse(folder, `its format version ${version} needs a newer Shortarc`);
  return { folder, manifest: validate(manifestSchema, content, 'invalid-model', `model ${folder}`) };
}

export function readNetwork({ folder, manifest: { architecture, weightsSha256 } }: Model): Network {
  const bytes = read(folder, WEIGHTS_FILE, (content) => new Uint8Array(content));
  if (sha256(bytes) !== weightsSha256) refuse(folder, `${WEIGHTS_FILE} does not match its checksum`);
  const shapes = Object.entries(networkShapes(architecture));
  if (bytes.length !== 4 * shapes.reduce((sum, [, shape]) => sum + sizeOf(shape), 0)) {
    refuse(folder, `${WEIGHTS_FILE} does not fit the architecture`);
  }
  const all = new Float32Array(bytes.buffer);
  const weights: Weights = {};
  let end = 0;
  for (const [name, shape] of shapes)
    weights[name] = { shape, values: all.subarray(end, (end += sizeOf(shape))) };
  return { architecture, weights, key: weightsSha256 };
}

export function writeModel(
  folder: string,
  { name, architecture, range, training }: Omit<Manifest, 'formatVersion' | 'weightsSha256'>,
  weights: Weights,
): void {
  const bytes = Buffer.concat(
    Object.keys(networkShapes(architecture)).map(
      (weight) => new Uint8Array(weights[weight].values.slice().buffer),
    ),
  );
  const manifest: Manifest = {
    formatVersion: FORMAT_VERSION,
    name,
    architecture,
    range,
    weightsSha256: sha256(bytes),
    training,
  };
  mkdirSync(folder, { recursive: true });
  const files = { [WEIGHTS_FILE]: bytes, [MANIFEST_FILE]: `${JSON.stringify(manifest, null, 2)}\n` };
  for (const [file, content] of Object.entries(files)) writeFileSync(join(folder, `${file}.part`), content);
  for (const file of Object.keys(files)) renameSync(join(folder, `${file}.part`), join(folder, file));
}
