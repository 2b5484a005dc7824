import type { Scalar } from '@tensorflow/tfjs';
import type { Weights } from '../engines/cnn';
import type { Parameters } from '../engines/tensorflow/layers';
import { tf } from '../engines/tensorflow/runtime';
import type { Gradients } from './optimizer';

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

/** Moves batch normalisation's running moments towards a step's own. They then rest on about `steps` of them. */
export function followMoments(weights: Weights, moments: Gradients, steps: number): void {
  for (const [name, seen] of Object.entries(moments)) {
    const { values } = weights[name];
    seen.forEach((value, i) => (values[i] += (value - values[i]) / steps));
  }
}
