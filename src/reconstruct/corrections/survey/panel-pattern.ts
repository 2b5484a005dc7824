/** Each panel has its own fine pattern of gains, by which it can be told from another of its size. */
import type { FlatField } from '../flat-field';
import { median, spreadIndices } from './robust';

const SAMPLES = 4000;
/** A flat field that is smoother than this has had its gains taken out. */
const LEAST_PATTERN = 1e-3;

/** How much of the flat field's pattern the mean view `read` shows: about 1 for the same panel, and 0 for another. */
export function patternShareOf(
  read: Float32Array,
  { dark, open }: FlatField,
  columns: number,
): number | undefined {
  const bend = (signal: (at: number) => number, at: number): number =>
    Math.log((signal(at - 1) * signal(at + 1)) / signal(at) ** 2);
  const pairs = [...spreadIndices(read.length, SAMPLES)]
    .filter((at) => at % columns > 0 && at % columns < columns - 1)
    .map((at) => [bend((pixel) => open[pixel], at), bend((pixel) => read[pixel] - dark[pixel], at)])
    .filter((pair) => pair.every(Number.isFinite));
  const usual = pairs.length && median(pairs.map(([inFlat]) => Math.abs(inFlat)));
  if (!(usual > LEAST_PATTERN)) return undefined;
  return median(pairs.flatMap(([inFlat, inScan]) => (Math.abs(inFlat) >= usual ? inScan / inFlat : [])));
}
