/** What irregular synthetic objects are made from. */
import { sizeOf } from '../geometry/geometry';
import type { Grid } from '../geometry/scan';
import { triple } from '../geometry/space';
import { onGrid } from '../reconstruct/prepare/resample';
import type { Random } from '../support/random';

const [TURNS, HARMONICS] = [4096, 16];

/** Smooth noise `[y, x, z]` that changes over `cellMm`. It is in mm, with a slope of about 1. */
export function randomField(random: Random, grid: Grid, cellMm: number): Float32Array {
  const size = triple((axis) =>
    grid.size[axis] > 1 ? Math.ceil((grid.size[axis] * grid.voxelMm[axis]) / cellMm) + 2 : 1,
  );
  const voxelMm = triple((axis) => (size[axis] > 1 ? cellMm : grid.voxelMm[axis]));
  const knots = new Float32Array(sizeOf(size)).map(() => (cellMm / 2) * random.normal());
  return onGrid(knots, { size, voxelMm }, grid);
}

/** Noise round a circle, by `turnOf`, with a deviation of 1. Its harmonics fall by the power `smoothness`. */
export function aroundCircle(random: Random, smoothness: number): Float32Array {
  const values = new Float32Array(TURNS);
  const sizes = Array.from({ length: HARMONICS }, (_, k) => (k + 2) ** -smoothness);
  sizes.forEach((size, k) => {
    const amplitude = (Math.SQRT2 * size * random.normal()) / Math.hypot(...sizes);
    const phaseRad = random.uniform(0, 2 * Math.PI);
    for (let turn = 0; turn < TURNS; turn++)
      values[turn] += amplitude * Math.cos((2 * Math.PI * (k + 2) * turn) / TURNS + phaseRad);
  });
  return values;
}

/** Where a direction lies in the values of `aroundCircle`. */
export const turnOf = (x: number, y: number): number =>
  Math.round(TURNS * (1 + Math.atan2(y, x) / (2 * Math.PI))) % TURNS;

/** From 0 to 1 across an edge that is blurred over `widthMm`, by the depth within it. */
export const softStep =
  (widthMm: number) =>
  (depthMm: number): number => {
    const share = 0.5 + depthMm / (1.5 * widthMm);
    return share <= 0 ? 0 : share >= 1 ? 1 : share * share * (3 - 2 * share);
  };
