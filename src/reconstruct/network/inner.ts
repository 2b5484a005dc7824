/** What lies beyond the field of view stays as the coarsest grid left it. The finer grids hold only the inner part. */
import type { Engine, Tensor } from '../../engines/engine';
import { sinogramShape, volumeShape } from '../../geometry/geometry';
import { centreOf, indexAt, placeMm } from '../../geometry/grid';
import type { Grid } from '../../geometry/scan';
import { triple } from '../../geometry/space';
import { clamp } from '../../support/statistics';
import type { Problem } from '../prepare/problem';
import type { Level } from './levels';

/** The inner part reaches this far past the field of view, to take up the detail of what lies outside. */
const FIELD_MARGIN = 1.1;
/** A projector holds a second copy of the views that it makes. */
const VIEWS_AT_ONCE = 32;

/** A volume `[y, x, z]`. */
export interface Image {
  grid: Grid;
  values: Float32Array;
}

/** The middle of a grid that holds the output and the field of view. */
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
function sharesOutside(grid: Grid, inner: Grid): Float32Array {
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

/** A level on its inner grid, with the shadow of the rest of `whole` taken from its projections. */
export function innerLevel<T extends Tensor>(
  engine: Engine<T>,
  problem: Problem,
  level: Level,
  whole: Image,
): Level {
  const { geometry, sinogram } = level;
  const grid = innerGrid(geometry.grid, problem);
  if (grid.size.every((length, axis) => length === geometry.grid.size[axis])) return level;
  const [outside, slices] = [whole.values.slice(), whole.grid.size[2]];
  sharesOutside(whole.grid, grid).forEach((share, pixel) => {
    for (let at = pixel * slices; at < (pixel + 1) * slices; at++) outside[at] *= share;
  });
  const rest = projectionsOf(engine, level, { ...whole, values: outside });
  for (let at = 0; at < rest.length; at++) rest[at] = sinogram[at] - rest[at];
  return { ...level, geometry: { ...geometry, grid }, sinogram: rest };
}

/** An image on any grid, as a level's detector sees it. */
export function projectionsOf<T extends Tensor>(
  engine: Engine<T>,
  level: Level,
  { grid, values }: Image,
): Float32Array {
  const geometry = { ...level.geometry, grid };
  const [views, columns, rows] = sinogramShape(geometry);
  const projections = new Float32Array(views * columns * rows);
  const volume = engine.upload(values, volumeShape(geometry));
  for (let first = 0; first < views; first += VIEWS_AT_ONCE) {
    const poses = geometry.poses.slice(first, first + VIEWS_AT_ONCE);
    const lines = engine.projector({ ...geometry, poses }).project(volume);
    projections.set(engine.download(lines)[0], first * columns * rows);
    engine.release(lines);
  }
  engine.release(volume);
  return projections;
}
