/** Runs a `ConvNet` on the slices of volumes, a slab at a time. */
import type { Tensor, Tensor4D } from '@tensorflow/tfjs';
import { CONTEXT_INPUT, type Framing, IMAGE_INPUT, type Weights } from '../cnn';
import { type ConvNet, type Convolution, LEAK, type RunConvNet } from '../conv-net';
import { combine, maximum, mul } from './arithmetic';
import type { Chunks } from './chunks';
import { Frames } from './frames';
import type { Parameters } from './layers';
import { tf } from './runtime';

/** A layer, its sum with a bias or another layer, and its activation. */
const COPIES_OF_LAYER = 4;

export function convNet(
  net: ConvNet,
  weights: Weights,
  chunks: Chunks,
  framesOf: (framing: Framing) => Frames,
): RunConvNet<Tensor> {
  const parameters = Object.fromEntries(
    Object.entries(weights).map(([name, { values, shape }]) => [name, tf.tensor(values, shape)]),
  );
  const count = net.outputs;
  return (channels, framing) => {
    const frames = framesOf(framing);
    const [height, width, slices] = channels[0][0][1].shape;
    const piece = (first: number, length: number): Tensor => {
      const planes = channels.map((terms) =>
        combine(terms.map(([weight, volume]) => [weight, tf.slice(volume, [0, 0, first], [-1, -1, length])])),
      );
      const last = layersOf(net, parameters, frames.into(planes), frames.context);
      return tf.concat(
        Array.from({ length: count }, (_, k) => frames.back(outputOf(net, last, k), [height, width, length])),
      );
    };
    const cost =
      framing.height * framing.width * (valuesPerPixel(net) + Frames.valuesPerPixel(channels.length));
    return tf.tidy(() => tf.split(chunks.concat({ count: slices, cost }, piece, 2), count));
  };
}

function layersOf({ layers }: ConvNet, parameters: Parameters, image: Tensor, context?: Tensor): Tensor4D {
  const values: Record<string, Tensor | undefined> = { [IMAGE_INPUT]: image, [CONTEXT_INPUT]: context };
  for (const layer of layers) {
    let sum = convolved(layer, values[layer.input] as Tensor4D, parameters);
    if (layer.plus) sum = tf.add(sum, values[layer.plus] as Tensor);
    values[layer.name] = layer.leaky ? maximum(sum, mul(sum, LEAK)) : sum;
  }
  return values[layers[layers.length - 1].name] as Tensor4D;
}

function convolved({ name, step, from, to }: Convolution, input: Tensor4D, parameters: Parameters): Tensor {
  const kernel = parameters[`${name}/kernel`] as Tensor4D;
  if (step !== 'up')
    return tf.add(tf.conv2d(input, kernel, step ? 2 : 1, 'same'), parameters[`${name}/bias`]);
  const [batch, height, width] = input.shape;
  const rows = tf.split(kernel, 2).map((row) => {
    const pairs = tf.conv2d(input, tf.reshape(row, [1, 1, from, 2 * to]) as Tensor4D, 1, 'same');
    return tf.reshape(pairs, [batch, height, 2 * width * to]);
  });
  return tf.reshape(tf.concat(rows, 2), [batch, 2 * height, 2 * width, to]);
}

/** `[slices, pixels]`, in any shape. */
function outputOf({ halved }: ConvNet, last: Tensor4D, output: number): Tensor {
  const own = (first: number, count: number): Tensor => tf.slice(last, [0, 0, 0, first], [-1, -1, -1, count]);
  return halved
    ? tf.concat(
        [0, 2].map((row) => own(4 * output + row, 2)),
        2,
      )
    : own(output, 1);
}

function valuesPerPixel({ layers }: ConvNet): number {
  const shares: Record<string, number> = { [IMAGE_INPUT]: 1, [CONTEXT_INPUT]: 0 };
  return layers.reduce((total, { name, input, step, to }) => {
    shares[name] = shares[input] * (step ? { down: 1 / 4, up: 4 }[step] : 1);
    return total + COPIES_OF_LAYER * to * shares[name];
  }, 0);
}
