/**
 * Rings, from gains that drifted since the air scan. A gain adds the same to a pixel's line integral in every view, so it
 * is the fine detail that all sectors of the arc share (Anas, Lee and Hasan, Phys Med Biol 55(22), 2010, on stripes in
 * sums over views). As in Muench et al. (Opt Express 17(10), 2009), the detail is split into octaves.
 */
import { mean, quantile } from '../../support/statistics';
import { meanImage, type Size } from './survey/image';
import { rootMeanSquare, spreadError, spreadIndices, spreadOf } from './survey/robust';

/** Each octave's spacing in pixels, and the share of white noise's variance that it holds. */
const OCTAVES = [
  { spacing: 1, share: 0.41 },
  { spacing: 2, share: 0.16 },
  { spacing: 4, share: 0.08 },
];
/** The shared detail must be this many times what differs between sectors. */
const CLEAR = 1.5;
const SIGMAS = 4;
/** Of standard errors from eight normal values, this share lies below that part of the true one. */
const USUAL_ERROR = { share: 0.3, quantile: 0.82 };
/** Smaller gains make rings of about 1 HU. Rounding and interpolation leave as much in a faultless scan. */
const LEAST_GAIN = 5e-4;
const SAMPLES = 3000;
/** Half the window in which the strength of the detail is measured. */
const [NEAR_COLUMNS, NEAR_ROWS] = [3, 2];
/** Half the rows over which a stripe is averaged. */
const STRIPE_ROWS = 8;
/** Detail with up to this many times the usual variance is taken out whole. */
const TOLERANCE = 1.5;

/**
 * What each pixel's gain adds to its line integrals, or nothing if there is no clear sign of drift. `sectors` hold line
 * integrals with no holes, and are used up. `ignored` pixels say nothing about their gain.
 */
export function ringOffsets(
  sectors: Float32Array[],
  size: Size,
  ignored: Uint8Array,
): Float32Array | undefined {
  const { rows, columns } = size;
  if (sectors.length < 4) return undefined;
  const sampled = spreadIndices(rows * columns, SAMPLES).filter(
    (at) => at % columns >= 2 && at % columns < columns - 2 && !ignored[at],
  );
  // Differences down the columns leave nothing of a cylinder or a wire along the axis.
  const inner = sampled.filter((at) => at >= columns && at < (rows - 1) * columns);
  const inPixels = sharesDetail(sectors, inner, inner.length, (lines, at) => {
    const bend = across(lines, at - columns) - 2 * across(lines, at) + across(lines, at + columns);
    return bend / Math.sqrt(6);
  });
  const depth = Math.min(rows, STRIPE_ROWS);
  const tops = sampled.filter((at, k) => at < (rows - depth + 1) * columns && k < SAMPLES / 3);
  const stripeOf = (lines: Float32Array, top: number): number => {
    let sum = 0;
    for (let k = 0; k < depth; k++) sum += across(lines, top + k * columns);
    return sum / depth;
  };
  if (!inPixels && !sharesDetail(sectors, tops, Math.min(tops.length, columns), stripeOf)) return undefined;

  const offsets = new Float32Array(rows * columns);
  const finest: number[] = [];
  for (const { spacing, share } of OCTAVES) {
    const pixel = sharedDetail(sectors, size, spacing);
    const stripe = boxMean(pixel, size, 0, STRIPE_ROWS);
    for (let at = 0; at < pixel.length; at++) pixel[at] -= stripe[at];
    [stripe, ...(inPixels ? [pixel] : [])].forEach((detail, kind) => {
      // Coarser octaves hold more of the object, so the finest one says what to expect of them.
      const variance = spreadOf(sampled.map((at) => detail[at])) ** 2;
      finest[kind] ??= variance / share;
      addUsualDetail(detail, size, spacing, Math.min(variance, TOLERANCE * share * finest[kind]), offsets);
    });
  }
  for (let at = 0; at < offsets.length; at++) if (ignored[at]) offsets[at] = 0;
  return offsets;
}

/** The fourth difference along a row, scaled so that white noise keeps its spread. */
const across = (lines: Float32Array, at: number): number =>
  (lines[at - 2] - 4 * lines[at - 1] + 6 * lines[at] - 4 * lines[at + 1] + lines[at + 2]) / Math.sqrt(70);

