/** Trains a model of format 2. */
import type { Weights } from '../engines/cnn';
import { alignedCopy } from '../engines/cpu/conv-net';
import { meanScore } from '../evaluation/score';
import { readNetwork, writeModel } from '../reconstruct/models/model-folder';
import { modelNamed } from '../reconstruct/models/registry';
import { designShapes, LAST_LAYER, type Network } from '../reconstruct/network/design';
import type { CtImages } from '../simulation/anatomy';
import { ShortarcError } from '../support/errors';
import { Random } from '../support/random';
import { quantile } from '../support/statistics';
import { casesOf } from './cases';
import { Checkpoint, fingerprint, type Saved } from './checkpoint';
import { descend, type Descent } from './descend';
import { freshOptimizer } from './optimizer';
import { beamProfileOf, checkOwnScans } from './own-scanner';
import { paceOf } from './pace';
import { patientsOf, splitByPatient } from './patients';
import type { Progress } from './progress';
import { initialWeights } from './random-weights';
import type { Recipe } from './recipe';
import { validateOn, type Validation } from './validation';

const FORMAT_VERSION = 2;
const STREAM = 1;
/** A patient with few slices may be another's alias, or the only one of a body part. */
const VOLUME_RANK = 0.75;
/** The last layer's channels that give the logarithm of the error. */
const ERROR_CHANNELS = [4, 8];

export interface TrainOptions {
  /** Where `startFrom` is looked for, before the shipped models. */
  modelDirs?: string[];
  /** A calibration folder of the scanner that the mix describes. Its bowtie shapes the noise. */
  calibration?: string;
  /** Of processor time. The run is fitted into them, whatever its recipe's `steps`. */
  minutes?: number;
  onProgress?: (progress: Progress) => void;
}

/** Trains a model into `folder`, or carries on with the run that is there. */
export async function train(
  series: readonly CtImages[],
  recipe: Recipe,
  folder: string,
  options: TrainOptions = {},
): Promise<void> {
  const { name, range, seed, validationScans, startFrom } = recipe;
  const { calibration, minutes, onProgress = () => {} } = options;
  checkOwnScans(recipe, FORMAT_VERSION);
  const drawn = {
    ...recipe,
    beamProfile: calibration === undefined ? undefined : beamProfileOf(calibration, recipe),
  };
  const { design, weights: first } = firstNetwork(recipe, options);
  const checkpoint = new Checkpoint<Saved & Descent>(folder, {
    formatVersion: FORMAT_VERSION,
    identity: JSON.stringify({ ...drawn, steps: 0, data: fingerprint(series) }),
    weights: first,
    mean: alignedCopy(first),
    step: 0,
    optimizers: { image: freshOptimizer(), spectrum: freshOptimizer() },
  });
  const { state } = checkpoint;
  state.weights = alignedCopy(state.weights);
  const [training, validation] = splitByPatient(series, validationScans > 0, VOLUME_RANK);
  const save = (weights: Weights, scores?: object): void => {
    const record = {
      seed,
      steps: state.step,
      processorSeconds: Math.round(state.processorSeconds ?? 0),
      startFrom,
      patients: patientsOf(training).length,
      validation: scores,
    };
    writeModel(folder, { name, range, design, training: record }, weights);
  };

  const onScan = (done: number, total: number): void => onProgress({ stage: 'simulate', done, total });
  await descend(
    { series: training, recipe: drawn },
    design,
    state,
    paceOf(state, recipe.steps, minutes),
    onScan,
    (loss, steps) => {
      if (checkpoint.isDue || state.step === steps) {
        checkpoint.save();
        save(state.mean);
      }
      onProgress({ stage: 'train', done: state.step, total: steps, loss });
    },
  );
  if (validationScans === 0) return save(state.mean);

  const caseAt = casesOf(validation, drawn, 'validation');
  const cases = Array.from({ length: validationScans }, (_, index) => caseAt(index));
  const validate = (weights: Weights): Validation[] =>
    cases.map((simulated) => validateOn(simulated, { design, weights }));
  const errorFactor = quantile(
    validate(state.mean).map((one) => one.errorFactor),
    0.5,
  );
  const scaled = alignedCopy(state.mean);
  const bias = scaled[`${LAST_LAYER}/bias`].values.subarray(...ERROR_CHANNELS);
  bias.set(bias.map((value) => value + Math.log(errorFactor)));
  // The uncertainty steers the merges, so scaling it changes the scores a little.
  const each = validate(scaled);
  save(scaled, { ...meanScore(each), errorFactor });
  onProgress({ stage: 'validate', each, ...meanScore(each) });
}

function firstNetwork({ design, startFrom, seed }: Recipe, { modelDirs }: TrainOptions): Network {
  if (design) return { design, weights: initialWeights(designShapes(design), new Random(seed, STREAM)) };
  const network = readNetwork(modelNamed(startFrom?.model as string, modelDirs));
  if ('design' in network) return network;
  throw new ShortarcError(
    'invalid-option',
    `training recipe: startFrom: ${startFrom?.model} is not of format 2`,
  );
}
