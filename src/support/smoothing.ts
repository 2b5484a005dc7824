/** Local quadratic regression (Cleveland and Devlin, JASA 83, 1988). Unlike a blur, it keeps slopes at the ends and peaks in the middle. */

/** Each new value as a weighted sum of old ones. */
export type Taps = [index: number, weight: number][][];

const REACH_SIGMAS = 3.5;
/** Keeps the fit flat where there are too few places for a slope or a bend. */
const RIDGE = 1e-4;

/** From values at `places` to values at `wanted`. Each fit weighs the places by a Gaussian of their distance. */
export function smoothingTaps(places: readonly number[], wanted: readonly number[], sigma: number): Taps {
  return wanted.map((at) => {
    const apart = places.map((place) => (place - at) / sigma);
    const nearest = apart.reduce((least, t) => Math.min(least, t * t), Infinity);
    const near = apart.flatMap((t, index) =>
      t * t <= nearest + REACH_SIGMAS ** 2 ? [{ index, t, weight: Math.exp((nearest - t * t) / 2) }] : [],
    );
    const [m0, m1, m2, m3, m4] = [0, 1, 2, 3, 4].map((power) =>
      near.reduce((sum, { t, weight }) => sum + weight * t ** power, 0),
    );
    // The first row of the inverse of the normal equations, by cofactors.
    const [slope, bend] = [m2 + RIDGE * m0, m4 + RIDGE * m0];
    const [a, b, c] = [slope * bend - m3 * m3, m2 * m3 - m1 * bend, m1 * m3 - m2 * slope];
    const determinant = m0 * a + m1 * b + m2 * c;
    return near.map(({ index, t, weight }) => [index, (weight * (a + t * (b + t * c))) / determinant]);
  });
}

/** Applies the taps along the middle axis of `[outer, count, inner]`. */
export function applyTaps(
  taps: Taps,
  values: ArrayLike<number>,
  count = values.length,
  inner = 1,
): Float32Array {
  const outer = values.length / (count * inner);
  const result = new Float32Array(outer * taps.length * inner);
  for (let slab = 0, to = 0; slab < outer; slab++) {
    for (const sources of taps) {
      for (const [index, weight] of sources) {
        const from = (slab * count + index) * inner;
        for (let k = 0; k < inner; k++) result[to + k] += weight * values[from + k];
      }
      to += inner;
    }
  }
  return result;
}

/** 0, 1, 2 and so on, each times `step` and plus `first`. */
export const evenlySpaced = (count: number, first = 0, step = 1): number[] =>
  Array.from({ length: count }, (_, k) => first + k * step);
