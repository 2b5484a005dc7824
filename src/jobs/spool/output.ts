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
export async function slicePaths(outputDir: string): Promise<string[]> {
  const folder = seriesDir(outputDir);
  const names = (await readdir(folder)).filter((name) => /^CT\d+\.dcm$/.test(name));
  return names.sort(new Intl.Collator('en', { numeric: true }).compare).map((name) => join(folder, name));
}
