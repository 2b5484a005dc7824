/**
 * The grids that the network works on, from coarse to fine. What a limited arc misses is mostly coarse structure,
 * and a block costs a quarter or an eighth as much with each halving.
 */
import { type Geometry, magnification, sinogramShape, sizeOf, withPanel } from '../../geometry/geometry';
import type { Grid } from '../../geometry/scan';
import { triple } from '../../geometry/space';
import { clamp } from '../../support/statistics';
import type { Problem } from '../prepare/problem';
import { boxTaps, resample, type Taps } from '../prepare/resample';
import { innerGrid } from './inner';

/** A scan on one grid. */
export type Level = Pick<Problem, 'geometry' | 'sinogram' | 'mask' | 'noise' | 'field' | 'truncated'>;

/** A grid is halved until its voxels would reach this size, or be fewer than this across. */
const [COARSEST_VOXEL_MM, FEWEST_VOXELS] = [4, 48];
/** Finer voxels than the detector's pitch over this hold nothing more, so they are interpolated. */
const WIDEST_PITCH_VOXELS = 2;
/** Pixels and slices are joined in pairs while that leaves them no larger than this many voxels. */
const JOINED_VOXELS = 1.2;
/**
 * A voxel is the mean over a box, which the projector spreads by a tent. This is the deviation of both together.
 * Projections that are sharper cannot be fitted, and in a limited arc the misfit turns into shading.
 */
const BLUR_VOXELS = 0.5;
/** An object whose grid is this many times its inner part gets one level more, since only the coarsest holds it all. */
const WIDE_OBJECT = 2;

export const axisPitchMm = (geometry: Geometry): number =>
  geometry.detector.columnPitchMm / magnification(geometry);

/** The coarsest comes first. Each holds the whole object, on square voxels. */
export function levelsOf(problem: Problem): Level[] {
  const { geometry } = problem;
  const { grid } = geometry;
  const [voxelX, voxelY, voxelZ] = grid.voxelMm;
  const sideMm = Math.max(Math.min(voxelX, voxelY), axisPitchMm(geometry) / WIDEST_PITCH_VOXELS);
  const fits = [voxelX, voxelY].every((voxelMm) => Math.abs(voxelMm / sideMm - 1) < 0.02);
  const finest = fits ? grid : withVoxels(grid, [sideMm, sideMm, voxelZ]);
  const isWide = sizeOf(finest.size) > WIDE_OBJECT * sizeOf(innerGrid(finest, problem).size);
  const coarsestMm = (isWide ? 2 : 1) * COARSEST_VOXEL_MM;
  const levels: Level[] = [{ ...problem, geometry: { ...geometry, grid: finest } }];
  for (;;) {
    const { size, voxelMm } = levels[0].geometry.grid;
    if (2 * voxelMm[0] >= coarsestMm || Math.max(size[0], size[1]) < 2 * FEWEST_VOXELS) break;
    levels.unshift(halved(levels[0]));
  }
  return levels.map((level, k) => (k < levels.length - 1 ? blurred(level) : level));
}

function blurred(level: Level): Level {
  const { geometry, sinogram } = level;
  const { beam, detector, grid } = geometry;
  const bellTaps = (count: number, pitchMm: number, voxelMm: number): Taps => {
    const deviation = (BLUR_VOXELS * voxelMm * magnification(geometry)) / pitchMm;
    const bell = [-2, -1, 0, 1, 2].map((on) => [on, Math.exp(-0.5 * (on / deviation) ** 2)]);
    const sum = bell.reduce((total, [, weight]) => total + weight, 0);
    return Array.from({ length: count }, (_, pixel) =>
      bell.map(([on, weight]) => [clamp(pixel + on, 0, count - 1), weight / sum]),
    );
  };
  const across = bellTaps(detector.columns, detector.columnPitchMm, grid.voxelMm[0]);
  // Only a cone's rays pass between slices.
  const up = beam === 'cone' ? bellTaps(detector.rows, detector.rowPitchMm, grid.voxelMm[2]) : undefined;
  return { ...level, sinogram: resample(sinogram, sinogramShape(geometry), [undefined, across, up]) };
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
