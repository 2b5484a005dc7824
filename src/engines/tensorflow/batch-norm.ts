import type { Tensor } from '@tensorflow/tfjs';
import { BATCH_NORM_EPSILON } from '../cnn';
import { add } from './arithmetic';
import { DEVICE, manyOutputs, tf } from './runtime';

/** Normalises each channel by the batch's own moments, which it reports, and scales it. It is differentiable. */
export function batchNormalised(
  input: Tensor,
  scale: Tensor,
  report: (mean: Tensor, variance: Tensor) => void,
): Tensor {
  if (DEVICE === 'javascript') {
    const { mean, variance } = tf.moments(input, [0, 1, 2]);
    report(mean, variance);
    return tf.mul(tf.sub(input, mean), tf.mul(scale, tf.rsqrt(add(variance, BATCH_NORM_EPSILON))));
  }
  // Built from its parts, it takes longer than the convolutions beside it.
  const settings = { epsilon: BATCH_NORM_EPSILON };
  return tf.customGrad((values, gains, save) => {
    const pair = [values, gains] as Tensor[];
    const [offset, none] = [tf.zeros(scale.shape), tf.zeros([0])];
    const [value, mean, variance, ...held] = manyOutputs(
      'FusedBatchNorm',
      settings,
      [...pair, offset, none, none],
      5,
    );
    report(mean, variance);
    (save as (kept: Tensor[]) => void)([...pair, ...held]);
    const gradFunc = (slope: Tensor, kept: Tensor[]): Tensor[] =>
      manyOutputs('FusedBatchNormGrad', settings, [slope, ...kept], 5).slice(0, 2);
    return { value, gradFunc };
  })(input, scale);
}
