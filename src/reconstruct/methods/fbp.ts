import type { Engine, Operator, Tensor } from '../../engines/engine';
import { fieldOf } from '../../geometry/field';
import { type Geometry, magnification, meanPose, sinogramShape } from '../../geometry/geometry';
import { discOn } from '../../geometry/grid';
import type { Grid } from '../../geometry/scan';
import type { Problem } from '../prepare/problem';
import type { Filter } from '../types';
import { rampTaps } from './ramp';
import { redundancyWeights } from './redundancy';

/** The samples of a sinogram that are extended and filtered at once. */
const BATCH_SAMPLES = 2 ** 24;

/** Each filter's response against the ramp's, from 0 to 1 of the highest frequency that is kept. */
const WINDOWS: Record<Filter, (share: number) => number> = {
  ramp: () => 1,
  'shepp-logan': (share) => (share ? Math.sin((Math.PI / 2) * share) / ((Math.PI / 2) * share) : 1),
  cosine: (share) => Math.cos((Math.PI / 2) * share),
  hann: (share) => Math.cos((Math.PI / 2) * share) ** 2,
};

/** FBP, or for a cone FDK (Feldkamp, Davis and Kress, JOSA A 1(6), 1984), as a linear operator. */
export function filteredBackprojection<T extends Tensor>(engine: Engine<T>, geometry: Geometry): Operator<T> {
  const [views, columns] = sinogramShape(geometry);
  const perRay = engine.upload(redundancyWeights(geometry), [views, columns, 1]);
  return engine.projector(geometry).filteredBackprojection({ perRay, taps: filterTaps(geometry, 'ramp') });
}

/** The analytic reconstruction of a problem, with truncated lines carried on. It is zero beyond `radiusMm` from the axis. */
export function analytic<T extends Tensor>(
  engine: Engine<T>,
  problem: Problem,
  grid: Grid = problem.geometry.grid,
  radiusMm = Infinity,
  filter: Filter = 'ramp',
): T {
  const { gantry, fill } = problem.truncation.extension();
  const [views, columns, rows] = sinogramShape(gantry);
  // Beyond the lines' ends an FBP is bright. Iterating from that would darken the inside to make up for it.
  const reachMm = problem.truncated ? Math.min(radiusMm, fieldOf(gantry).longMm) : radiusMm;
  const mask =
    reachMm < Infinity ? engine.upload(discOn(grid, reachMm, 0), [grid.size[1], grid.size[0], 1]) : undefined;
  const weights = redundancyWeights(gantry, problem.geometry, problem.field);
  const taps = filterTaps({ ...gantry, grid }, filter);

  const perBatch = Math.min(views, Math.ceil(BATCH_SAMPLES / (columns * rows)));
  const batch = new Float32Array(perBatch * columns * rows);
  let sum: T | undefined;
  for (let first = 0; first < views; first += perBatch) {
    const poses = gantry.poses.slice(first, first + perBatch);
    const { length } = poses;
    for (let k = 0; k < length; k++)
      fill(first + k, batch.subarray(k * columns * rows, (k + 1) * columns * rows));
    const perRay = engine.upload(weights.subarray(first * columns, (first + length) * columns), [
      length,
      columns,
      1,
    ]);
    const reconstruct = engine
      .projector({ ...gantry, poses, grid })
      .filteredBackprojection({ perRay, taps, mask });
    sum = engine.scope(() =>
      reconstruct(engine.upload(batch.subarray(0, length * columns * rows), [length, columns, rows]), sum),
    );
  }
  return sum as T;
}

function filterTaps(geometry: Geometry, filter: Filter): Float32Array {
  const { columns, columnPitchMm, shape } = geometry.detector;
  const [voxelX, voxelY] = geometry.grid.voxelMm;
  // Detail finer than the grid would come back as noise, so the ramp fades out around the grid's own limit.
  const gridLimit = (0.5 * columnPitchMm) / magnification(geometry) / Math.min(voxelX, voxelY);
  const fade = (cycles: number): number =>
    Math.cos((Math.PI / 2) * Math.min(1, Math.max(0, 2 * (cycles / gridLimit - 1)))) ** 2;
  const stepRad = shape === 'arc' ? columnPitchMm / meanPose(geometry).toDetectorMm : 0;
  const window = (cycles: number): number => WINDOWS[filter](Math.min(1, cycles / Math.min(0.5, gridLimit)));
  return rampTaps(columns, (response, cycles) => response * fade(cycles) * window(cycles)).map(
    (tap, n) => (tap / columnPitchMm) * (n * stepRad > 0 ? ((n * stepRad) / Math.sin(n * stepRad)) ** 2 : 1),
  );
}
