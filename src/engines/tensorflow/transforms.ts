/** The column filter and the Fourier transform as matrix products: TensorFlow.js has no 2-D FFT. */
import type { Tensor } from '@tensorflow/tfjs';
import type { Fourier, Operator } from '../engine';
import { nextPowerOfTwo } from '../spectrum';
import type { Chunks } from './chunks';
import { linear } from './linear';
import { tf } from './runtime';

/** How many tensors of a piece's size the Fourier transform makes. */
const FOURIER_COPIES = 20;

function matrix(rows: number, columns: number, entry: (row: number, column: number) => number): Tensor {
  const values = new Float32Array(rows * columns);
  for (let row = 0, at = 0; row < rows; row++)
    for (let column = 0; column < columns; column++) values[at++] = entry(row, column);
  return tf.tensor2d(values, [rows, columns]);
}

/** Multiplies `factor`, or its transpose, into axis 0 or 1 of a tensor with three. */
function along(axis: 0 | 1, factor: Tensor, input: Tensor, transposed = false): Tensor {
  const front = axis ? tf.transpose(input, [1, 0, 2]) : input;
  const product = tf.matMul(factor, tf.reshape(front, [front.shape[0], -1]), transposed);
  const result = tf.reshape(product, [-1, ...front.shape.slice(1)]);
  return axis ? tf.transpose(result, [1, 0, 2]) : result;
}

export function columnFilter(taps: Float32Array): Operator<Tensor> {
  const toeplitz = matrix(taps.length, taps.length, (row, column) => taps[Math.abs(row - column)]);
  // One matrix serves the whole batch of views.
  const filter = (sinogram: Tensor): Tensor =>
    tf.matMul(tf.reshape(toeplitz, [1, ...toeplitz.shape]), sinogram);
  return linear(filter, filter);
}

export function fourier(height: number, width: number, chunks: Chunks): Fourier<Tensor> {
  const padded = [height, width].map(nextPowerOfTwo);
  const [[cosY, sinY], [cosX, sinX]] = [height, width].map((length, axis) =>
    [Math.cos, Math.sin].map((wave) =>
      matrix(
        padded[axis],
        length,
        (k, n) => wave((-2 * Math.PI * k * n) / padded[axis]) / Math.sqrt(padded[axis]),
      ),
    ),
  );
  const cost = FOURIER_COPIES * padded[0] * padded[1];
  const forward = (input: Tensor): Tensor => {
    const piece = (first: number, count: number): Tensor => {
      const slices = tf.slice(input, [0, 0, first], [-1, -1, count]);
      const [re, im] = [along(0, cosY, slices), along(0, sinY, slices)];
      const real = tf.sub(along(1, cosX, re), along(1, sinX, im));
      return tf.stack([real, tf.add(along(1, sinX, re), along(1, cosX, im))], 2);
    };
    return tf.reshape(chunks.concat({ count: input.shape[2] ?? 1, cost }, piece, 3), [...padded, -1]);
  };
  const inverse = (spectrum: Tensor): Tensor => {
    const slices = (spectrum.shape[2] ?? 2) / 2;
    const piece = (first: number, count: number): Tensor => {
      const [re, im] = [first, slices + first].map((at) => tf.slice(spectrum, [0, 0, at], [-1, -1, count]));
      const real = tf.add(along(1, cosX, re, true), along(1, sinX, im, true));
      const imaginary = tf.sub(along(1, cosX, im, true), along(1, sinX, re, true));
      return tf.add(along(0, cosY, real, true), along(0, sinY, imaginary, true));
    };
    return chunks.concat({ count: slices, cost }, piece, 2);
  };
  return { forward: linear(forward, inverse), inverse: linear(inverse, forward) };
}
