/** Holds a job's files against the digests that were taken as they were written. */
import { readFile, stat, writeFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { openInstance } from '../../dicom/encoding/instance';
import { ShortarcError } from '../../support/errors';
import { instanceCountOf, type JobResult } from '../store/records';
import type { InstanceRow } from '../store/tables';
import { sha256 } from '../../support/sha256';
import { fileDigest, fileDigests, ifLost } from './digests';
import { instancePaths, listingPath } from './output';
import type { Spool } from './spool';

const LISTING_VERSION = 1;

export type Digests = Record<string, string>;

export async function isInputSound(spool: Spool, row: InstanceRow): Promise<boolean> {
  const path = join(spool.inputDir(row.job_id), row.file);
  try {
    if (row.file_digest) return (await fileDigest(path)) === row.file_digest;
    // Release 0.1.0 took a digest of a pushed data set, and none of any other file.
    if (!(await stat(path)).isFile()) return false;
    if (!row.content_digest) return true;
    const instance = await openInstance(path);
    return !!instance && (await fileDigests(path, instance.datasetOffset))[0] === row.content_digest;
  } catch (error) {
    return error instanceof ShortarcError ? false : (ifLost(error) ?? false);
  }
}

export async function countDamagedInputs(spool: Spool, rows: InstanceRow[]): Promise<number> {
  let count = 0;
  for (const row of rows) if (!(await isInputSound(spool, row))) count++;
  return count;
}

/** By their names within the output folder. */
export async function digestsOf(outputDir: string, paths: string[]): Promise<Digests> {
  const digests: Digests = {};
  for (const path of paths) digests[relative(outputDir, path)] = await fileDigest(path);
  return digests;
}

/** Returns the digest of the listing itself, for the job's record. */
export async function writeListing(outputDir: string, files: Digests): Promise<string> {
  const text = JSON.stringify({ version: LISTING_VERSION, files });
  await writeFile(listingPath(outputDir), text, { flush: true });
  return sha256(text);
}

/** Checks that no slice is missing, and the bytes of those files that `isWanted`. */
export async function isResultSound(
  outputDir: string,
  result: JobResult,
  isWanted: (path: string) => boolean = () => true,
): Promise<boolean> {
  const { seal } = result;
  if ((await instancePaths(outputDir).catch(ifLost))?.length !== instanceCountOf(result)) return false;
  if (!seal) return true;
  const listing = await readFile(listingPath(outputDir)).catch(ifLost);
  if (!listing || sha256(listing) !== seal.listing) return false;
  for (const [name, digest] of Object.entries(JSON.parse(listing.toString()).files as Digests)) {
    const path = join(outputDir, name);
    if (isWanted(path) && (await fileDigest(path).catch(ifLost)) !== digest) return false;
  }
  return true;
}
