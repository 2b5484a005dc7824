/** A model folder: `manifest.json`, and `weights.bin` with little-endian float32 in the order of `shapesOf`. */
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { type Weights, weightShapes } from '../../engines/cnn';
import { sizeOf } from '../../geometry/geometry';
import { messageOf, ShortarcError } from '../../support/errors';
import { validate } from '../../support/validate';
import { architectureSchema } from '../format1/architecture';
import type { Network as Format1Network } from '../format1/inference';
import { networkShapes } from '../format1/weight-names';
import { designSchema, designShapes, type Network } from '../network/design';
import type { TrainedPostProcessor } from '../post-processors/post-process';
import { postProcessorGraph, postProcessorSchema } from '../post-processors/presets';
import { rangeSchema } from './range';
import { sha256 } from '../../support/sha256';

export const MANIFEST_FILE = 'manifest.json';
const WEIGHTS_FILE = 'weights.bin';
const NEWEST_FORMAT = 3;

/** It goes into metric labels and DICOM text. */
export const modelNameSchema = z
  .string()
  .regex(/^[a-z0-9][a-z0-9.-]{0,31}$/, 'use up to 32 of a-z, 0-9, . and -');

const common = z.object({
  name: modelNameSchema,
  range: rangeSchema,
  weightsSha256: z.string().length(64),
  /** How it was trained, for the reader. Inference ignores it. */
  training: z.record(z.string(), z.unknown()).optional(),
});

const manifestSchema = z.discriminatedUnion('formatVersion', [
  z.object({ formatVersion: z.literal(1), ...common.shape, architecture: architectureSchema }),
  z.object({ formatVersion: z.literal(2), ...common.shape, design: designSchema }),
  z.object({ formatVersion: z.literal(3), ...common.shape, postProcessor: postProcessorSchema }),
]);

export type Manifest = z.output<typeof manifestSchema>;

/** What a manifest says of the layers, which also tells its format. */
type Layers =
  Omit<Network, 'weights'> | Pick<Format1Network, 'architecture'> | Omit<TrainedPostProcessor, 'weights'>;

function shapesOf(layers: Layers): Record<string, number[]> {
  if ('postProcessor' in layers) return weightShapes(postProcessorGraph(layers.postProcessor));
  return 'design' in layers ? designShapes(layers.design) : networkShapes(layers.architecture);
}

export interface Model {
  folder: string;
  manifest: Manifest;
}

export const givesUncertainty = ({ manifest }: Model): boolean => 'design' in manifest;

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
  if (version > NEWEST_FORMAT) refuse(folder, `its format version ${version} needs a newer Shortarc`);
  return { folder, manifest: validate(manifestSchema, content, 'invalid-model', `model ${folder}`) };
}

export function readNetwork({ folder, manifest }: Model): Network | Format1Network | TrainedPostProcessor {
  const { weightsSha256 } = manifest;
  const bytes = read(folder, WEIGHTS_FILE, (content) => new Uint8Array(content));
  if (sha256(bytes) !== weightsSha256) refuse(folder, `${WEIGHTS_FILE} does not match its checksum`);
  const shapes = Object.entries(shapesOf(manifest));
  if (bytes.length !== 4 * shapes.reduce((sum, [, shape]) => sum + sizeOf(shape), 0)) {
    refuse(folder, `${WEIGHTS_FILE} does not fit the architecture`);
  }
  const all = new Float32Array(bytes.buffer);
  const weights: Weights = {};
  let end = 0;
  for (const [name, shape] of shapes)
    weights[name] = { shape, values: all.subarray(end, (end += sizeOf(shape))) };
  if (manifest.formatVersion === 3) return { postProcessor: manifest.postProcessor, weights };
  return manifest.formatVersion === 2
    ? { design: manifest.design, weights }
    : { architecture: manifest.architecture, weights, key: weightsSha256 };
}

export function writeModel(
  folder: string,
  { name, range, training, ...layers }: Omit<z.output<typeof common>, 'weightsSha256'> & Layers,
  weights: Weights,
): void {
  const bytes = Buffer.concat(
    Object.keys(shapesOf(layers)).map((weight) => new Uint8Array(weights[weight].values.slice().buffer)),
  );
  const manifest = {
    formatVersion: 'postProcessor' in layers ? 3 : 'design' in layers ? 2 : 1,
    name,
    ...layers,
    range,
    weightsSha256: sha256(bytes),
    training,
  };
  mkdirSync(folder, { recursive: true });
  const files = { [WEIGHTS_FILE]: bytes, [MANIFEST_FILE]: `${JSON.stringify(manifest, null, 2)}\n` };
  for (const [file, content] of Object.entries(files)) writeFileSync(join(folder, `${file}.part`), content);
  for (const file of Object.keys(files)) renameSync(join(folder, `${file}.part`), join(folder, file));
}
