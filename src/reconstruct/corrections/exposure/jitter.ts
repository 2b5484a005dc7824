/**
 * The change in output from pulse to pulse. It moves every line integral of a view alike, whereas turning the object
 * moves mass from one part of the view to another and keeps the total: the first of Helgason and Ludwig's conditions.
 */
import { clamp, mean } from '../../../support/statistics';
import { median, rootMeanSquare, spreadOf } from '../survey/robust';
import type { Tiles } from './air-in-view';

const PARTS = 16;
const LEAST_VIEWS = 20;
/** The total is taken to be a parabola over about this much arc each way, and never over more than the second. */
const [SMOOTH_DEG, FARTHEST_DEG] = [6, 13];
const LEAST_JITTER = 5e-4;
/** What the parts of a view share must be this many times what they differ by. */
const CLEAR = 3;
const LEAST_SPIKE = 0.03;

export interface Jitter {
  /** For each view, what its exposure adds to its line integrals. */
  shifts: number[];
  /** It is in every view, and not just in a few. */
  throughout: boolean;
}

export function jitterOf(tiles: Tiles): Jitter | undefined {
  const { alongDeg } = tiles;
  const parts = partsOf(tiles);
  if (parts.length < 4 || alongDeg.length < LEAST_VIEWS) return undefined;
  const spikes = spikesOf(parts, alongDeg);
  const stepDeg = median(alongDeg.slice(1).map((angleDeg, k) => angleDeg - alongDeg[k]));
  const reach = clamp(Math.round(SMOOTH_DEG / stepDeg), 3, 12);
  const fits = alongDeg.map((_, view) => parabolaWeights(alongDeg, view, reach));
  const residuals = parts.map((part) =>
    fits.map(({ first, weights }, view) => {
      let residual = part[view] - spikes[view];
      for (let k = 0; k < weights.length; k++) residual -= weights[k] * (part[first + k] - spikes[first + k]);
      return residual;
    }),
  );

  const middle = alongDeg.map((_, view) => median(residuals.map((part) => part[view])));
  const trust = residuals.map(
    (part) => 1 / (rootMeanSquare(part.map((value, view) => value - middle[view])) ** 2 + 1e-10),
  );
  const combined = (members: number[]): number[] => {
    const total = members.reduce((sum, part) => sum + trust[part], 0);
    return middle.map(
      (_, view) => members.reduce((sum, part) => sum + trust[part] * residuals[part][view], 0) / total,
    );
  };
  // A part and its mirror image stay together, since a symmetric object makes them agree.
  const all = parts.map((_, part) => part);
  const [even, odd] = [0, 1].map((half) =>
    combined(all.filter((part) => Math.min(part, parts.length - 1 - part) % 2 === half)),
  );
  const shared = spreadOf(even.map((value, view) => (value + odd[view]) / 2));
  const differing = spreadOf(even.map((value, view) => (value - odd[view]) / 2));
  if (
    shared > LEAST_JITTER &&
    shared > CLEAR * differing &&
    residuals.every((part) => spreadOf(part) > shared / 2)
  )
    return { shifts: combined(all).map((shift, view) => shift + spikes[view]), throughout: true };
  return spikes.some(Boolean) ? { shifts: spikes, throughout: false } : undefined;
}

/** The mean line integral of each upright part of the detector, `[part][view]`. */
function partsOf({ lines, strips, masked, clipped }: Tiles): number[][] {
  const members = Array.from({ length: PARTS }, (): number[] => []);
  masked.forEach((isMasked, tile) => {
    if (!isMasked && !clipped[tile]) members[Math.floor(((tile % strips) * PARTS) / strips)].push(tile);
  });
  return members
    .filter((tiles) => tiles.length)
    .map((tiles) =>
      lines.map((view) => {
        let sum = 0;
        for (let k = 0; k < tiles.length; k++) sum += view[tiles[k]];
        return sum / tiles.length;
      }),
    );
}

/** The first view near `view`, and the end of them. */
function neighbours(alongDeg: number[], view: number, reach: number): [number, number] {
  let [first, end] = [view, view + 1];
  while (first > Math.max(0, view - reach) && alongDeg[view] - alongDeg[first - 1] <= FARTHEST_DEG) first--;
  while (end <= view + reach && alongDeg[end] - alongDeg[view] <= FARTHEST_DEG) end++;
  return [first, end];
}

/** Single views that are far off in every part, such as the first pulse of a run. */
function spikesOf(parts: number[][], alongDeg: number[]): number[] {
  const totals = alongDeg.map((_, view) => mean(parts.map((part) => part[view])));
  return totals.map((total, view) => {
    const [first, end] = neighbours(alongDeg, view, 4);
    const near = totals.slice(first, end);
    const jump = Math.abs(total - median(near));
    if (near.length < 5 || jump < LEAST_SPIKE) return 0;
    if (jump < 8 * median(near.slice(1).map((value, k) => Math.abs(value - near[k])))) return 0;
    const jumps = parts.map((part) => part[view] - median(part.slice(first, end)));
    const shared = median(jumps);
    return jumps.every((value) => Math.abs(value - shared) < Math.abs(shared) / 2) ? shared : 0;
  });
}

/** The weights that give, at `view`, the least-squares parabola through its neighbours. With too few, the view stands alone. */
function parabolaWeights(
  alongDeg: number[],
  view: number,
  reach: number,
): { first: number; weights: number[] } {
  const [first, end] = neighbours(alongDeg, view, reach);
  const offsets = alongDeg.slice(first, end).map((angleDeg) => angleDeg - alongDeg[view]);
  const [m0, m1, m2, m3, m4] = [0, 1, 2, 3, 4].map((power) =>
    offsets.reduce((sum, x) => sum + x ** power, 0),
  );
  const [a, b, c] = [m2 * m4 - m3 * m3, m2 * m3 - m1 * m4, m1 * m3 - m2 * m2];
  const determinant = m0 * a + m1 * b + m2 * c;
  if (offsets.length < 5 || !(determinant > 1e-9 * m0 * m2 * m4)) return { first: view, weights: [1] };
  return { first, weights: offsets.map((x) => (a + b * x + c * x * x) / determinant) };
}
