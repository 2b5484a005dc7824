import type { Engine, Tensor } from '../../engines/engine';
import type { Geometry } from '../../geometry/geometry';
import type { Prior } from './solver';

/** In units of water: a floor, and a share of the noise. Tuned on training patients, and part of the model format. */
const [LEAST_WEIGHT, WEIGHT_PER_NOISE] = [2e-4, 0.1];

/** The weight of total variation for this much image noise. `streaks` raises its floor. */
export const variationWeight = (noise: number, streaks = 1): number =>
  LEAST_WEIGHT * streaks + WEIGHT_PER_NOISE * noise;

/** How total variation is measured on a grid. */
export interface Variation {
  /** Of the differences along y, x and, for a cone, z. */
  scales: number[];
  /** The longest step on the dual that is stable. */
  dualStep: number;
}

export function variationOf({ beam, grid: { voxelMm } }: Geometry): Variation {
  // The slices of a parallel or fan scan are scans of their own, and may have nothing in common.
  const pitchesMm = [voxelMm[1], voxelMm[0], ...(beam === 'cone' ? [voxelMm[2]] : [])];
  const scales = pitchesMm.map((pitchMm) => Math.min(...pitchesMm) / pitchMm);
  return { scales, dualStep: 1 / (4 * scales.reduce((sum, scale) => sum + scale ** 2, 0)) };
}

/**
 * Total variation as a prior, with `weightAt` the share of the run that is done. It is Huber's form: below a few HU
 * a difference counts by its square, so that one pass over the volume is a stable step and nothing else is held.
 */
export function variationPrior<T extends Tensor>(
  engine: Engine<T>,
  geometry: Geometry,
  weightAt: (done: number) => number,
): Prior<T> {
  const { scales, dualStep } = variationOf(geometry);
  const smooth = engine.smoothing(scales);
  return (volume, step, done) => smooth(volume, dualStep, step * weightAt(done));
}
