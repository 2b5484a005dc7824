/** Total variation with non-negativity. */
import type { Engine, Tensor } from '../../engines/engine';
import { viewGapVoxels } from '../../geometry/coverage';
import { clamp } from '../../support/statistics';
import type { Problem } from '../prepare/problem';
import { DataTerm } from '../solver/data-term';
import { solveFading } from '../solver/haze';
import { solve } from '../solver/solver';
import { variationPrior, variationWeight } from '../solver/variation';
import type { ReconstructOptions } from '../types';
import { analytic } from './fbp';
import { imageNoise, trustOf } from './image-noise';
import { oversharpness, voxelMeans } from './voxel-means';

export const TV_ITERATIONS = 280;
/** Views that part by more than this over the grid's width leave streaks, which raise the floor. */
const [DENSE_GAP_VOXELS, STREAK_POWER, MOST_FOR_STREAKS] = [4.5, 1.6, 3];
/** A heavy weight fills the missing wedge soonest, and a light one keeps the detail. So it falls from this multiple. */
const FIRST_WEIGHT = 8;
/** The share of the run over which it falls. */
const FALLING = 0.9;
/** The last weight, as a share of `variationWeight`. All were chosen on training patients. */
const LAST_WEIGHT = 0.4;

function weightFor(problem: Problem, misfitMm: number): number {
  const gapVoxels = viewGapVoxels(problem.geometry, problem.output);
  const streaks = clamp((gapVoxels / DENSE_GAP_VOXELS) ** STREAK_POWER, 1, MOST_FOR_STREAKS);
  return variationWeight(imageNoise(problem, misfitMm), streaks);
}

export function totalVariation<T extends Tensor>(
  engine: Engine<T>,
  problem: Problem,
  { tvWeight = 1, tvIterations = TV_ITERATIONS, onProgress }: ReconstructOptions = {},
): T {
  const data = new DataTerm(engine, problem, { sharpness: trustOf(imageNoise(problem)) });
  let [weight, lastMisfitMm] = [weightFor(problem, 0), 0];
  const prior = variationPrior(
    engine,
    problem.geometry,
    (done) => tvWeight * LAST_WEIGHT * weight * FIRST_WEIGHT ** Math.max(0, 1 - done / FALLING),
  );
  const onRound = (misfitMm: number): void => {
    [weight, lastMisfitMm] = [weightFor(problem, misfitMm), misfitMm];
  };
  const start = analytic(engine, problem);
  const run = { steps: tvIterations, prior, onRound, onStep: onProgress };
  const fitted = problem.truncated
    ? solveFading(engine, problem, data, start, run)
    : solve(engine, data, start, run);
  data.release();
  engine.release(start);
  const result = voxelMeans(engine, problem.geometry, fitted, oversharpness(problem, lastMisfitMm));
  engine.trim();
  return result;
}
