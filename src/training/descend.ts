/** The training loop of format 2: one CNN for all blocks, on a replay pool that follows its weights. */
import type { Weights } from '../engines/cnn';
import { addScaled } from '../engines/cpu/arithmetic';
import {
  CONTEXT_CHANNELS,
  imageNet,
  type Design,
  spectrumNet,
  weightsOf,
} from '../reconstruct/network/design';
import { SPECTRUM_SCALE } from '../reconstruct/network/spectrum';
import { Random } from '../support/random';
import { cropLoss } from './crop-loss';
import { halfTurn } from './crops';
import { Learner } from './learner';
import { type OptimizerState, scaleValues } from './optimizer';
import type { Timed } from './pace';
import type { Replay } from './replay';
import { ReplayPool, type Setup } from './replay-pool';

export interface Descent extends Timed {
  weights: Weights;
  /** Their running mean, which has less of the last steps' noise. The pool follows it, and it is the model. */
  mean: Weights;
  optimizers: Record<'image' | 'spectrum', OptimizerState>;
}

const STREAM = 3;
/** A usual crop has a loss below 1. One far above it would rule the momentum for many steps. */
const OUTLIER_LOSS = 2;
/** Res_ς gains little, so it gets one step in so many, on a few planes. */
const SPECTRUM = { every: 8, planes: 8 };
/** Of the context's first channels: the three of the missing directions, the three of the scan, and the noise. */
const CONTEXT_JITTER = [0.08, 0.05, 0.05, 0.2, 0.3, 0.2, 0.1];
const WARM_UP_STEPS = 200;
const MEAN_STEPS = 400;
/** The learning rate falls to nothing over this last share of a run. Before that, a run's length can be changed. */
const DECAY_SHARE = 0.6;
/** A run starts, or starts again, once this share of its pool is filled. */
const FIRST_FILL = 0.1;

/** Takes the steps that are left. `onScan` follows the first scans, and `onStep` gets each step's loss. */
export async function descend(
  setup: Setup,
  design: Design,
  state: Descent,
  stepsInAll: () => number,
  onScan: (done: number, total: number) => void,
  onStep: (loss: number, steps: number) => void,
): Promise<void> {
  const { seed, stepsPerScan, poolScans, pixelsPerStep, learningRate } = setup.recipe;
  const { weights, mean } = state;
  const [image, spectrum] = [
    imageNet(design),
    design.spectrumWidth ? spectrumNet(design.spectrumWidth) : undefined,
  ];
  const imageLearner = new Learner(image, weightsOf(image, weights), state.optimizers.image);
  const spectrumLearner =
    spectrum && new Learner(spectrum, weightsOf(spectrum, weights), state.optimizers.spectrum);
  const ahead = Math.ceil(FIRST_FILL * poolScans);
  const first = Math.floor(state.step / stepsPerScan);
  const pool = new ReplayPool(setup, { design, weights: mean }, first);
  try {
    for (let scans = first, steps = stepsInAll(); state.step < steps;) {
      const { step } = state;
      for (; scans < Math.floor(step / stepsPerScan) + ahead; scans++) {
        await pool.renew();
        if (scans < first + ahead) onScan(scans - first + 1, ahead);
      }
      const random = new Random(seed, STREAM, step);
      const warm = Math.min(1, (step + 1) / Math.min(WARM_UP_STEPS, steps / 4));
      const rate = learningRate * warm * Math.min(1, (1 - step / steps) / DECAY_SHARE);
      const loss = addCrops(imageLearner, pool, pixelsPerStep, random);
      if (!Number.isFinite(loss)) throw new Error('the training loss is not finite: lower the learning rate');
      imageLearner.step(rate);
      if (spectrumLearner && step % SPECTRUM.every === 0) {
        addSpectra(spectrumLearner, pool, random);
        spectrumLearner.step(rate);
      }
      const share = Math.max(1 / MEAN_STEPS, Math.min(1, 10 / (step + 1)));
      for (const [name, { values }] of Object.entries(mean))
        addScaled(values, 1 - share, values, share, weights[name].values);
      state.step++;
      onStep(loss, (steps = stepsInAll()));
    }
  } finally {
    await pool.close();
  }
}

function addCrops(learner: Learner, { crops }: Replay, wanted: number, random: Random): number {
  let [pixels, sum] = [0, 0];
  while (pixels < wanted) {
    const crop = random.pick(crops);
    halfTurn(crop);
    learner.add({ ...crop, context: jittered(crop.context, random) }, ([change, logError]) => {
      const { loss, slopes } = cropLoss(crop, change, logError);
      const factor = Math.min(1, OUTLIER_LOSS / loss) / wanted;
      for (const slope of slopes) scaleValues(slope, factor);
      sum += loss * change.length;
      return slopes;
    });
    pixels += crop.truth.length;
  }
  return sum / pixels;
}

/** Exact values would tell the network which scan of the pool it is looking at. */
function jittered(context: Float32Array, random: Random): Float32Array {
  const result = context.slice();
  CONTEXT_JITTER.forEach((deviation, channel) => {
    const shift = deviation * random.normal();
    for (let at = channel; at < result.length; at += CONTEXT_CHANNELS) result[at] += shift;
  });
  return result;
}

function addSpectra(learner: Learner, { spectra }: Replay, random: Random): void {
  for (let plane = 0; plane < SPECTRUM.planes; plane++) {
    const sample = random.pick(spectra);
    const weight = (SPECTRUM_SCALE / sample.typicalError) ** 2;
    learner.add(sample, ([output]) => [output.map((value, at) => weight * (value - sample.wanted[at]))]);
  }
}
