import type { Grid } from '../geometry/scan';
import { boxTaps, resampleAxis, type Taps } from '../reconstruct/prepare/resample';

/** One series of CT slices, the ground truth of a simulation. */
export interface CtImages {
  /** The same for all series of one patient. */
  patient: string;
  columns: number;
  rows: number;
  pixelMm: readonly [number, number];
  zMm: number[];
  /** `[z, y, x]`. */
  hu: Int16Array;
}

/** Values in units of water on a grid, `[y, x, z]`. */
export interface Subject {
  grid: Grid;
  values: Float32Array;
}

const FEWEST_VOLUME_SLICES = 24;

/** The distance between slices, if they are many and even enough to stand in a cone beam. */
export function sliceSpacingMm({ zMm }: CtImages, fewest = FEWEST_VOLUME_SLICES): number | undefined {
  const spacingMm = (zMm[zMm.length - 1] - zMm[0]) / (zMm.length - 1);
  const even = zMm.every((z, k) => Math.abs(z - zMm[0] - k * spacingMm) < 0.1 * spacingMm);
  return zMm.length >= fewest && even ? spacingMm : undefined;
}

/** The given slices, centred in a square that holds the largest of them, one pixel a voxel. */
export function stackSlices(
  slices: { images: CtImages; slice: number }[],
  voxelMm: Grid['voxelMm'],
): Subject {
  const width = Math.max(...slices.flatMap(({ images }) => [images.columns, images.rows]));
  const values = new Float32Array(width * width * slices.length);
  slices.forEach(({ images: { columns, rows, hu }, slice }, z) => {
    const [left, top] = [(width - columns) >> 1, (width - rows) >> 1];
    for (let y = 0; y < rows; y++) {
      for (let x = 0; x < columns; x++) {
        const value = 1 + hu[(slice * rows + y) * columns + x] / 1000;
        values[((y + top) * width + x + left) * slices.length + z] = Math.max(0, value);
      }
    }
  });
  return { grid: { size: [width, width, slices.length], voxelMm }, values };
}

/** New element i along one axis is the weighted sum of old ones that `sources(i)` lists. */
function remap(
  { grid, values }: Subject,
  axis: number,
  count: number,
  voxelMm: number,
  sources: (index: number) => Taps[number],
): Subject {
  const [nx, ny, nz] = grid.size;
  const taps = Array.from({ length: count }, (_, index) => sources(index));
  const changed: Grid = { size: [...grid.size], voxelMm: [...grid.voxelMm] };
  [changed.size[axis], changed.voxelMm[axis]] = [count, voxelMm];
  return { grid: changed, values: resampleAxis(values, [ny, nx, nz], [1, 0, 2][axis], taps) };
}

/** The mean over each voxel of another grid, whose centre is at `centreZMm` on the axis. Beyond the subject there is air. */
export function averageOnto(subject: Subject, { size, voxelMm }: Grid, centreZMm = 0): Subject {
  return [1, 0, 2].reduce((partial, axis) => {
    const [length, ratio] = [partial.grid.size[axis], voxelMm[axis] / partial.grid.voxelMm[axis]];
    const shift = axis === 2 ? centreZMm / partial.grid.voxelMm[axis] : 0;
    if (length === size[axis] && shift === 0 && Math.abs(ratio - 1) < 1e-9) return partial;
    return remap(partial, axis, size[axis], voxelMm[axis], (index) =>
      boxTaps((index - (size[axis] - 1) / 2) * ratio + (length - 1) / 2 + shift, ratio),
    );
  }, subject);
}

/** The same object, interpolated linearly onto a grid twice as fine in x and y. */
export function refine(subject: Subject): Subject {
  return [0, 1].reduce(
    (partial, axis) =>
      remap(partial, axis, 2 * partial.grid.size[axis] + 1, partial.grid.voxelMm[axis] / 2, (index) => [
        [(index - 1) >> 1, 0.5],
        [index >> 1, 0.5],
      ]),
    subject,
  );
}

/** The subject as `hu[z, y, x]` on a centred grid. */
export function huOn(subject: Subject, grid: Grid): Float32Array {
  const { values } = averageOnto(subject, grid);
  const [area, depth] = [grid.size[0] * grid.size[1], grid.size[2]];
  return values.map((_, at) => 1000 * (values[(at % area) * depth + Math.floor(at / area)] - 1));
}

export function mirror(subject: Subject, axis: number): Subject {
  const { size, voxelMm } = subject.grid;
  return remap(subject, axis, size[axis], voxelMm[axis], (index) => [[size[axis] - 1 - index, 1]]);
}
