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

/** In the order of their instance numbers. */
export async function slicePaths(outputDir: string): Promise<string[]> {
  const folder = seriesDir(outputDir);
  const names = (await readdir(folder)).sort(new Intl.Collator('en', { numeric: true }).compare);
  return names.map((name) => join(folder, name));
}
