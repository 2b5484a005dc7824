/** Projection and its adjoint as TensorFlow operations, with the discretisation of ../rays.ts. */
import type { Tensor } from '@tensorflow/tfjs';
import { type Geometry, sinogramShape } from '../../geometry/geometry';
import type { Operator } from '../engine';
import { MIN_DEPTH, poseTable, RAY, RAY_FIELDS, rayTable, segmentSlabs } from '../rays';
import { add, clip, counting, div, maximum, minimum, mul, sub } from './arithmetic';
import type { Chunks, Work } from './chunks';
import { border, checkTableLength, MOST_ROWS } from './indexing';
import { tf } from './runtime';
import { neighbours, sample, spread, type Taps, tapsCost, tapsOf } from './taps';

export function joseph(
  geometry: Geometry,
  chunks: Chunks,
  lengthening: () => Tensor | number,
): Record<'project' | 'adjoint', Operator<Tensor>> {
  const [nx, ny, nz] = geometry.grid.size;
  const [views, columns, rows] = sinogramShape(geometry);
  checkTableLength((ny + 3) * (nx + 3));
  const cone = geometry.beam === 'cone';
  const perSegment = cone ? segmentSlabs(geometry) : Math.max(nx, ny);
  const segments = Math.ceil(Math.max(nx, ny) / perSegment);
  const rays = views * columns;
  const values = rayTable(geometry);
  const table = tf.tensor2d(values, [rays, RAY_FIELDS]);
  const { firstRowMm, heightMm } = poseTable(geometry);
  // For each ray: its first row from the level one, and the slice that is level with its source.
  const levels = tf.tensor2d(
    new Float32Array(2 * rays).map((_, at) => {
      const view = Math.floor(at / 2 / columns);
      return at % 2
        ? (nz - 1) / 2 + heightMm[view] / geometry.grid.voxelMm[2]
        : firstRowMm[view] / geometry.detector.rowPitchMm;
    }),
    [rays, 2],
  );
  const slicesPerRow = geometry.detector.rowPitchMm / geometry.grid.voxelMm[2];
  const rowTaps = cone ? Math.ceil(Math.max(1, deepest(values) * slicesPerRow) + 1) : 0;
  const work: Work = {
    count: rays,
    cost: tapsCost(segments, 2 * perSegment, nz) + tapsCost(rows, segments * rowTaps, 1),
    most: cone ? MOST_ROWS / (segments * nz) : rays,
  };

  type Field = (name: keyof typeof RAY) => Tensor;

  /** From voxel columns to the sum over each segment. */
  const inPlane = (field: Field, count: number): Taps => {
    const byAxis = (x: number, y: number): Tensor => add(x, mul(field('axis'), y - x));
    const slab = counting(segments * perSegment);
    const cross = add(field('cross'), mul(slab, field('crossStep')));
    const { indices, weights } = neighbours(minimum(tf.relu(cross), byAxis(ny + 1, nx + 1)));
    const slabStart = mul(minimum(add(slab, 1), byAxis(nx + 1, ny + 1)), byAxis(1, nx + 3));
    const entries = add(mul(indices, tf.expandDims(byAxis(nx + 3, 1), -1)), tf.expandDims(slabStart, -1));
    const lengths = mul(weights, tf.expandDims(field('lengthMm'), -1));
    return tapsOf(entries, lengths, count * segments, (ny + 3) * (nx + 3));
  };

  /** From the slices of each segment to the rows, as `[ray, row, segment, tap]`. */
  const alongZ = (field: Field, count: number, first: number): Taps => {
    const [firstRow, levelSlice] = [0, 1].map((k) =>
      tf.reshape(tf.slice(levels, [first, k], [count, 1]), [count, 1, 1, 1]),
    );
    const middle = add(mul(counting(segments), perSegment), (perSegment - 1) / 2);
    const depth = maximum(add(field('depth'), mul(middle, field('depthStep'))), MIN_DEPTH);
    const stride = tf.reshape(mul(depth, slicesPerRow), [count, 1, segments, 1]);
    const row = add(counting(rows, 2), firstRow);
    const position = add(mul(stride, row), levelSlice);
    const width = maximum(stride, 1);
    const reach = div(add(width, 1), 2);
    const slice = add(tf.floor(sub(position, reach)), add(counting(rowTaps), 1));
    const held = clip(slice, 0, nz - 1);
    const overlap = clip(sub(reach, tf.abs(sub(slice, position))), 0, 1);
    const weights = mul(div(overlap, width), tf.cast(tf.equal(held, slice), 'float32'));
    const lineStart = mul(add(mul(counting(count, 3), segments), counting(segments, 1)), nz);
    return tapsOf(add(held, lineStart), weights, count * rows, count * segments * nz);
  };

  const stages = (first: number, count: number): Taps[] => {
    const field: Field = (name) => tf.slice(table, [first, RAY[name]], [count, 1]);
    return (cone ? [inPlane, alongZ] : [inPlane]).map((stage) => tf.tidy(() => stage(field, count, first)));
  };

  return {
    project: (volume) =>
      tf.tidy(() => {
        const bordered = border(volume, [
          [1, 2],
          [1, 2],
          [0, 0],
        ]);
        const sums = chunks.concat(work, (first, count) => stages(first, count).reduce(sample, bordered));
        return mul(tf.reshape(sums, [views, columns, rows]), lengthening());
      }),
    adjoint: (sinogram) =>
      tf.tidy(() => {
        const byRay = tf.reshape(mul(sinogram, lengthening()), [rays, rows]);
        const bordered = chunks.sum(work, (first, count) =>
          stages(first, count).reduceRight(spread, tf.slice(byRay, first, count)),
        );
        return tf.slice(tf.reshape(bordered, [ny + 3, nx + 3, nz]), [1, 1, 0], [ny, nx, nz]);
      }),
  };

  /** The furthest that the middle of a segment which touches the grid lies along its ray. */
  function deepest(rayValues: Float32Array): number {
    let depth = 0;
    for (let at = 0; at < rayValues.length; at += RAY_FIELDS) {
      const step = rayValues[at + RAY.depthStep];
      const slab =
        step > 0
          ? rayValues[at + RAY.endSlab] + perSegment / 2
          : rayValues[at + RAY.firstSlab] - perSegment / 2;
      if (rayValues[at + RAY.endSlab] > 0) depth = Math.max(depth, rayValues[at + RAY.depth] + slab * step);
    }
    return depth;
  }
}
