import type { Tensor4D } from '@tensorflow/tfjs';
import { messageOf } from '../../support/errors';
import { HAS_OPERATIONS, tf } from './runtime';
import { KERNEL_TOLERANCE, kernelDifferences } from './trials';

let finding: { fault?: string } | undefined;

/**
 * Why the device cannot compute, if it cannot. TensorFlow lists a card as soon as the CUDA libraries open, but
 * starts cuDNN and cuBLAS, and compiles some kernels, only when an operation first needs them.
 */
export function deviceFault(): string | undefined {
  return (finding ??= { fault: probe() }).fault;
}

function probe(): string | undefined {
  try {
    const [angle] = tf.tidy(() => {
      const ones = tf.floor(tf.fill([1, 2, 2, 1], 1.5)) as Tensor4D;
      const fours = tf.conv2d(ones, tf.fill([3, 3, 1, 1], 1) as Tensor4D, 1, 'same');
      const square = tf.reshape(fours, [2, 2]);
      return tf.atan2(tf.rsqrt(tf.matMul(square, square)), tf.sqrt(tf.div(1 / 8, square))).dataSync();
    });
    if (!(Math.abs(angle - Math.PI / 4) < 1e-4)) return `it computed ${angle} for π/4`;
    const differences = Object.entries(HAS_OPERATIONS ? kernelDifferences() : {});
    const wrong = differences.find(([, difference]) => !(difference < KERNEL_TOLERANCE));
    return wrong && `its ${wrong[0]} operation differs from the cpu engine by ${wrong[1].toPrecision(2)}`;
  } catch (error) {
    return messageOf(error).replaceAll('\n', ' ');
  }
}
