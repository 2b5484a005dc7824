/** Resampling of a volume or a sinogram along its own axes. */
import { kernels } from '../../engines/cpu/addon';
import { type Shape, sizeOf } from '../../geometry/geometry';
import { indexAt, placeMm } from '../../geometry/grid';
import type { Grid } from '../../geometry/scan';
import { clamp } from '../../support/statistics';

/** For each new element along an axis, the old ones in it. Those beyond the ends count as zero. */
export type Taps = [index: number, weight: number][][];

export function resampleAxis(values: Float32Array, shape: Shape, axis: number, taps: Taps): Float32Array {
  const [outer, length, inner] = [sizeOf(shape.slice(0, axis)), shape[axis], sizeOf(shape.slice(axis + 1))];
  const inside = taps.map((own) => own.filter(([from]) => from >= 0 && from < length));
  const starts = new Int32Array(taps.length + 1);
  inside.forEach((own, index) => (starts[index + 1] = starts[index] + own.length));
  const indices = Int32Array.from(inside.flat(), ([from]) => from);
  const weights = Float32Array.from(inside.flat(), ([, weight]) => weight);
  const [{ addon, machine }, result] = [kernels(), new Float32Array(outer * taps.length * inner)];
  addon.addTaps(machine, { outer, length, inner, starts, indices, weights }, values, result);
  return result;
}

/** Along each axis that has taps. The last axis is the slowest to do, so it goes when the array is smallest. */
export function resample(values: Float32Array, shape: Shape, taps: (Taps | undefined)[]): Float32Array {
  const sizes: [number, number, number] = [...shape];
  const grows = sizeOf(shape.map((length, axis) => taps[axis]?.length ?? length)) > values.length;
  for (const axis of grows ? [2, 1, 0] : [0, 1, 2]) {
    const own = taps[axis];
    if (!own) continue;
    values = resampleAxis(values, sizes, axis, own);
    sizes[axis] = own.length;
  }
  return values;
}

/** The mean over a cell `width` elements wide, whose middle is at the index `middle`. */
export function boxTaps(middle: number, width: number): Taps[number] {
  const low = middle + 0.5 - width / 2;
  return Array.from({ length: Math.ceil(width) + 1 }, (_, k): [number, number] => {
    const from = Math.floor(low) + k;
    return [from, (Math.min(low + width, from + 1) - Math.max(low, from)) / width];
  }).filter(([, weight]) => weight > 1e-9);
}

/** Keys's kernel (IEEE Trans. ASSP 29(6), 1981) with a = -0.75, which blurs a CT's own texture least. */
export function cubic(offset: number): number {
  const x = Math.abs(offset);
  return x < 1 ? (1.25 * x - 2.25) * x * x + 1 : -0.75 * (((x - 5) * x + 8) * x - 4);
}

/** A volume `[y, x, z]` on another grid: the mean over each larger voxel, and interpolated at each smaller one. */
export function onGrid(values: Float32Array, from: Grid, to: Grid): Float32Array {
  const taps = [1, 0, 2].map((axis): Taps | undefined => {
    const [length, width] = [from.size[axis], to.voxelMm[axis] / from.voxelMm[axis]];
    const middles = Array.from({ length: to.size[axis] }, (_, k) =>
      indexAt(from, axis, placeMm(to, axis, k)),
    );
    if (length === middles.length && middles.every((middle, k) => Math.abs(middle - k) < 1e-6))
      return undefined;
    return middles.map((middle) =>
      width >= 1
        ? boxTaps(middle, width)
        : [-1, 0, 1, 2].map((k) => [
            clamp(Math.floor(middle) + k, 0, length - 1),
            cubic(middle - Math.floor(middle) - k),
          ]),
    );
  });
  return resample(values, [from.size[1], from.size[0], from.size[2]], taps);
}
