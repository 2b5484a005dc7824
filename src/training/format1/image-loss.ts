/**
 * Squared error relative to the slice's present error, which is ruled by the large misses at edges, and the
 * structural dissimilarity, which is ruled by shading and streaks in soft tissue.
 */
import type { Scalar, Tensor } from '@tensorflow/tfjs';
import { type CnnGraph, CONTEXT_STRIDE } from '../../engines/cnn';
import { applyGraph, type Parameters } from '../../engines/tensorflow/layers';
import { linear } from '../../engines/tensorflow/linear';
import { tf } from '../../engines/tensorflow/runtime';
import { IMAGE_OUTPUT_SCALE } from '../../reconstruct/format1/unrolled';
import type { ImageBatch } from './image-batch';
import { SSIM_WINDOW } from '../../evaluation/score';
import { alongBoth, surviving } from './surviving-error';

/** SSIM's two constants for a range of 2,500 HU, in units of water. */
const [SHADING_FLOOR, TEXTURE_FLOOR] = [0.025 ** 2, 0.075 ** 2];

const bands = new Map<number, Float32Array>();

export function inputsOf(graph: CnnGraph, { count, size, image, context }: ImageBatch): [Tensor, Tensor] {
  const cells = size / CONTEXT_STRIDE;
  return [
    tf.tensor(image, [count, size, size, graph.imageChannels]),
    tf.tensor(context, [count, cells, cells, graph.contextChannels]),
  ];
}

export function imageLoss(
  graph: CnnGraph,
  parameters: Parameters,
  batch: ImageBatch,
  ssimWeight: number,
): Scalar {
  const { count, size } = batch;
  const planes = (values: Float32Array): Tensor => tf.tensor(values, [count, size, size]);
  const perCrop = (of: (error: number) => number): Tensor => tf.tensor(batch.typicalError.map(of), [count]);
  const output = tf.reshape(applyGraph(graph, parameters, ...inputsOf(graph, batch)), [count, size, size]);
  const whole = tf.add(planes(batch.error), tf.mul(output, IMAGE_OUTPUT_SCALE));
  const error = batch.survival ? surviving(whole, batch.survival) : whole;
  const weight = planes(batch.weight);
  const meanOf = (values: Tensor): Tensor => tf.mean(tf.reshape(tf.mul(values, weight), [count, -1]), 1);
  return tf.mean(
    tf.add(
      tf.mul(
        meanOf(tf.square(error)),
        perCrop((typical) => 0.5 / typical ** 2),
      ),
      tf.mul(
        meanOf(dissimilarity(error, planes(batch.truth), size)),
        perCrop((typical) => ssimWeight / typical),
      ),
    ),
  );
}

/** 1 - SSIM, with the truth's own mean and variance in its denominators, so that blurring gains nothing. */
function dissimilarity(error: Tensor, truth: Tensor, size: number): Tensor {
  // A tensor made out here would be gone by the time the gradient needs it.
  const blurBoth = (input: Tensor): Tensor => alongBoth(input, tf.tensor2d(bandOf(size), [size, size]));
  const blur = linear(blurBoth, blurBoth);
  const aboveWater = tf.sub(truth, 1);
  const level = tf.square(blur(aboveWater));
  const variance = tf.relu(tf.sub(blur(tf.square(aboveWater)), level));
  const shading = blur(error);
  const share = (miss: Tensor, scale: Tensor, floor: number): Tensor => {
    const squares = tf.square(miss);
    return tf.div(squares, tf.add(tf.mul(squares, 0.25), tf.add(tf.mul(scale, 2), floor)));
  };
  return tf.add(share(shading, level, SHADING_FLOOR), share(tf.sub(error, shading), variance, TEXTURE_FLOOR));
}

/** SSIM's window as a matrix, since convolving one channel is slow. */
function bandOf(size: number): Float32Array {
  const radius = (SSIM_WINDOW.length - 1) / 2;
  const band =
    bands.get(size) ??
    new Float32Array(size * size).map(
      (_, at) => SSIM_WINDOW[radius + Math.floor(at / size) - (at % size)] ?? 0,
    );
  bands.set(size, band);
  return band;
}
