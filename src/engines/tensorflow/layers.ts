import type { Tensor, Tensor4D } from '@tensorflow/tfjs';
import {
  BATCH_NORM_EPSILON,
  type CnnGraph,
  CONTEXT_INPUT,
  IMAGE_INPUT,
  type Layer,
  layerSizes,
} from '../cnn';
import { add } from './arithmetic';
import { batchNormalised } from './batch-norm';
import { nativeOp, tf } from './runtime';

export type Parameters = Record<string, Tensor>;

/** Given in training: batch normalisation then uses each batch's own moments, and reports them here. */
export type OnMoments = (layer: string, mean: Tensor, variance: Tensor) => void;

/** Applies the graph to `[batch, height, width, channels]`. It is differentiable. */
export function applyGraph(
  graph: CnnGraph,
  parameters: Parameters,
  image: Tensor,
  context?: Tensor,
  onMoments?: OnMoments,
): Tensor {
  const values: Record<string, Tensor> = {
    [IMAGE_INPUT]: image,
    ...(context && { [CONTEXT_INPUT]: context }),
  };
  const apply = (layer: Layer): Tensor => {
    const input = values[layer.input] as Tensor4D;
    const [batch, height, width, channels] = input.shape;
    const of = (role: string): Tensor => parameters[`${layer.name}/${role}`];
    switch (layer.op) {
      case 'conv': {
        const { kernel, stride, padding = 'same' } = layer;
        const margin: [number, number] = [kernel - 1, kernel - 1];
        const padded = padding === 'full' ? tf.pad(input, [[0, 0], margin, margin, [0, 0]]) : input;
        const linear = tf.conv2d(
          padded,
          of('kernel') as Tensor4D,
          stride,
          padding === 'same' ? 'same' : 'valid',
        );
        return activate(linear, of('bias'), layer.relu);
      }
      case 'upConv': {
        const linear = tf.conv2dTranspose(
          input,
          of('kernel') as Tensor4D,
          [batch, 2 * height, 2 * width, layer.to],
          2,
          'same',
        );
        return activate(linear, of('bias'), false);
      }
      case 'batchNorm': {
        const gain = (): Tensor => tf.mul(of('scale'), tf.rsqrt(add(of('variance'), BATCH_NORM_EPSILON)));
        const scaled = onMoments
          ? batchNormalised(input, of('scale'), (mean, variance) => onMoments(layer.name, mean, variance))
          : tf.mul(tf.sub(input, of('mean')), gain());
        return activate(scaled, of('offset'), !layer.linear);
      }
      case 'relu':
        return activate(input, tf.zeros([channels]), true);
      case 'add':
        return tf.add(input, values[layer.other]);
      case 'concat':
        return tf.concat([input, values[layer.other]], 3);
      case 'maxPool':
        return tf.maxPool(input, layer.kernel, 2, 'same');
      case 'upsample':
        return layer.bilinear ? tf.image.resizeBilinear(input, [2 * height, 2 * width]) : upsample(input);
      case 'depthToSpace':
        return depthToSpace(input);
    }
  };
  for (const layer of graph.layers) values[layer.name] = apply(layer);
  return values[graph.layers[graph.layers.length - 1].name];
}

/** The values that `applyGraph` holds for each pixel of its image: it frees no layer before the end. */
export function valuesPerPixel(graph: CnnGraph): number {
  const sizes = layerSizes(graph);
  return graph.layers.reduce((total, { name, op }) => {
    const copies = ['conv', 'upConv', 'batchNorm'].includes(op) ? 3 : 1;
    return total + copies * sizes[name].channels * sizes[name].pixels;
  }, 0);
}

/** TensorFlow.js's own ReLU gradient takes as long as the convolution before it. */
function activate(linear: Tensor, offset: Tensor, relu: boolean): Tensor {
  return tf.customGrad((input, bias, save) => {
    const pair = [input, bias] as Tensor[];
    const shifted = nativeOp('BiasAdd', pair, () => tf.add(pair[0], pair[1]));
    const value = relu ? tf.relu(shifted) : shifted;
    (save as (kept: Tensor[]) => void)(relu ? [value] : []);
    const gradFunc = (slope: Tensor, [output]: Tensor[]): Tensor[] => {
      const passed = relu
        ? nativeOp('ReluGrad', [slope, output], () => tf.mul(slope, tf.step(output)))
        : slope;
      return [passed, nativeOp('BiasAddGrad', [passed], () => tf.sum(passed, [0, 1, 2]))];
    };
    return { value, gradFunc };
  })(linear, offset);
}

function upsample(coarse: Tensor4D): Tensor {
  const [batch, height, width, channels] = coarse.shape;
  return tf.customGrad((input) => ({
    value: tf.image.resizeNearestNeighbor(input as Tensor4D, [2 * height, 2 * width]),
    gradFunc: (slope: Tensor) => {
      const rows = tf.sum(tf.reshape(slope, [batch * height, 2, 2 * width * channels]), 1);
      return tf.reshape(tf.sum(tf.reshape(rows, [-1, 2, channels]), 1), coarse.shape);
    },
  }))(coarse);
}

/** `tf.depthToSpace` has no gradient. */
function depthToSpace(packed: Tensor4D): Tensor {
  const [batch, height, width] = packed.shape;
  const rowsApart = tf.transpose(tf.reshape(packed, [batch * height, width, 2, 2]), [0, 2, 1, 3]);
  return tf.reshape(rowsApart, [batch, 2 * height, 2 * width, 1]);
}
