/** What the names of files say about their order. */
import { basename } from 'node:path';

/** What desktops leave in folders. `._` files are macOS's, one beside each real file. */
export function isLitter(path: string): boolean {
  return /^(\._.*|\.DS_Store|\.directory|(eh)?Thumbs\.db|desktop\.ini)$/i.test(basename(path));
}

/** Files of one run have names that differ only in their digits and marks. */
export const familyOf = (path: string): string => basename(path).toLowerCase().replace(/\P{L}/gu, '');

/**
 * Each file's number. Of the runs of digits that tell all the files apart, the counter is the one that spans least:
 * the others are times or angles. Undefined if there is no such run.
 */
export function numbersOf(paths: string[]): number[] | undefined {
  if (new Set(paths.map(familyOf)).size !== 1) return undefined;
  const runs = paths.map((path) => (basename(path).match(/\d+/g) ?? []).map(Number));
  const spanOf = (numbers: number[]): number => Math.max(...numbers) - Math.min(...numbers);
  return runs[0]
    .map((_, place) => runs.map((numbers) => numbers[place]))
    .filter((numbers) => numbers.every(Number.isSafeInteger) && new Set(numbers).size === paths.length)
    .sort((a, b) => spanOf(a) - spanOf(b))
    .at(0);
}

/** The place of each of the ascending numbers in a run that lacks none. A run may count in steps of more than 1. */
export function placesOf(numbers: number[]): number[] {
  const divisor = (a: number, b: number): number => (b === 0 ? a : divisor(b, a % b));
  const offsets = numbers.map((number) => number - numbers[0]);
  const step = offsets.reduce(divisor, 0) || 1;
  return offsets.map((offset) => offset / step);
}
