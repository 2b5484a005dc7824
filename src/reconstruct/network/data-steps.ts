/** What a FISTA merge does in place of the paper's t2 term. Its constants are part of the model format. */
import type { Engine, Tensor } from '../../engines/engine';
import { coverageOf, fieldRadiusMm } from '../../geometry/coverage';
import { toRadians } from '../../geometry/geometry';
import { clamp } from '../../support/statistics';
import { DataTerm, MOST_SUBSETS } from '../methods/data-term';
import { fista } from '../methods/fista';
import { imageNoise } from '../methods/image-noise';
import { variationOf } from '../methods/variation';
import type { Problem } from '../prepare/problem';
import type { Architecture } from './architecture';

type FistaMerge = Extract<Architecture['merge'], { kind: 'fista' }>;

const USUAL_DAMPING = 1.5;
/** In units of water. At this much noise, the result lies half way between the last z and its fit to the data. */
const EVEN_NOISE = 0.008;
/** The weight of total variation at a `smoothing` of 1, in units of water: a floor, and a share of the noise. */
const [LEAST_SMOOTHING, SMOOTHING_PER_NOISE] = [2e-4, 0.1];

/** Of the object's estimated width to that of the field of view. */
const INTERIOR_RATIO = 1.5;

export function isInterior({ truncated, geometry }: Problem): boolean {
  const { size, voxelMm } = geometry.grid;
  const widthMm = Math.max(size[0] * voxelMm[0], size[1] * voxelMm[1]);
  return truncated && widthMm > INTERIOR_RATIO * 2 * fieldRadiusMm(geometry);
}

/** With little damping, sharpened steps on sparse subsets ring. */
export function mostSubsetsFor(
  { geometry }: Problem,
  { mostSubsets = MOST_SUBSETS, mostGapVoxels = Infinity }: FistaMerge,
): number {
  const [nx, ny] = geometry.grid.size;
  const gapVoxels = toRadians(coverageOf(geometry.anglesDeg).stepDeg) * Math.max(nx, ny);
  return clamp(Math.floor(mostGapVoxels / gapVoxels), 1, mostSubsets);
}

export class DataSteps<T extends Tensor> {
  /** From 0 to 1: how far the data may be followed into their noise. */
  readonly trust: number;
  private readonly step: (volume: T, turn: number) => T;

  constructor(
    private readonly engine: Engine<T>,
    problem: Problem,
    private readonly merge: FistaMerge,
  ) {
    const { viewsPerStep, sharpen, smoothing = 0 } = merge;
    const noise = imageNoise(problem);
    this.trust = EVEN_NOISE / (EVEN_NOISE + noise);
    const data = new DataTerm(engine, problem, viewsPerStep, {
      mostSubsets: mostSubsetsFor(problem, merge),
      sharpness: sharpen ? this.trust : 0,
    });
    const { scales, dualStep } = variationOf(problem.geometry);
    const { smooth } = engine.differences(scales);
    const bound = smoothing * data.step * (LEAST_SMOOTHING + SMOOTHING_PER_NOISE * noise);
    this.step = (volume, turn) =>
      smoothing
        ? engine.scope(() => smooth(data.stepFrom(volume, turn), dualStep, bound))
        : data.stepFrom(volume, turn, 0);
  }

  warmUp(start: T): T {
    return this.descend(start, this.merge.warmUp);
  }

  /** `start` stays the caller's. */
  descend(start: T, steps = this.merge.steps): T {
    const { engine, merge } = this;
    let volume = fista(engine, start, steps, this.step, merge.damping ?? USUAL_DAMPING);
    for (let k = 0; k < merge.settle; k++) {
      const before = volume;
      volume = this.step(before, steps + k);
      engine.release(before);
    }
    return volume;
  }

  /** The result, from the last z, which it releases. The CNN smooths away measured detail along with the noise. */
  close(z: T): T {
    const { engine, trust } = this;
    const fitted = this.descend(z, this.merge.closing);
    const result = engine.combine([
      [1 - trust, z],
      [trust, fitted],
    ]);
    engine.release(z, fitted);
    return result;
  }
}
