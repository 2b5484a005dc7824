/** Statistics that a minority of edges cannot move. */
import { quantile, spreadIndex } from '../../../support/statistics';

export const median = (values: ArrayLike<number>): number => quantile(values, 0.5);

/** Of a half-normal distribution, 30% lies below 0.3853. */
const [SHARE, HALF_NORMAL_QUANTILE] = [0.3, 0.3853];

/** The standard deviation of values about zero, from the smallest 30% of them. */
export function spreadOf(values: ArrayLike<number>): number {
  const sizes = new Float64Array(values.length);
  for (let k = 0; k < sizes.length; k++) sizes[k] = Math.abs(values[k]);
  return quantile(sizes, SHARE) / HALF_NORMAL_QUANTILE;
}

/** The relative standard error of `spreadOf`, from `count` normal values. */
export const spreadError = (count: number): number => 1.6 / Math.sqrt(count);

export function rootMeanSquare(values: ArrayLike<number>): number {
  let sum = 0;
  for (let k = 0; k < values.length; k++) sum += values[k] ** 2;
  return Math.sqrt(sum / values.length);
}

/** `count` indices below `length`, evenly spread, or all of them. */
export function spreadIndices(length: number, count: number): Float64Array {
  const indices = new Float64Array(Math.min(length, count));
  for (let k = 0; k < indices.length; k++) indices[k] = length <= count ? k : spreadIndex(k, length);
  return indices;
}
