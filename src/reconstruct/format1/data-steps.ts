/** What a FISTA merge does in place of the paper's t2 term. Its constants are part of the model format. */
import type { Engine, Tensor } from '../../engines/engine';
import { coverageOf, viewGapVoxels } from '../../geometry/coverage';
import { clamp } from '../../support/statistics';
import { imageNoise } from '../methods/image-noise';
import type { Problem } from '../prepare/problem';
import { DataTerm, MOST_SUBSETS } from './data-term';
import { fista, type Step } from './fista';
import { variationOf, variationWeight } from '../solver/variation';
import type { Architecture } from './architecture';

type FistaMerge = Extract<Architecture['merge'], { kind: 'fista' }>;

const USUAL_DAMPING = 1.5;
/** In units of water. At this much noise, the result lies half way between the last z and its fit to the data. */
const EVEN_NOISE = 0.008;
/** Of the object's estimated width to that of the field of view. */
const INTERIOR_RATIO = 1.5;
/** A longer arc leaves a wedge that a short run closes. */
const NEARLY_COMPLETE_DEG = 175;

function isInterior({ truncated, geometry, field }: Problem): boolean {
  const { size, voxelMm } = geometry.grid;
  const widthMm = Math.max(size[0] * voxelMm[0], size[1] * voxelMm[1]);
  return truncated && widthMm > INTERIOR_RATIO * 2 * field.radiusMm;
}

function isLowNoiseAndIncomplete(problem: Problem): boolean {
  const incomplete = problem.truncated || coverageOf(problem.geometry).arcDeg < NEARLY_COMPLETE_DEG;
  return incomplete && imageNoise(problem) < EVEN_NOISE;
}

/** The merge, with its overrides for this kind of scan. */
export function mergeFor(problem: Problem, merge: FistaMerge): FistaMerge {
  return {
    ...merge,
    ...(isLowNoiseAndIncomplete(problem) && merge.quiet),
    ...(isInterior(problem) && merge.interior),
  };
}

/** With little damping, sharpened steps on sparse subsets oscillate. */
export function mostSubsetsFor(
  { geometry }: Problem,
  { mostSubsets = MOST_SUBSETS, mostGapVoxels = Infinity }: FistaMerge,
): number {
  return clamp(Math.floor(mostGapVoxels / viewGapVoxels(geometry, geometry.grid)), 1, mostSubsets);
}

export class DataSteps<T extends Tensor> {
  /** From 0 to 1: how far the data may be followed into their noise. */
  readonly trust: number;
  private readonly step: Step<T>;
  private readonly plainStep: Step<T>;

  constructor(
    private readonly engine: Engine<T>,
    problem: Problem,
    private readonly merge: FistaMerge,
  ) {
    const {
      viewsPerStep,
      sharpen,
      alternate,
      longRay,
      smoothing,
      smoothingDoseHu: leastWeightHu = 0,
    } = merge;
    const noise = imageNoise(problem);
    this.trust = EVEN_NOISE / (EVEN_NOISE + noise);
    const data = new DataTerm(engine, problem, viewsPerStep, {
      mostSubsets: mostSubsetsFor(problem, merge),
      sharpness: sharpen ? this.trust : 0,
      alternate,
      longRay,
    });
    this.step = this.plainStep = (volume, turn) => data.stepFrom(volume, turn, 0);
    if (!smoothing) return;

    const { scales, dualStep } = variationOf(problem.geometry);
    const smooth = engine.smoothing(scales);
    const weight = smoothing * variationWeight(noise);
    const stepsPerSmoothing = clamp(Math.round(leastWeightHu / 1000 / weight), 1, merge.steps);
    this.step = (volume, turn) =>
      turn % stepsPerSmoothing === (stepsPerSmoothing - 1) >> 1
        ? engine.scope(() =>
            smooth(data.stepFrom(volume, turn), dualStep, stepsPerSmoothing * data.step * weight),
          )
        : this.plainStep(volume, turn);
  }

  warmUp(start: T): T {
    return this.descend(start, this.merge.warmUp);
  }

  /** `start` stays the caller's. */
  descend(start: T, steps = this.merge.steps, step = this.step): T {
    const { engine, merge } = this;
    let volume = fista(engine, start, steps, step, merge.damping ?? USUAL_DAMPING);
    for (let k = 0; k < merge.settle; k++) {
      const before = volume;
      volume = step([[1, before]], steps + k);
      engine.release(before);
    }
    return volume;
  }

  /** The result, from the last z, which it releases. The CNN smooths away measured detail along with the noise. */
  close(z: T): T {
    const { engine, trust } = this;
    const { closing, smoothClosing = true } = this.merge;
    const fitted = this.descend(z, closing, smoothClosing ? this.step : this.plainStep);
    const result = engine.combine([
      [1 - trust, z],
      [trust, fitted],
    ]);
    engine.release(z, fitted);
    return result;
  }
}
