/**
 * The grids that the network works on, from coarse to fine. What a limited arc misses is mostly coarse structure,
 * and a block costs a quarter or an eighth as much with each halving.
 */
import { type Geometry, magnification, sinogramShape, withPanel } from '../../geometry/geometry';
import { centreOf, indexAt, placeMm } from '../../geometry/grid';
import type { Grid } from '../../geometry/scan';
import { triple } from '../../geometry/space';
import { clamp } from '../../support/statistics';
import type { Problem } from '../prepare/problem';
import { boxTaps, resample, type Taps } from '../prepare/resample';

/** A scan on one grid. */
export type Level = Pick<Problem, 'geometry' | 'sinogram' | 'mask' | 'noise' | 'field' | 'truncated'>;

/** A grid is halved until its voxels would reach this size, or be fewer than this across. */
const [COARSEST_VOXEL_MM, FEWEST_VOXELS] = [4, 48];
/** Finer voxels than the detector's pitch over this hold nothing more, so they are interpolated. */
const WIDEST_PITCH_VOXELS = 2;
/** Pixels and slices are joined in pairs while that leaves them no larger than this many voxels. */
const JOINED_VOXELS = 1.2;
/**
 * The projector spreads each voxel by a tent, whose deviation is this. Projections that are sharper cannot be fitted,
 * and in a limited arc the misfit turns into shading.
 */
const BLUR_VOXELS = 0.4;
/** The finest grid reaches this far past the field of view, to take up the detail of what lies outside. */
const FIELD_MARGIN = 1.1;

export const axisPitchMm = (geometry: Geometry): number =>
  geometry.detector.columnPitchMm / magnification(geometry);

/** The coarsest comes first. Each holds the whole object, on square voxels. */
export function levelsOf(problem: Level): Level[] {
  const { geometry } = problem;
  const { grid } = geometry;
  const [voxelX, voxelY, voxelZ] = grid.voxelMm;
  const sideMm = Math.max(Math.min(voxelX, voxelY), axisPitchMm(geometry) / WIDEST_PITCH_VOXELS);
  const fits = [voxelX, voxelY].every((voxelMm) => Math.abs(voxelMm / sideMm - 1) < 0.02);
  const finest = fits ? grid : withVoxels(grid, [sideMm, sideMm, voxelZ]);
  const levels = [{ ...problem, geometry: { ...geometry, grid: finest } }];
  for (;;) {
    const { size, voxelMm } = levels[0].geometry.grid;
    if (2 * voxelMm[0] >= COARSEST_VOXEL_MM || Math.max(size[0], size[1]) < 2 * FEWEST_VOXELS) break;
    levels.unshift(halved(levels[0]));
  }
  return levels.map((level, k) => (k < levels.length - 1 ? blurred(level) : level));
}

function blurred(level: Level): Level {
  const { geometry, sinogram } = level;
  const { columns } = geometry.detector;
  const deviation = (BLUR_VOXELS * geometry.grid.voxelMm[0]) / axisPitchMm(geometry);
  const bell = [-2, -1, 0, 1, 2].map((on) => [on, Math.exp(-0.5 * (on / deviation) ** 2)]);
  const sum = bell.reduce((total, [, weight]) => total + weight, 0);
  const taps: Taps = Array.from({ length: columns }, (_, column) =>
    bell.map(([on, weight]) => [clamp(column + on, 0, columns - 1), weight / sum]),
  );
  return { ...level, sinogram: resample(sinogram, sinogramShape(geometry), [undefined, taps]) };
}

function withVoxels(grid: Grid, voxelMm: Grid['voxelMm']): Grid {
  const size = triple((axis) => Math.ceil((grid.size[axis] * grid.voxelMm[axis]) / voxelMm[axis] - 1e-6));
  return { ...grid, size, voxelMm };
}

function halved(level: Level): Level {
  const { geometry, sinogram, mask, noise } = level;
  const { beam, detector, grid } = geometry;
  const [voxelX, voxelY, voxelZ] = grid.voxelMm;
  // The slices of a parallel or fan scan are scans of their own.
  const sliceMm = beam === 'cone' && voxelZ <= JOINED_VOXELS * voxelX ? 2 * voxelZ : voxelZ;
  const bin = (pitchMm: number, count: number, voxelMm: number): number =>
    count > 1 && (2 * pitchMm) / magnification(geometry) <= JOINED_VOXELS * voxelMm ? 2 : 1;
  const across = bin(detector.columnPitchMm, detector.columns, 2 * voxelX);
  const up = beam === 'cone' ? bin(detector.rowPitchMm, detector.rows, sliceMm) : 1;
  const [columns, rows] = [Math.floor(detector.columns / across), Math.floor(detector.rows / up)];
  const pairs = (count: number): Taps => Array.from({ length: count }, (_, k) => boxTaps(2 * k + 0.5, 2));
  const binned = (values: Float32Array): Float32Array =>
    resample(values, sinogramShape(geometry), [
      undefined,
      across > 1 ? pairs(columns) : undefined,
      up > 1 ? pairs(rows) : undefined,
    ]);
  const gantry = withPanel(
    geometry,
    { columns, rows, columnPitchMm: across * detector.columnPitchMm, rowPitchMm: up * detector.rowPitchMm },
    ((columns * across - detector.columns) / 2) * detector.columnPitchMm,
    ((rows * up - detector.rows) / 2) * detector.rowPitchMm,
  );
  const quieter = Math.sqrt(across * up);
  return {
    ...level,
    geometry: { ...gantry, grid: withVoxels(grid, [2 * voxelX, 2 * voxelY, sliceMm]) },
    sinogram: binned(sinogram),
    mask: mask && binned(mask),
    noise: { ...noise, inAirMm: noise.inAirMm / quieter, overallMm: noise.overallMm / quieter },
  };
}

/** The middle of a grid that holds the output and the field of view. What lies beyond needs no fine voxels. */
export function innerGrid(grid: Grid, { output, field }: Pick<Problem, 'output' | 'field'>): Grid {
  const size = triple((axis) => {
    if (axis === 2) return grid.size[axis];
    const outputMm =
      (output.size[axis] * output.voxelMm[axis]) / 2 +
      Math.abs(centreOf(output)[axis] - centreOf(grid)[axis]);
    const halfVoxels = Math.max(outputMm, FIELD_MARGIN * field.radiusMm) / grid.voxelMm[axis];
    return grid.size[axis] - 2 * Math.max(0, Math.floor(grid.size[axis] / 2 - halfVoxels));
  });
  return { ...grid, size };
}

/** `[y, x]`: the share of each voxel of `grid` that lies outside `inner`. */
export function sharesOutside(grid: Grid, inner: Grid): Float32Array {
  const [alongX, alongY] = [0, 1].map((axis) => {
    const [low, high] = [-0.5, inner.size[axis] - 0.5].map((k) =>
      indexAt(grid, axis, placeMm(inner, axis, k)),
    );
    return Array.from({ length: grid.size[axis] }, (_, k) =>
      clamp(Math.min(k + 0.5, high) - Math.max(k - 0.5, low), 0, 1),
    );
  });
  return Float32Array.from(alongY.flatMap((y) => alongX.map((x) => 1 - x * y)));
}
