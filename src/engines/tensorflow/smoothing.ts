import type { Tensor } from '@tensorflow/tfjs';
import type { Smooth } from '../engine';
import { div, maximum, mul } from './arithmetic';
import { mayFuse, operation } from './operations';
import { tf } from './runtime';

function part(input: Tensor, axis: number, first: number, length: number): Tensor {
  const onAxis = (value: number, otherwise: number): number[] =>
    input.shape.map((_, k) => (k === axis ? value : otherwise));
  return tf.slice(input, onAxis(first, 0), onAxis(length, -1));
}

export function smoothing(scales: readonly number[]): Smooth<Tensor> {
  return (volume, step, bound) =>
    mayFuse()
      ? operation('Smooth', [volume], {
          integers: [...volume.shape, Number(scales.length > 2)],
          reals: [scales[0], scales[1], scales[2] ?? 0, step, bound],
        })
      : tf.tidy(() => stepByStep(scales, volume, step, bound));
}

/** From TensorFlow's own operations, which have gradients and need no build. */
function stepByStep(scales: readonly number[], volume: Tensor, step: number, bound: number): Tensor {
  const slopes = scales.map((scale, axis) => {
    const length = volume.shape[axis] ?? 1;
    const next = part(tf.concat([volume, part(volume, axis, length - 1, 1)], axis), axis, 1, length);
    return mul(tf.sub(next, volume), step * scale);
  });
  const shrink = div(bound, maximum(tf.sqrt(tf.addN(slopes.map((slope) => tf.square(slope)))), bound));
  const gains = slopes.map((slope, axis) => {
    const flow = mul(slope, shrink);
    const padded = tf.concat([tf.zerosLike(part(flow, axis, 0, 1)), flow], axis);
    return mul(tf.sub(flow, part(padded, axis, 0, flow.shape[axis] ?? 1)), scales[axis]);
  });
  return tf.relu(tf.addN([volume, ...gains]));
}
