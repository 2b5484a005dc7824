/** The voxel-driven backprojection of FBP and FDK as TensorFlow operations, and its transpose for gradients. */
import type { Tensor } from '@tensorflow/tfjs';
import { type Geometry, sinogramShape } from '../../geometry/geometry';
import { placeMm } from '../../geometry/grid';
import type { Operator } from '../engine';
import { MIN_DEPTH, poseTable } from '../rays';
import { add, clip, counting, div, maximum, minimum, mul, sub } from './arithmetic';
import type { Chunks, Work } from './chunks';
import { border, checkTableLength, MOST_ROWS } from './indexing';
import { linear } from './linear';
import { tf } from './runtime';
import { neighbours, sample, spread, type Taps, tapsCost, tapsOf } from './taps';

export function backprojection(geometry: Geometry, chunks: Chunks): Operator<Tensor> {
  const { beam, detector, grid } = geometry;
  const [nx, ny, nz] = grid.size;
  const [views, columns, rows] = sinogramShape(geometry);
  checkTableLength(views * (columns + 3));
  const pixels = nx * ny;
  const perPixel = (of: (pixel: number) => number): Tensor =>
    tf.tensor2d(
      Float32Array.from({ length: pixels }, (_, pixel) => of(pixel)),
      [pixels, 1],
    );
  const xMm = perPixel((pixel) => placeMm(grid, 0, pixel % nx));
  const yMm = perPixel((pixel) => placeMm(grid, 1, Math.floor(pixel / nx)));
  const poses = poseTable(geometry);
  const [sines, cosines, toAxisMm, toDetectorMm, firstColumnMm] = (
    ['sines', 'cosines', 'toAxisMm', 'toDetectorMm', 'firstColumnMm'] as const
  ).map((name) => tf.tensor1d(poses[name]));
  const [firstRowMm, heightMm] = [poses.firstRowMm, poses.heightMm].map((values) => tf.tensor1d(values));
  const work: Work =
    beam === 'cone'
      ? {
          count: pixels,
          cost: tapsCost(views, 2, rows) + tapsCost(nz, 2 * views, 1),
          most: MOST_ROWS / (views * rows),
        }
      : { count: pixels, cost: tapsCost(1, 2 * views, rows) };

  /** Where each voxel column falls on the detector in each view, and its magnification there. */
  const shadows = (first: number, count: number): { alongMm: Tensor; scale: Tensor } => {
    const [x, y] = [xMm, yMm].map((coordinate) => tf.slice(coordinate, first, count));
    const across = add(mul(x, cosines), mul(y, sines));
    if (beam === 'parallel') return { alongMm: across, scale: tf.onesLike(across) };
    const along = maximum(add(toAxisMm, sub(mul(x, sines), mul(y, cosines))), mul(toAxisMm, MIN_DEPTH));
    const onArc = detector.shape === 'arc';
    const scale = div(toDetectorMm, onArc ? tf.sqrt(add(tf.square(along), tf.square(across))) : along);
    return { alongMm: onArc ? mul(toDetectorMm, tf.atan2(across, along)) : mul(across, scale), scale };
  };

  const stages = (first: number, count: number): Taps[] => {
    const { alongMm, scale } = shadows(first, count);
    const column = add(div(sub(alongMm, firstColumnMm), detector.columnPitchMm), 1);
    const sideways = neighbours(clip(column, 0, columns + 1));
    const entries = add(sideways.indices, mul(counting(views, 1), columns + 3));
    const weights = mul(
      sideways.weights,
      tf.expandDims(mul(tf.square(scale), div(toAxisMm, toDetectorMm)), -1),
    );
    if (beam !== 'cone') return [tapsOf(entries, weights, count, views * (columns + 3))];

    const zMm = sub(mul(sub(counting(nz, 1), (nz - 1) / 2), grid.voxelMm[2]), heightMm);
    const row = div(sub(mul(tf.expandDims(scale, 1), zMm), firstRowMm), detector.rowPitchMm);
    const upwards = neighbours(clip(row, 0, rows - 1));
    const lineStart = mul(add(mul(counting(count, 3), views), counting(views, 1)), rows);
    const rowEntries = add(minimum(upwards.indices, rows - 1), lineStart);
    return [
      tapsOf(entries, weights, count * views, views * (columns + 3)),
      tapsOf(rowEntries, upwards.weights, count * nz, count * views * rows),
    ];
  };

  const forward = (sinogram: Tensor): Tensor => {
    const bordered = border(sinogram, [
      [0, 0],
      [1, 2],
      [0, 0],
    ]);
    const sums = chunks.concat(work, (first, count) =>
      tf.tidy(() => stages(first, count)).reduce(sample, bordered),
    );
    return tf.reshape(sums, [ny, nx, nz]);
  };
  const transpose = (volume: Tensor): Tensor => {
    const byPixel = tf.reshape(volume, [pixels, nz]);
    const bordered = chunks.sum(work, (first, count) =>
      tf.tidy(() => stages(first, count)).reduceRight(spread, tf.slice(byPixel, first, count)),
    );
    return tf.slice(tf.reshape(bordered, [views, columns + 3, rows]), [0, 1, 0], [views, columns, rows]);
  };
  return linear(forward, transpose);
}
