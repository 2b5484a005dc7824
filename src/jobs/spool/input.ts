/** What a job's input folder holds beside its projections. */
import { join } from 'node:path';
import type { ReadOptions } from '../../io/projections';

/** The names of the files that may come with an upload, by the option that reads each. */
export const COMPANION_FILES = {
  geometry: 'geometry.xml',
  flatField: 'flat-field',
  darkField: 'dark-field',
} as const;
export type Companion = keyof typeof COMPANION_FILES;
export type Companions = Pick<ReadOptions, Companion>;
export const COMPANIONS = Object.keys(COMPANION_FILES) as Companion[];

/** The pixels of a header that does not hold its own. */
export const DETACHED_PIXELS = 'pixels';

/** Tells the files of the projections from the others, among those of `folder`. */
export function sortInput(folder: string, names: string[]): { paths: string[]; companions: Companions } {
  const others: string[] = [DETACHED_PIXELS, ...Object.values(COMPANION_FILES)];
  const given = COMPANIONS.filter((option) => names.includes(COMPANION_FILES[option]));
  return {
    paths: names.flatMap((name) => (others.includes(name) ? [] : join(folder, name))).sort(),
    companions: Object.fromEntries(given.map((option) => [option, join(folder, COMPANION_FILES[option])])),
  };
}
