/** The paper's training: Adam through all blocks, projector included, on a loss with an image and a spectrum term. */
import type { Scalar, Tensor } from '@tensorflow/tfjs';
import type { Weights } from '../../engines/cnn';
import { Frames } from '../../engines/tensorflow/frames';
import { applyGraph, type Parameters } from '../../engines/tensorflow/layers';
import { DEVICE, tf } from '../../engines/tensorflow/runtime';
import { CHUNK_BYTES, TensorflowEngine } from '../../engines/tensorflow/tensorflow-engine';
import { volumeShape } from '../../geometry/geometry';
import type { Architecture, Part } from '../../reconstruct/format1/architecture';
import { graphOf } from '../../reconstruct/format1/graphs';
import { Unrolled } from '../../reconstruct/format1/unrolled';
import { mergeName, networkShapes, partOf, partPrefix } from '../../reconstruct/format1/weight-names';
import type { Case } from '../../simulation/random-case';
import { Random } from '../../support/random';
import { poseCase } from './example';
import { followMoments, lossAndGradients } from '../gradients';
import { initialWeights } from '../random-weights';
import { directions, type Gradients } from '../optimizer';
import type { Cases } from './pool';
import type { Run } from './run';
import { schedule, subtract } from '../weight-updates';

/** The paper's text has +0.1 for t2 and t3, which would climb the misfit. Its authors' code has these. */
const FIRST_MERGE_WEIGHTS = [1, -0.1, -0.1, 0.1];
const IMAGE_LOSS_SHARE = 0.5;
const MOMENT_STEPS = 10;

export function initialNetwork(architecture: Architecture, random: Random): Weights {
  const weights = initialWeights(networkShapes(architecture), random);
  for (let block = 0; block < architecture.blocks; block++)
    weights[mergeName(architecture, block)].values.set(FIRST_MERGE_WEIGHTS);
  return weights;
}

/** The loss on one case and its gradients, with the moments that batch normalisation met. */
export function endToEndGradients(
  architecture: Architecture,
  weights: Weights,
  simulated: Case,
  projectsOnHost = false,
): { loss: number; gradients: Gradients; moments: Gradients } {
  const engine = new TensorflowEngine(CHUNK_BYTES, projectsOnHost);
  try {
    const { problem, truth } = poseCase(simulated);
    const steps = new Unrolled(engine, problem, architecture);
    const frames = { image: new Frames(steps.framings.image), spectrum: new Frames(steps.framings.spectrum) };
    const trueImage = engine.upload(truth, volumeShape(problem.geometry));
    const trueSpectrum = steps.spectrum(trueImage);
    const start = steps.start();
    const moments: Gradients = {};

    const lossOf = (parameters: Parameters): Scalar => {
      const cnn = (block: number, part: Part, channels: Tensor[]): Tensor =>
        frames[part].through(channels, (image, context) =>
          applyGraph(
            graphOf(architecture, part),
            partOf(parameters, block, part),
            image,
            context,
            (layer, mean, variance) => {
              moments[`${partPrefix(block, part)}${layer}/mean`] = mean.dataSync<'float32'>();
              moments[`${partPrefix(block, part)}${layer}/variance`] = variance.dataSync<'float32'>();
            },
          ),
        );
      for (let block = 0, iterate = start; ; block++) {
        const spectrum = steps.spectrum(iterate.u);
        const change = steps.spectrumChange(cnn(block, 'spectrum', [spectrum]));
        const channels = steps.imageChannels(iterate).map((blend) => engine.combine(blend));
        const z = steps.image(iterate, cnn(block, 'image', channels));
        if (block === architecture.blocks - 1) {
          const imageLoss = tf.mean(tf.squaredDifference(z, trueImage));
          const spectrumLoss = tf.mean(tf.squaredDifference(tf.add(spectrum, change), trueSpectrum));
          return tf.add(tf.mul(imageLoss, IMAGE_LOSS_SHARE), tf.mul(spectrumLoss, 1 - IMAGE_LOSS_SHARE));
        }
        iterate = steps.merge(iterate, z, change, tf.unstack(parameters[mergeName(architecture, block)]));
      }
    };
    return { ...lossAndGradients(weights, lossOf), moments };
  } finally {
    engine.close();
  }
}

export function trainEndToEnd(run: Run, cases: Cases): void {
  const { recipe, state } = run;
  const { architecture, seed, scans, learningRate } = recipe;
  if (state.block > 0) return;
  if (state.step === 0) state.weights = initialNetwork(architecture, new Random(seed));
  run.descend((step, steps) => {
    const { loss, gradients, moments } = endToEndGradients(
      architecture,
      state.weights,
      cases.training(step % scans),
      DEVICE !== 'gpu',
    );
    subtract(
      state.weights,
      directions(state.optimizer, state.weights, gradients, () => false),
      learningRate * schedule(step, steps),
    );
    followMoments(state.weights, moments, Math.min(MOMENT_STEPS, step + 1));
    return loss;
  });
  run.finishBlock();
}
