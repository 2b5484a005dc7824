const MOST_SAMPLES = 100_000;

export const clamp = (value: number, low: number, high: number): number =>
  Math.min(high, Math.max(low, value));

export const mean = (values: readonly number[]): number =>
  values.reduce((sum, value) => sum + value, 0) / values.length;

/** The k-th of a run of evenly spread indices below `length`. Steps of the golden ratio fall in with no row length. */
export const spreadIndex = (k: number, length: number): number =>
  Math.floor(((k * 0.6180339887498949) % 1) * length);

/** Visits all of `count` indices, or a fixed and evenly spread sample of them when there are very many. */
export function forSample(count: number, visit: (index: number) => void): void {
  if (count <= MOST_SAMPLES) for (let index = 0; index < count; index++) visit(index);
  else for (let k = 0; k < MOST_SAMPLES; k++) visit(spreadIndex(k, count));
}

/** The value that `share` of the sample lies below; 0 when there are no values. */
export function quantile(values: ArrayLike<number>, share: number): number {
  const sample = new Float64Array(Math.min(values.length, MOST_SAMPLES));
  let count = 0;
  forSample(values.length, (index) => (sample[count++] = values[index]));
  return select(sample, Math.round(share * (sample.length - 1))) ?? 0;
}

/** The value of that rank, by Hoare's selection. It leaves no larger value before it, and no smaller one after. */
export function select(values: Float64Array, rank: number): number {
  for (let low = 0, high = values.length - 1; low < high;) {
    const pivot = values[rank];
    let [i, j] = [low, high];
    while (i <= j) {
      while (values[i] < pivot) i++;
      while (values[j] > pivot) j--;
      if (i > j) break;
      const held = values[i];
      values[i++] = values[j];
      values[j--] = held;
    }
    if (j < rank) low = i;
    if (rank < i) high = j;
  }
  return values[rank];
}

export function dot<Values extends Float32Array | Float64Array>(a: Values, b: Values): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}
