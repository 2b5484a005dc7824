/** Trains a network that only cleans an FBP, by Adam on its own paper's loss. */
import type { Scalar, Tensor4D } from '@tensorflow/tfjs';
import { type CnnGraph, type Weights, weightShapes } from '../../engines/cnn';
import { applyGraph, type Parameters } from '../../engines/tensorflow/layers';
import { tf } from '../../engines/tensorflow/runtime';
import { writeModel } from '../../reconstruct/models/model-folder';
import { LAST_LAYER } from '../../reconstruct/network/design';
import { type PostProcessor, postProcessorGraph } from '../../reconstruct/post-processors/presets';
import type { CtImages } from '../../simulation/anatomy';
import { Random } from '../../support/random';
import { casesOf } from '../cases';
import { Checkpoint, fingerprint, type Saved } from '../checkpoint';
import { followMoments, lossAndGradients } from '../gradients';
import { directions, freshOptimizer, type Gradients, type OptimizerState } from '../optimizer';
import { checkOwnScans } from '../own-scanner';
import { paceOf, type Timed } from '../pace';
import { patientsOf } from '../patients';
import type { Progress } from '../progress';
import { initialWeights } from '../random-weights';
import { schedule, subtract } from '../weight-updates';
import { multiScaleSsim } from './multi-scale-ssim';
import { batchOf, type Pair, pairsOf } from './pairs';
import type { Recipe } from './recipe';

const FORMAT_VERSION = 3;
const STREAM = { weights: 1, batches: 3 };
const MOMENT_STEPS = 100;
/** A run starts, or starts again, once this share of its pool is filled. */
const FIRST_FILL = 0.1;

/** `lastBias` keeps a last ReLU alive, where no shortcut does. */
const METHODS: Record<
  PostProcessor['preset'],
  { patchPixels: number; ssimWeight: number; lastBias: number }
> = {
  'red-cnn': { patchPixels: 55, ssimWeight: 0, lastBias: 0 },
  fbpconvnet: { patchPixels: Infinity, ssimWeight: 0, lastBias: 0 },
  'dd-net': { patchPixels: Infinity, ssimWeight: 0.1, lastBias: 0.1 },
};

interface State extends Saved, Timed {
  weights: Weights;
  optimizer: OptimizerState;
}

/** Trains a model into `folder`, or carries on with the run that is there. */
export function train(
  series: readonly CtImages[],
  recipe: Recipe,
  folder: string,
  { minutes, onProgress }: { minutes?: number; onProgress?: (progress: Progress) => void } = {},
): void {
  const { name, range, seed, postProcessor, stepsPerScan, poolScans, pixelsPerStep, learningRate } = recipe;
  checkOwnScans(recipe, FORMAT_VERSION);
  const [graph, { patchPixels, ssimWeight, lastBias }] = [
    postProcessorGraph(postProcessor),
    METHODS[postProcessor.preset],
  ];
  const first = initialWeights(weightShapes(graph), new Random(seed, STREAM.weights));
  first[`${LAST_LAYER}/bias`].values.fill(lastBias);
  const checkpoint = new Checkpoint<State>(folder, {
    formatVersion: FORMAT_VERSION,
    identity: JSON.stringify({ ...recipe, steps: 0, data: fingerprint(series) }),
    weights: first,
    step: 0,
    optimizer: freshOptimizer(),
  });
  const { state } = checkpoint;
  const { weights, optimizer } = state;
  const [caseAt, stepsInAll] = [casesOf(series, recipe, 'training'), paceOf(state, recipe.steps, minutes)];
  const pool: Pair[][] = [];
  let scans = Math.floor(state.step / stepsPerScan);
  for (let total = stepsInAll(); state.step < total;) {
    const { step } = state;
    for (; scans < Math.floor(step / stepsPerScan) + FIRST_FILL * poolScans; scans++)
      if (pool.push(pairsOf(caseAt(scans), graph.multiple)) > poolScans) pool.shift();
    const batch = batchOf(pool.flat(), pixelsPerStep, patchPixels, new Random(seed, STREAM.batches, step));
    const moments: Gradients = {};
    const { loss, gradients } = lossAndGradients(weights, (parameters) =>
      lossOf(graph, parameters, batch, ssimWeight, moments),
    );
    subtract(
      weights,
      directions(optimizer, weights, gradients, () => false),
      learningRate * schedule(step, total),
    );
    followMoments(weights, moments, Math.min(MOMENT_STEPS, 1 + step / 10));
    state.step++;
    total = stepsInAll();
    if (checkpoint.isDue || state.step === total) checkpoint.save();
    onProgress?.({ stage: 'train', done: state.step, total, loss });
  }
  const processorSeconds = Math.round(state.processorSeconds ?? 0);
  const training = { seed, steps: state.step, processorSeconds, patients: patientsOf(series).length };
  writeModel(folder, { name, range, postProcessor, training }, weights);
}

/** `moments` gains those that batch normalisation met. */
function lossOf(
  graph: CnnGraph,
  parameters: Parameters,
  { height, width, ...batch }: Pair,
  ssimWeight: number,
  moments: Gradients,
): Scalar {
  const [fbp, truth] = [batch.fbp, batch.truth].map((values) =>
    tf.tensor4d(values, [values.length / (height * width), height, width, 1]),
  );
  const image = applyGraph(graph, parameters, fbp, undefined, (layer, mean, variance) => {
    moments[`${layer}/mean`] = mean.dataSync<'float32'>();
    moments[`${layer}/variance`] = variance.dataSync<'float32'>();
  }) as Tensor4D;
  const squares = tf.mean<Scalar>(tf.squaredDifference(image, truth));
  return ssimWeight ? tf.add(squares, tf.mul(ssimWeight, tf.sub(1, multiScaleSsim(image, truth)))) : squares;
}
