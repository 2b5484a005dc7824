import type { Scalar } from '@tensorflow/tfjs';
import type { Weight, Weights } from '../engines/cnn';
import type { Parameters } from '../engines/tensorflow/layers';
import { tf } from '../engines/tensorflow/runtime';
import { sizeOf } from '../geometry/geometry';
import { FIRST_LAYER, LAST_LAYER } from '../reconstruct/network/architecture';
import type { Random } from '../support/random';
import type { Gradients } from './optimizer';

const WARM_UP_STEPS = 30;
/** How much faster the first layer learns differences between neighbouring pixels than their mean. */
const DETAIL_GAIN = 4;

/** Batch normalisation's running moments are measured, not learned. */
const isLearned = (name: string): boolean => !/\/(mean|variance)$/.test(name);

export function lossAndGradients(
  weights: Weights,
  lossOf: (parameters: Parameters) => Scalar,
): { loss: number; gradients: Gradients } {
  const names = Object.keys(weights).filter(isLearned);
  const gradients: Gradients = {};
  const loss = tf.tidy(() => {
    const tensors = names.map((name) => tf.tensor(weights[name].values, weights[name].shape));
    const { value, grads } = tf
      .engine()
      .gradients(
        () => lossOf(Object.fromEntries(names.map((name, k) => [name, tensors[k]]))),
        tensors,
        undefined,
        true,
      );
    // A weight that the loss does not reach has no gradient.
    grads.forEach((gradient, k) => gradient && (gradients[names[k]] = gradient.dataSync<'float32'>()));
    return value.dataSync()[0];
  });
  if (!Number.isFinite(loss)) throw new Error('the training loss is not finite: lower the learning rate');
  return { loss, gradients };
}

/** A short ramp up, then a straight line down to nothing. */
export function schedule(step: number, steps: number): number {
  return Math.min((step + 1) / Math.min(WARM_UP_STEPS, steps / 4), 1) * (1 - step / steps);
}

export function scale(gradients: Gradients, factor: number): void {
  for (const values of Object.values(gradients)) for (let i = 0; i < values.length; i++) values[i] *= factor;
}

export function subtract(weights: Weights, steps: Gradients, rate: number, decay = 0): void {
  for (const [name, step] of Object.entries(steps)) {
    const { values } = weights[name];
    for (let i = 0; i < values.length; i++) values[i] -= rate * (step[i] + decay * values[i]);
  }
}

/** Random kernels that keep the signal's size. The last layer starts at zero, so a new CNN changes nothing. */
export function initialWeights(shapes: Record<string, number[]>, random: Random): Weights {
  const initial = (name: string, shape: number[]): Weight => {
    const values = new Float32Array(sizeOf(shape));
    if (/\/(scale|variance)$/.test(name)) values.fill(1);
    if (name.endsWith('/kernel') && !name.endsWith(`${LAST_LAYER}/kernel`)) {
      const deviation = Math.sqrt(shape[3] / values.length) * (name.endsWith('b/kernel') ? 0.5 : 1);
      values.forEach((_, i) => (values[i] = deviation * random.normal()));
    }
    return { shape, values };
  };
  return Object.fromEntries(Object.entries(shapes).map(([name, shape]) => [name, initial(name, shape)]));
}

/**
 * Noise and streaks are a fiftieth of the image that they lie on. Applied to both the gradient and the step of the
 * first kernel, this trains it as if the image's detail were given DETAIL_GAIN times larger.
 */
export function favourDetail(weights: Weights, steps: Gradients): Gradients {
  const name = `${FIRST_LAYER}/kernel`;
  const [height, width, from, to] = weights[name].shape;
  const [taps, values] = [height * width, steps[name]];
  for (let output = 0; output < to; output++) {
    let mean = 0;
    for (let tap = 0; tap < taps; tap++) mean += values[tap * from * to + output] / taps;
    for (let at = output; at < values.length; at += from * to)
      values[at] = mean + DETAIL_GAIN * (values[at] - mean);
  }
  return steps;
}
