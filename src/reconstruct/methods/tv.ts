/**
 * Total variation with non-negativity: FISTA on the data term, with the TV step solved on its dual (Chambolle, 2004).
 * The dual carries over from step to step, so one round each is enough.
 */
import type { Engine, Tensor } from '../../engines/engine';
import { viewGapVoxels } from '../../geometry/coverage';
import { volumeShape } from '../../geometry/geometry';
import { clamp } from '../../support/statistics';
import type { Problem } from '../prepare/problem';
import { DataTerm } from '../solver/data-term';
import { fista } from '../solver/fista';
import { variationOf, variationWeight } from '../solver/variation';
import type { ReconstructOptions } from '../types';
import { analytic } from './fbp';
import { imageNoise } from './image-noise';

export const TV_ITERATIONS = 200;
/** Views that part by more than this over the grid's width leave streaks, which raise the floor. */
const [DENSE_GAP_VOXELS, STREAK_POWER, MOST_FOR_STREAKS] = [4.5, 1.6, 3];

function weightFor(problem: Problem): number {
  const gapVoxels = viewGapVoxels(problem.geometry, problem.output);
  const streaks = clamp((gapVoxels / DENSE_GAP_VOXELS) ** STREAK_POWER, 1, MOST_FOR_STREAKS);
  return variationWeight(imageNoise(problem), streaks);
}

export function totalVariation<T extends Tensor>(
  engine: Engine<T>,
  problem: Problem,
  { tvWeight = 1, tvIterations = TV_ITERATIONS, onProgress }: ReconstructOptions = {},
): T {
  const { geometry } = problem;
  const data = new DataTerm(engine, problem);
  const { scales, dualStep } = variationOf(geometry);
  const { addDivergence, ascend } = engine.differences(scales);
  const bound = data.step * tvWeight * weightFor(problem);
  const [ny, nx, nz] = volumeShape(geometry);

  let field = engine.zeros([scales.length * ny, nx, nz]);
  let done = 0;
  const start = analytic(engine, problem);
  const result = fista(engine, start, tvIterations, (volume) => {
    const [denoised, next] = engine.scope(() => {
      const stepped = data.stepFrom(volume);
      const moved = ascend(field, addDivergence(stepped, field), dualStep, bound);
      return [addDivergence(stepped, moved), moved];
    });
    engine.release(field);
    field = next;
    onProgress?.(++done / tvIterations);
    return denoised;
  });
  engine.release(start, field);
  return result;
}
