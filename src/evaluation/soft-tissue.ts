/** How true the Hounsfield units of soft tissue are. */
import type { Volume } from '../reconstruct/types';
import { mean, quantile } from '../support/statistics';

export interface SoftTissue {
  /** The mean error. */
  biasHu: number;
  /** The spread of the mean error of small regions, from its 5th to its 95th percentile. */
  uniformityHu: number;
}

export const isSoftTissue = (hu: number): boolean => Math.abs(hu) < 150;

const REGION_MM = 15;
/** A region with less soft tissue than this holds an edge. */
const LEAST_SHARE = 0.95;

/** Nothing, if no region is all soft tissue. */
export function softTissueOf(
  { size: [nx, ny, nz], voxelMm, hu }: Volume,
  trueHu: Float32Array,
): SoftTissue | undefined {
  const side = Math.max(2, Math.round(REGION_MM / voxelMm[0]));
  const meansHu: number[] = [];
  for (let z = 0; z < nz; z++) {
    for (let top = 0; top + side <= ny; top += side) {
      for (let left = 0; left + side <= nx; left += side) {
        let [sum, count] = [0, 0];
        for (let k = 0; k < side * side; k++) {
          const at = (z * ny + top + Math.floor(k / side)) * nx + left + (k % side);
          if (isSoftTissue(trueHu[at])) [sum, count] = [sum + hu[at] - trueHu[at], count + 1];
        }
        if (count >= LEAST_SHARE * side * side) meansHu.push(sum / count);
      }
    }
  }
  if (meansHu.length === 0) return undefined;
  return { biasHu: mean(meansHu), uniformityHu: quantile(meansHu, 0.95) - quantile(meansHu, 0.05) };
}
