/** A few binned views stand for a scan wherever only its smooth parts matter. */
import type { BinnedImage, Image } from '../../../engines/cpu/addon';
import { toDegrees, wrapDeg } from '../../../geometry/geometry';
import type { Scan } from '../../../geometry/scan';
import { withViews, withWindow } from '../../../geometry/scan-edits';
import { plus, unit } from '../../../geometry/space';
import { viewVectorsOf } from '../../../geometry/view-vectors';
import { evenlySpaced } from '../../../support/smoothing';
import type { CorrectedViews } from '../detector';

/** Along the panel's longer side. */
const COARSE_PIXELS = 64;

export interface CoarseScan {
  scan: Scan;
  bin: number;
  /** Line integrals, `[views, rows, columns]`. */
  lines: Float32Array;
  /** Like the lines: the share of each that was not measured. */
  unmeasured: Float32Array;
  /** How far along the source's way each view lies, ascending. */
  placesDeg: number[];
  /** The same for each view of the whole scan. */
  allPlacesDeg: number[];
}

/** The views in the order of the shorter way through them: as they came, or by angle. */
function wayThrough(scan: Scan): { order: number[]; placesDeg: number[]; lengthDeg: number } {
  const sources = viewVectorsOf(scan).map(({ source }) => unit(source));
  const asTaken = evenlySpaced(sources.length);
  const byAngle = asTaken.toSorted((a, b) => wrapDeg(scan.anglesDeg[a]) - wrapDeg(scan.anglesDeg[b]));
  const [taken, sorted] = [asTaken, byAngle].map((order) => {
    const placesDeg = new Array<number>(order.length).fill(0);
    let lengthDeg = 0;
    for (let k = 1; k < order.length; k++) {
      lengthDeg += toDegrees(Math.hypot(...plus(sources[order[k]], sources[order[k - 1]], -1)));
      placesDeg[order[k]] = lengthDeg;
    }
    return { order, placesDeg, lengthDeg };
  });
  return sorted.lengthDeg < 0.9 * taken.lengthDeg ? sorted : taken;
}

/** The mean of each square of `bin` pixels. Pixels past the last whole square are left out. */
export function binned(
  { values, columns, rows }: Omit<Image, 'values'> & { values: ArrayLike<number> },
  bin: number,
): Image {
  const [across, down] = [Math.floor(columns / bin), Math.floor(rows / bin)];
  const means = new Float32Array(across * down);
  for (let row = 0; row < down * bin; row++) {
    const first = Math.floor(row / bin) * across;
    for (let column = 0, at = row * columns; column < across; column++) {
      let sum = 0;
      for (const end = at + bin; at < end; at++) sum += values[at];
      means[first + column] += sum / bin ** 2;
    }
  }
  return { values: means, columns: across, rows: down };
}

/** Takes one pass over the views, and keeps about `wanted` of them: both ends, and both sides of any gap. */
export async function coarseScanOf(
  { scan, eachView }: Pick<CorrectedViews, 'scan' | 'eachView'>,
  wanted: number,
  pixels = COARSE_PIXELS,
): Promise<CoarseScan> {
  const { columns, rows } = scan.detector;
  const bin = Math.max(1, Math.min(Math.floor(Math.max(columns, rows) / pixels), columns >> 2, rows >> 2));
  const { order, placesDeg, lengthDeg } = wayThrough(scan);
  const kept = [order[0]];
  for (let k = 1; k < order.length; k++) {
    const nextDeg = placesDeg[order[k + 1]] ?? Infinity;
    if (nextDeg - placesDeg[kept[kept.length - 1]] > (1.2 * lengthDeg) / wanted) kept.push(order[k]);
  }
  const slots = new Map(kept.map((view, slot) => [view, slot]));
  const coarse = withWindow(withViews(scan, kept), { top: 0, bottom: rows, left: 0, right: columns }, bin);
  const area = coarse.detector.columns * coarse.detector.rows;
  const [lines, unmeasured] = [0, 0].map(() => new Float32Array(kept.length * area));
  await eachView(
    (values, view, marks) => {
      const slot = slots.get(view)!;
      lines.set(binned({ values, columns, rows }, bin).values, slot * area);
      if (marks) unmeasured.set(binned({ values: marks, columns, rows }, bin).values, slot * area);
    },
    (view) => slots.has(view),
  );
  return {
    scan: coarse,
    bin,
    lines,
    unmeasured,
    placesDeg: kept.map((view) => placesDeg[view]),
    allPlacesDeg: placesDeg,
  };
}

/** Calls `visit` with each view of `[views, rows, columns]`, which it may change. */
export function forViews(
  { scan: { detector } }: Pick<CoarseScan, 'scan'>,
  all: Float32Array,
  visit: (image: Image, view: number) => void,
): void {
  const { columns, rows } = detector;
  for (let start = 0, view = 0; start < all.length; start += columns * rows)
    visit({ columns, rows, values: all.subarray(start, start + columns * rows) }, view++);
}

/** From one map for each coarse view to the map of any view of the whole scan. */
export function mapAt(
  { scan, bin, placesDeg, allPlacesDeg }: CoarseScan,
  maps: Float32Array,
  view: number,
): BinnedImage {
  const { columns, rows } = scan.detector;
  const [area, atDeg] = [columns * rows, allPlacesDeg[view]];
  const after = Math.max(
    1,
    placesDeg.findIndex((placeDeg) => placeDeg >= atDeg),
  );
  const part = (atDeg - placesDeg[after - 1]) / (placesDeg[after] - placesDeg[after - 1] || 1);
  const values = maps
    .subarray((after - 1) * area, after * area)
    .map((before, pixel) => before + part * (maps[after * area + pixel] - before));
  return { values, columns, rows, bin };
}

/** The share of each pixel that was measured in any view. The rest is taken to lie behind a collimator. */
export function litShares({ scan: { detector }, unmeasured }: CoarseScan): Float32Array {
  const lit = new Float32Array(detector.columns * detector.rows);
  unmeasured.forEach((share, at) => (lit[at % lit.length] = Math.max(lit[at % lit.length], 1 - share)));
  return lit;
}
