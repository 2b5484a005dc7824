/** The training loop of format 2: one CNN for all blocks, on a replay pool that follows its weights. */
import type { Weights } from '../engines/cnn';
import { imageNet, type Network, spectrumNet, weightsOf } from '../reconstruct/network/design';
import { SPECTRUM_SCALE } from '../reconstruct/network/spectrum';
import { Random } from '../support/random';
import { cropLoss } from './crop-loss';
import { halfTurn } from './crops';
import { Learner } from './learner';
import { type OptimizerState, scaleValues } from './optimizer';
import type { Replay } from './replay';
import { ReplayPool, type Setup } from './replay-pool';

export interface Descent {
  weights: Weights;
  /** The steps that are done. */
  step: number;
  optimizers: Record<'image' | 'spectrum', OptimizerState>;
}

const STREAM = 3;
/** A usual crop has a loss below 1. One far above it would rule the momentum for many steps. */
const OUTLIER_LOSS = 2;
/** Res_ς gains little, so it gets one step in so many, on a few planes. */
const SPECTRUM = { every: 8, planes: 8 };
const WARM_UP_STEPS = 200;
/** The learning rate falls to nothing over this last share of a run. Before that, a run's length can be changed. */
const DECAY_SHARE = 0.6;
/** A run starts, or starts again, once this share of its pool is filled. */
const FIRST_FILL = 0.25;

/** Takes the steps that are left. `onScan` follows the first scans, and `onStep` gets each step's loss. */
export async function descend(
  setup: Setup,
  network: Network,
  state: Descent,
  onScan: (done: number, total: number) => void,
  onStep: (loss: number) => void,
): Promise<void> {
  const { seed, steps, stepsPerScan, poolScans, pixelsPerStep, learningRate } = setup.recipe;
  const { design, weights } = network;
  const [image, spectrum] = [imageNet(design), design.spectrumWidth ? spectrumNet(design.spectrumWidth) : undefined];
  const imageLearner = new Learner(image, weightsOf(image, weights), state.optimizers.image);
  const spectrumLearner = spectrum && new Learner(spectrum, weightsOf(spectrum, weights), state.optimizers.spectrum);
  const ahead = Math.ceil(FIRST_FILL * poolScans);
  const first = Math.floor(state.step / stepsPerScan);
  const pool = new ReplayPool(setup, network, first);
  try {
  for (let scans = first; state.step < steps; ) {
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
    state.step++;
    onStep(loss);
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
    learner.add(crop, ([change, logError]) => {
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

function addSpectra(learner: Learner, { spectra }: Replay, random: Random): void {
  for (let plane = 0; plane < SPECTRUM.planes; plane++) {
    const sample = random.pick(spectra);
    const weight = (SPECTRUM_SCALE / sample.typicalError) ** 2;
    learner.add(sample, ([output]) => [output.map((value, at) => weight * (value - sample.wanted[at]))]);
  }
}
