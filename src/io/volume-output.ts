/** Where `reconstruct` puts its result: all of it or none. */
import { randomUUID } from 'node:crypto';
import { accessSync, constants, existsSync, readdirSync, statSync } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { writeCtSeries } from '../dicom/ct-writer';
import { type FrameOfReference, originMm } from '../dicom/frame-of-reference';
import type { SourceIdentity } from '../dicom/identity';
import { plus } from '../geometry/space';
import type { Reconstruction } from '../reconstruct/types';
import { messageOf, ShortarcError } from '../support/errors';
import { writeNpy } from './npy';
import { volumeFormatOf, writeVolume } from './volume-files';

const FILE_ENDINGS = '.npy, .nii, .nii.gz, .mha or .nrrd';

const isFile = (out: string): boolean =>
  (/\.npy$/i.test(out) || volumeFormatOf(out) !== undefined) &&
  !(existsSync(out) && statSync(out).isDirectory());

/** Call before the work, so that a bad `--out` costs no reconstruction. */
export const checkOutput = (out: string, ...inputs: string[]): void => checkPath('--out', out, inputs);

/** It must be a file, since a viewer would take a CT series of errors for an image. */
export function checkUncertaintyOutput(path: string, out: string, inputs: string[]): void {
  const option = '--uncertainty';
  if (!isFile(path)) refuseOption(option, `must be a file that ends in ${FILE_ENDINGS}`);
  if (resolve(path) === resolve(out)) refuseOption(option, 'is also --out, which would be overwritten');
  checkPath(option, path, inputs);
}

function checkPath(option: string, out: string, inputs: string[]): void {
  const refuse = (cause: string): never => refuseOption(option, cause);
  if (out === '') refuse('is empty');
  let nearest = resolve(out);
  while (!existsSync(nearest)) nearest = dirname(nearest);
  const found = statSync(nearest);
  if (nearest !== resolve(out)) {
    if (!found.isDirectory()) refuse('lies inside a file, not a folder');
  } else if (isFile(out)) {
    if (!found.isFile()) refuse('is not a plain file');
    const sources = inputs.map((input) => statSync(input, { throwIfNoEntry: false }));
    if (sources.some((source) => source?.ino === found.ino && source.dev === found.dev))
      refuse('is the input, which would be overwritten');
  } else if (!found.isDirectory()) {
    refuse(`is a file: name a folder, or a file that ends in ${FILE_ENDINGS}`);
  } else if (readdirSync(out).some((name) => !name.startsWith('.'))) {
    refuse('is a folder that is not empty: two series must not be mixed');
  }
  try {
    accessSync(nearest, constants.W_OK);
  } catch (error) {
    refuse(`cannot be written: ${messageOf(error)}`);
  }
}

/** Writes under a hidden name and renames, so a failure or a full disk leaves nothing that looks like a result. */
export async function writeOutput(
  out: string,
  input: string,
  { volume, report }: Reconstruction,
  source: SourceIdentity | undefined,
  frameOfReference?: FrameOfReference,
): Promise<void> {
  const offsetMm = plus(originMm(source, frameOfReference), volume.offsetMm ?? [0, 0, 0]);
  if (isFile(out) && volumeFormatOf(out)) return writeVolume(out, { ...volume, offsetMm }, report);
  // An existing folder may be a mount point, which cannot be replaced: its slices move in one by one.
  const intoFolder = !isFile(out) && existsSync(out);
  const seed = randomUUID();
  const draft = join(intoFolder ? out : dirname(resolve(out)), `.shortarc-${seed}`);
  try {
    await mkdir(dirname(draft), { recursive: true });
    if (isFile(out)) await writeNpy(draft, { shape: volume.size.toReversed(), values: volume.hu });
    else
      await writeCtSeries(volume, report, source, draft, { seed, createdAt: new Date(), frameOfReference });
    // Another run may have filled the folder meanwhile.
    checkOutput(out, input);
    if (intoFolder) for (const name of readdirSync(draft)) await rename(join(draft, name), join(out, name));
    else await rename(draft, out);
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}

function refuseOption(option: string, cause: string): never {
  throw new ShortarcError('invalid-option', `${option} ${cause}`);
}