/** Compares the sectors' mean with its standard error. Drift is in nearly every pixel, and edges are not. */
function sharesDetail(
  sectors: Float32Array[],
  places: Float64Array,
  independent: number,
  detailAt: (lines: Float32Array, at: number) => number,
): boolean {
  const { length } = sectors;
  const details = Array.from(places, (at) => sectors.map((lines) => detailAt(lines, at)));
  const means = details.map(mean);
  const errors = details.map(
    (own, k) => rootMeanSquare(own.map((detail) => detail - means[k])) / Math.sqrt(length - 1),
  );
  const [shared, differing] = [spreadOf(means), quantile(errors, USUAL_ERROR.share) / USUAL_ERROR.quantile];
  return shared > LEAST_GAIN && shared > (CLEAR + SIGMAS * Math.SQRT2 * spreadError(independent)) * differing;
}

/** Takes one octave out of each sector. In their mean, a sector counts for less where the object makes it differ from the rest. */
function sharedDetail(sectors: Float32Array[], size: Size, spacing: number): Float32Array {
  const details = sectors.map((lines) => takeOctave(lines, size, spacing));
  const common = meanImage(details);
  const [sum, weights, squares] = [0, 1, 2].map(() => new Float32Array(common.length));
  for (const detail of details) {
    for (let at = 0; at < common.length; at++) squares[at] = (detail[at] - common[at]) ** 2;
    const variances = boxMean(squares, size, NEAR_COLUMNS * spacing, NEAR_ROWS);
    for (let at = 0; at < common.length; at++) {
      const weight = 1 / (Math.abs(variances[at]) + (LEAST_GAIN / 10) ** 2);
      sum[at] += weight * detail[at];
      weights[at] += weight;
    }
  }
  for (let at = 0; at < sum.length; at++) sum[at] /= weights[at];
  return sum;
}

/** Smooths the rows in place with a half-band filter that leaves a cubic as it is, and returns what that took out. */
function takeOctave(lines: Float32Array, { rows, columns }: Size, spacing: number): Float32Array {
  const detail = new Float32Array(lines.length);
  for (let row = 0; row < rows; row++) {
    for (let column = spacing; column < columns - spacing; column++) {
      const at = row * columns + column;
      const near = lines[at - spacing] + lines[at + spacing];
      const isInner = column >= 3 * spacing && column < columns - 3 * spacing;
      const between = isInner
        ? (9 * near - lines[at - 3 * spacing] - lines[at + 3 * spacing]) / 16
        : near / 2;
      detail[at] = (lines[at] - between) / 2;
    }
  }
  for (let at = 0; at < lines.length; at++) lines[at] -= detail[at];
  return detail;
}

/** Where the detail is far stronger than drift is elsewhere, it is the object's, and stays. */
function addUsualDetail(
  detail: Float32Array,
  size: Size,
  spacing: number,
  variance: number,
  offsets: Float32Array,
): void {
  const squares = new Float32Array(detail.length);
  for (let at = 0; at < detail.length; at++) squares[at] = detail[at] ** 2;
  const strength = boxMean(squares, size, NEAR_COLUMNS * spacing, NEAR_ROWS);
  const usual = TOLERANCE * variance;
  for (let at = 0; at < detail.length; at++)
    offsets[at] += strength[at] > usual ? detail[at] * (usual / strength[at]) : detail[at];
}

/** The mean over the pixels within reach that lie on the detector. */
function boxMean(
  image: Float32Array,
  { rows, columns }: Size,
  reachAcross: number,
  reachDown: number,
): Float32Array {
  const means = new Float32Array(image.length);
  const sums = new Float64Array(columns);
  const running = new Float64Array(columns + 1);
  for (let row = -reachDown; row < rows; row++) {
    const [enters, leaves] = [row + reachDown, row - reachDown - 1];
    if (enters < rows)
      for (let column = 0; column < columns; column++) sums[column] += image[enters * columns + column];
    if (leaves >= 0)
      for (let column = 0; column < columns; column++) sums[column] -= image[leaves * columns + column];
    if (row < 0) continue;
    const depth = Math.min(enters, rows - 1) - Math.max(leaves, -1);
    for (let column = 0; column < columns; column++) running[column + 1] = running[column] + sums[column];
    for (let column = 0; column < columns; column++) {
      const left = Math.max(0, column - reachAcross);
      const right = Math.min(columns, column + reachAcross + 1);
      means[row * columns + column] = (running[right] - running[left]) / (depth * (right - left));
    }
  }
  return means;
}
