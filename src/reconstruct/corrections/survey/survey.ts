/** The one pass before the corrections. It keeps summaries by pixel and by view, which are far smaller than the scan. */
import { clamp } from '../../../support/statistics';
import type { StreamedAcquisition } from '../../types';
import { largestValue, refuseView } from './check-values';
import type { Size } from './image';
import { spreadIndices } from './robust';

/** Single values as they were read, spread evenly over the scan. */
export interface Sample {
  values: Float32Array;
  views: Int32Array;
  pixels: Int32Array;
}

/** A few bands of rows, each cut into strips of columns. */
export interface Tiling {
  bandRows: number[][];
  /** The first column of each strip, and the end of the last. */
  edges: number[];
  strips: number;
  count: number;
}

export interface Survey {
  /** The views by ascending angle, from one end of the arc. */
  order: number[];
  /** For each view, its angle from that end. */
  alongDeg: number[];
  /** Equal parts of the arc. The anatomy differs between them, and the detector does not. */
  sectors: { views: number[]; sum: Float32Array }[];
  tiling: Tiling;
  /** The mean of each tile, `[view, band, strip]`. */
  tiles: Float32Array;
  /** The largest value in each tile, over the views that are not uniform. */
  peaks: Float32Array;
  /** For each view whose tiles hold one value throughout, that value. */
  uniform: Map<number, number>;
  sample: Sample;
  negatives: number;
}

const SECTORS = 8;
const BANDS = 8;
const STRIPS = 64;
const MOST_BAND_ROWS = 4;

export async function surveyOf(acquisition: StreamedAcquisition, sampleSize: number): Promise<Survey> {
  const { anglesDeg, detector } = acquisition.scan;
  const pixels = detector.rows * detector.columns;
  const alongDeg = anglesAlongArc(anglesDeg);
  const order = alongDeg.map((_, view) => view).sort((a, b) => alongDeg[a] - alongDeg[b]);
  const count = Math.min(SECTORS, order.length);
  const sectors = Array.from({ length: count }, (_, k) => ({
    views: order.slice(Math.floor((k * order.length) / count), Math.floor(((k + 1) * order.length) / count)),
    sum: new Float32Array(pixels),
  }));
  const sums = new Map(sectors.flatMap(({ views, sum }) => views.map((view) => [view, sum])));
  const tiling = tilingOf(detector);
  const places = spreadIndices(order.length * pixels, sampleSize).sort();
  const sample = {
    values: new Float32Array(places.length),
    views: Int32Array.from(places, (place) => Math.floor(place / pixels)),
    pixels: Int32Array.from(places, (place) => place % pixels),
  };
  const tiles = new Float32Array(order.length * tiling.count);
  const peaks = new Float32Array(tiling.count).fill(-Infinity);
  const viewPeaks = new Float32Array(tiling.count);
  const uniform = new Map<number, number>();
  const largest = largestValue(acquisition.quantity);
  let [negatives, next] = [0, 0];

  await acquisition.eachView((view, index) => {
    const below = accumulate(view, sums.get(index)!, largest);
    if (below < 0) refuseView(view, index, detector.columns, largest);
    negatives += below;
    for (; sample.views[next] === index; next++) sample.values[next] = view[sample.pixels[next]];
    const means = tileMeans(view, detector.columns, tiling, tiles.subarray(index * tiling.count), viewPeaks);
    if (viewPeaks.every((peak, tile) => peak === means[0] && means[tile] === peak))
      uniform.set(index, means[0]);
    else for (let tile = 0; tile < peaks.length; tile++) peaks[tile] = Math.max(peaks[tile], viewPeaks[tile]);
  });
  return { order, alongDeg, sectors, tiling, tiles, peaks, uniform, sample, negatives };
}

export function tileMeans(
  image: Float32Array | Uint8Array,
  columns: number,
  { bandRows, edges, strips, count }: Tiling,
  means: Float32Array = new Float32Array(count),
  peaks: Float32Array = new Float32Array(count),
): Float32Array {
  for (let tile = 0; tile < count; tile++) {
    const rows = bandRows[Math.floor(tile / strips)];
    const left = edges[tile % strips];
    const width = edges[(tile % strips) + 1] - left;
    let sum = 0;
    let peak = -Infinity;
    for (let k = 0; k < rows.length; k++) {
      for (let at = rows[k] * columns + left, end = at + width; at < end; at++) {
        sum += image[at];
        if (image[at] > peak) peak = image[at];
      }
    }
    means[tile] = sum / (rows.length * width);
    peaks[tile] = peak;
  }
  return means;
}

/** Adds a view to `sum`, and returns how many of its values are negative, or -1 if one is out of range. */
function accumulate(view: Float32Array, sum: Float32Array, largest: number): number {
  let negatives = 0;
  for (let at = 0; at < sum.length; at++) {
    const value = view[at];
    if (!(Math.abs(value) <= largest)) return -1;
    sum[at] += value;
    negatives += +(value < 0);
  }
  return negatives;
}

/** The arc starts after the widest gap. */
function anglesAlongArc(anglesDeg: number[]): number[] {
  const turned = (angleDeg: number): number => ((angleDeg % 360) + 360) % 360;
  const sorted = anglesDeg.map(turned).sort((a, b) => a - b);
  const gaps = sorted.map((angleDeg, k) => turned(angleDeg - sorted.at(k - 1)!));
  const startDeg = sorted[gaps.indexOf(Math.max(...gaps))];
  return anglesDeg.map((angleDeg) => turned(turned(angleDeg) - startDeg));
}

function tilingOf({ rows, columns }: Size): Tiling {
  const bands = Math.min(BANDS, rows);
  const strips = clamp(columns >> 1, 1, STRIPS);
  const depth = clamp(Math.floor(rows / (BANDS * BANDS)), 1, MOST_BAND_ROWS);
  return {
    bandRows: Array.from({ length: bands }, (_, band) =>
      Array.from({ length: depth }, (_, k) => Math.floor(((band + 0.5) * rows) / bands) + k),
    ),
    edges: Array.from({ length: strips + 1 }, (_, strip) => Math.round((strip * columns) / strips)),
    strips,
    count: bands * strips,
  };
}
