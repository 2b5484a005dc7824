/** Where `reconstruct` puts its result: all of it or none. */
import { randomUUID } from 'node:crypto';
import { accessSync, constants, existsSync, readdirSync, statSync } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { writeCtSeries } from '../dicom/ct-writer';
import type { SourceIdentity } from '../dicom/identity';
import type { Reconstruction } from '../reconstruct/types';
import { messageOf, ShortarcError } from '../support/errors';
import { writeNpy } from './npy';

const isArray = (out: string): boolean => /\.npy$/i.test(out);

/** Call before the work, so that a bad `--out` costs no reconstruction. */
export function checkOutput(out: string, input: string): void {
  if (out === '') refuse('is empty');
  let nearest = resolve(out);
  while (!existsSync(nearest)) nearest = dirname(nearest);
  const found = statSync(nearest);
  if (nearest !== resolve(out)) {
    if (!found.isDirectory()) refuse('lies inside a file, not a folder');
  } else if (isArray(out)) {
    if (!found.isFile()) refuse('ends in .npy but is not a file');
    const source = statSync(input, { throwIfNoEntry: false });
    if (source?.ino === found.ino && source.dev === found.dev)
      refuse('is the input, which would be overwritten');
  } else if (!found.isDirectory()) {
    refuse('is a file: name a folder, or a file that ends in .npy');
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
): Promise<void> {
  // An existing folder may be a mount point, which cannot be replaced: its slices move in one by one.
  const intoFolder = !isArray(out) && existsSync(out);
  const seed = randomUUID();
  const draft = join(intoFolder ? out : dirname(resolve(out)), `.shortarc-${seed}`);
  try {
    await mkdir(dirname(draft), { recursive: true });
    if (isArray(out)) await writeNpy(draft, { shape: volume.size.toReversed(), values: volume.hu });
    else await writeCtSeries(volume, report, source, draft, { seed, createdAt: new Date() });
    // Another run may have filled the folder meanwhile.
    checkOutput(out, input);
    if (intoFolder) for (const name of readdirSync(draft)) await rename(join(draft, name), join(out, name));
    else await rename(draft, out);
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}

function refuse(cause: string): never {
  throw new ShortarcError('invalid-option', `--out ${cause}`);
}
