import { plainFraming, type Weights } from '../../engines/cnn';
import type { Engine, Tensor } from '../../engines/engine';
import { analytic } from '../methods/fbp';
import type { Problem } from '../prepare/problem';
import { type PostProcessor, postProcessorGraph } from './presets';

export interface TrainedPostProcessor {
  postProcessor: PostProcessor;
  weights: Weights;
}

/** FBP, and then the CNN on each slice. */
export async function postProcess<T extends Tensor>(
  engine: Engine<T>,
  problem: Problem,
  { postProcessor, weights }: TrainedPostProcessor,
): Promise<T> {
  const graph = postProcessorGraph(postProcessor);
  const [columns, rows] = problem.geometry.grid.size;
  const [cnn, fbp] = [await engine.cnn(graph, weights), analytic(engine, problem)];
  const result = await cnn([[[1, fbp]]], plainFraming(rows, columns, graph.multiple));
  engine.release(fbp);
  return result;
}
