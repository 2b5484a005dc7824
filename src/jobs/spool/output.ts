/** What an output folder holds. */
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';

export function volumePath(outputDir: string): string {
  return join(outputDir, 'volume.npy');
}

/** The FBP or FDK of the same scan, on the same grid. A job whose method is `analytic` has none. */
export function analyticPath(outputDir: string): string {
  return join(outputDir, 'analytic.npy');
}

/** Each voxel's expected error in HU, if the method gives it. */
export function uncertaintyPath(outputDir: string): string {
  return join(outputDir, 'uncertainty.npy');
}

/** A coarse FBP, which is there only while the job runs. */
export function previewPath(outputDir: string): string {
  return join(outputDir, 'preview.npy');
}

/** Written after the preview itself. */
export function previewGridPath(outputDir: string): string {
  return join(outputDir, 'preview.json');
}

/** The scan description that the result was made from. A profile may have been edited since. */
export function scanPath(outputDir: string): string {
  return join(outputDir, 'scan.json');
}

export function seriesDir(outputDir: string): string {
  return join(outputDir, 'series');
}

/** The digest of each of its other files. */
export function listingPath(outputDir: string): string {
  return join(outputDir, 'digests.json');
}

/** In the order of their instance numbers, and without what a file browser has left among them. */
export function slicePaths(outputDir: string): Promise<string[]> {
  return numbered(seriesDir(outputDir), /^CT\d+\.dcm$/);
}

/** What a destination is sent: the slices, then those of the error map if that is a series too. */
export async function instancePaths(outputDir: string): Promise<string[]> {
  return [...(await slicePaths(outputDir)), ...(await numbered(seriesDir(outputDir), /^ERR\d+\.dcm$/))];
}

async function numbered(folder: string, pattern: RegExp): Promise<string[]> {
  const names = (await readdir(folder)).filter((name) => pattern.test(name));
  return names.sort(new Intl.Collator('en', { numeric: true }).compare).map((name) => join(folder, name));
}
