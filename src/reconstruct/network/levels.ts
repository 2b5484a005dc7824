/**
 * The grids that the network works on, from coarse to fine. What a limited arc misses is mostly coarse structure,
 * and a block costs a quarter or an eighth as much with each halving.
 */
import { type Geometry, magnification, sinogramShape, sizeOf, withPanel } from '../../geometry/geometry';
import type { Grid } from '../../geometry/scan';
import { triple } from '../../geometry/space';
import { clamp } from '../../support/statistics';
import type { Problem } from '../prepare/problem';
import { resample, type Taps } from '../prepare/resample';
import { innerGrid } from './inner';

/** A scan on one grid. */
export type Level = Pick<Problem, 'geometry' | 'sinogram' | 'mask' | 'noise' | 'field' | 'truncated'>;

/** A grid is halved until its voxels would reach this size, or be fewer than this across. */
const [COARSEST_VOXEL_MM, FEWEST_VOXELS] = [4, 48];
/** Finer voxels than the detector's pitch over this hold nothing more, so they are interpolated. */
const WIDEST_PITCH_VOXELS = 2;
/** Slices are joined in pairs while that leaves them no thicker than this many voxels. */
const JOINED_VOXELS = 1.2;
/**
 * A voxel is the mean over a box, which the projector spreads by a tent. This is the deviation of both together.
 * Projections that are sharper cannot be fitted, and in a limited arc the misfit turns into shading.
 */
const BLUR_VOXELS = 0.5;
/** Projections with that blur lose nothing on pixels this large, and a step's time goes with their number. */
const PITCH_VOXELS = 1;
/** In deviations. */
const BLUR_REACH = 2.5;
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
  const grids = [finest];
  for (;;) {
    const { size, voxelMm } = grids[0];
    if (2 * voxelMm[0] >= coarsestMm || Math.max(size[0], size[1]) < 2 * FEWEST_VOXELS) break;
    grids.unshift(halved(grids[0], geometry));
  }
  return grids.map((own) =>
    own === finest ? { ...problem, geometry: { ...geometry, grid: own } } : coarseLevel(problem, own),
  );
}

function withVoxels(grid: Grid, voxelMm: Grid['voxelMm']): Grid {
  const size = triple((axis) => Math.ceil((grid.size[axis] * grid.voxelMm[axis]) / voxelMm[axis] - 1e-6));
  return { ...grid, size, voxelMm };
}

function halved(grid: Grid, { beam }: Geometry): Grid {
  const [voxelX, voxelY, voxelZ] = grid.voxelMm;
  // The slices of a parallel or fan scan are scans of their own.
  const sliceMm = beam === 'cone' && voxelZ <= JOINED_VOXELS * voxelX ? 2 * voxelZ : voxelZ;
  return withVoxels(grid, [2 * voxelX, 2 * voxelY, sliceMm]);
}

/** The same panel with fewer pixels, which see the scan as blurred as this grid does. */
function coarseLevel(level: Level, grid: Grid): Level {
  const { geometry, sinogram, mask, noise } = level;
  const { beam, detector } = geometry;
  const inPixels = (voxelMm: number, pitchMm: number): number =>
    (voxelMm * magnification(geometry)) / pitchMm;
  const across = blurTaps(detector.columns, inPixels(grid.voxelMm[0], detector.columnPitchMm));
  // Only a cone's rays pass between slices.
  const up =
    beam === 'cone' ? blurTaps(detector.rows, inPixels(grid.voxelMm[2], detector.rowPitchMm)) : undefined;
  const [columns, rows] = [across.length, up?.length ?? detector.rows];
  const [wider, taller] = [detector.columns / columns, detector.rows / rows];
  const panel = {
    columns,
    rows,
    columnPitchMm: wider * detector.columnPitchMm,
    rowPitchMm: taller * detector.rowPitchMm,
  };
  const blurred = (values: Float32Array): Float32Array =>
    resample(values, sinogramShape(geometry), [undefined, across, up]);
  const quieter = Math.sqrt(wider * taller);
  return {
    ...level,
    geometry: { ...withPanel(geometry, panel), grid },
    sinogram: blurred(sinogram),
    mask: mask && blurred(mask),
    noise: { ...noise, inAirMm: noise.inAirMm / quieter, overallMm: noise.overallMm / quieter },
  };
}

/** From `count` pixels to no more, over the same length. A voxel's shadow is `voxelPixels` of the old ones wide. */
function blurTaps(count: number, voxelPixels: number): Taps {
  const fewer = Math.min(count, Math.ceil(count / (PITCH_VOXELS * voxelPixels)));
  const deviation = BLUR_VOXELS * voxelPixels;
  const reach = Math.ceil(BLUR_REACH * deviation);
  return Array.from({ length: fewer }, (_, pixel) => {
    const middle = ((pixel + 0.5) * count) / fewer - 0.5;
    const olds = Array.from({ length: 2 * reach + 1 }, (_, k) => Math.round(middle) - reach + k);
    const bell = olds.map((old) => Math.exp(-0.5 * ((old - middle) / deviation) ** 2));
    const sum = bell.reduce((total, weight) => total + weight);
    return olds.map((old, k) => [clamp(old, 0, count - 1), bell[k] / sum]);
  });
}
