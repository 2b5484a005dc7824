import type { Tensor } from '@tensorflow/tfjs';
import type { Differences } from '../engine';
import { add, div, maximum, mul } from './arithmetic';
import { mayFuse, operation, type OperationName } from './operations';
import { tf } from './runtime';

function part(input: Tensor, axis: number, first: number, length: number): Tensor {
  const onAxis = (value: number, otherwise: number): number[] =>
    input.shape.map((_, k) => (k === axis ? value : otherwise));
  return tf.slice(input, onAxis(first, 0), onAxis(length, -1));
}

export function differences(scales: readonly number[]): Differences<Tensor> {
  const apart = stepByStep(scales);
  const fused = (name: OperationName, inputs: Tensor[], ...reals: number[]): Tensor =>
    operation(name, inputs, {
      integers: [...inputs[0].shape, Number(scales.length > 2)],
      reals: [scales[0], scales[1], scales[2] ?? 0, ...reals],
    });
  return {
    addDivergence: (volume, field) =>
      mayFuse() ? fused('AddDivergence', [volume, field]) : apart.addDivergence(volume, field),
    ascend: (field, volume, step, bound) =>
      mayFuse() ? fused('Ascend', [volume, field], step, bound) : apart.ascend(field, volume, step, bound),
    smooth: (volume, step, bound) =>
      mayFuse() ? fused('Smooth', [volume], step, bound) : apart.smooth(volume, step, bound),
  };
}

/** From TensorFlow's own operations, which have gradients and need no build. */
function stepByStep(scales: readonly number[]): Differences<Tensor> {
  const own: Differences<Tensor> = {
    addDivergence: (volume, field) =>
      tf.tidy(() => {
        const flows = tf.split(field, scales.length).map((flow, axis) => {
          const length = flow.shape[axis] ?? 1;
          const shifted = part(
            tf.concat([tf.zerosLike(part(flow, axis, 0, 1)), flow], axis),
            axis,
            0,
            length,
          );
          return mul(tf.sub(flow, shifted), scales[axis]);
        });
        return tf.relu(tf.addN([volume, ...flows]));
      }),

    ascend: (field, volume, step, bound) =>
      tf.tidy(() => {
        const moved = tf.split(field, scales.length).map((flow, axis) => {
          const length = volume.shape[axis] ?? 1;
          const next = part(tf.concat([volume, part(volume, axis, length - 1, 1)], axis), axis, 1, length);
          return add(flow, mul(tf.sub(next, volume), step * scales[axis]));
        });
        const shrink = div(bound, maximum(tf.sqrt(tf.addN(moved.map((flow) => tf.square(flow)))), bound));
        return tf.concat(moved.map((flow) => mul(flow, shrink)));
      }),

    smooth: (volume, step, bound) =>
      tf.tidy(() => {
        const still = tf.concat(scales.map(() => tf.zerosLike(volume)));
        return own.addDivergence(volume, own.ascend(still, volume, step, bound));
      }),
  };
  return own;
}
