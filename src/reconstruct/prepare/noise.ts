import type { Shape } from '../../geometry/geometry';
import { clamp, forSample, quantile, select } from '../../support/statistics';

/** Standard deviations, in the sinogram's mm of water. */
export interface Noise {
  inAirMm: number;
  /** The root mean square over all rays. */
  overallMm: number;
  /** The variance grows as the exponential of this times the line integral. */
  waterPerMm: number;
}

/** Of the second difference along two axes. */
const STENCIL_NORM = 6;
/** A quarter of a half-normal distribution lies below this. */
const LOWER_QUARTILE = 0.3186;
const DARKEST = 12;
const BANDS = 6;
/** What anatomy alone leaves in the smoothest band. */
const ANATOMY_MM = 0.012;

/**
 * Estimates photon noise, whose variance grows as the exponential of the line integral. Second differences across
 * both views and columns remove most anatomy, and the lower quartile ignores the edges that remain. Anatomy
 * only ever adds, so the smoothest band of brightness gives the answer.
 */
export function estimateNoise(
  sinogram: Float32Array,
  [views, columns, rows]: Shape,
  waterPerMm: number,
): Noise {
  const viewLength = columns * rows;
  const variances: number[] = [];
  const scaled: number[] = [];
  const acrossColumns = (at: number): number => sinogram[at - rows] - 2 * sinogram[at] + sinogram[at + rows];
  let growth = 0;
  let count = 0;
  forSample(sinogram.length, (at) => {
    const variance = Math.exp(clamp(sinogram[at] * waterPerMm, 0, DARKEST));
    growth += variance;
    count++;
    const view = Math.floor(at / viewLength);
    const column = Math.floor(at / rows) % columns;
    if (view < 1 || view > views - 2 || column < 1 || column > columns - 2) return;
    const roughness = acrossColumns(at - viewLength) - 2 * acrossColumns(at) + acrossColumns(at + viewLength);
    // Saturated or clipped air says nothing about the noise.
    if (roughness === 0) return;
    variances.push(variance);
    scaled.push(Math.abs(roughness) / Math.sqrt(variance));
  });
  const quartiles = bandsOf(variances, scaled).map((members) => quantile(members, 0.25));
  const roughnessMm = Math.min(...quartiles) / (STENCIL_NORM * LOWER_QUARTILE);
  const inAirMm = Math.sqrt(Math.max(0, roughnessMm ** 2 - ANATOMY_MM ** 2));
  return { inAirMm, overallMm: inAirMm * Math.sqrt(growth / count), waterPerMm };
}

/** Deals `values` into bands of equal size, by ascending key. It only finds the bands' last keys, which is far quicker than sorting. */
function bandsOf(keys: number[], values: number[]): number[][] {
  const ranked = new Float64Array(keys);
  const bands = Array.from({ length: BANDS }, (): number[] => []);
  const ends = bands.map((_, band) => Math.floor(((band + 1) * keys.length) / BANDS));
  // Keys that equal a band's last one may also belong to the next, so each band takes only its share of them.
  const lasts = ends.map((end) => select(ranked, end - 1));
  const spare = ends.map((end, band) => {
    let below = 0;
    for (let k = 0; k < ranked.length; k++) below += Number(ranked[k] < lasts[band]);
    return end - Math.max(ends[band - 1] ?? 0, below);
  });
  keys.forEach((key, k) => {
    let band = 0;
    while (!(key < lasts[band] || (key === lasts[band] && spare[band]-- > 0))) band++;
    bands[band].push(values[k]);
  });
  return bands;
}
