/** Kernels for one view at a time. Views are read and corrected on the processor, whichever engine then runs. */
import type { Matrix } from '../../geometry/space';
import { type Image, kernels } from './addon';

/** Replaces each value, which must be positive and finite, by minus its logarithm. */
export function negativeLog(values: Float32Array): void {
  const { addon, machine } = kernels();
  addon.negativeLog(machine, values);
}

/**
 * Each pixel of `to` takes the cubic interpolation of `from` at `homography` times (column, row, 1). Past its edge the
 * outermost pixels carry on, and count as unmeasured. It returns the number of unmeasured pixels.
 */
export function warpImage(homography: Matrix, from: Image, to: Image): number {
  const { addon, machine } = kernels();
  return addon.warp(machine, Float32Array.from(homography.flat()), from, to);
}

/** The transpose of `warpImage`: it adds to `from`. */
export function warpTransposed(homography: Matrix, from: Image, to: Image): void {
  kernels().addon.warpTransposed(Float32Array.from(homography.flat()), from, to);
}
