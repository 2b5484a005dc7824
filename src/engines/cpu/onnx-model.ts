import { onnx } from 'onnx-proto';
import { BATCH_NORM_EPSILON, CONTEXT_INPUT, IMAGE_INPUT, type Weight } from '../cnn';
import type { OnnxCnn, OnnxLayer } from './onnx-rewrites';

const { FLOAT } = onnx.TensorProto.DataType;
const ATTRIBUTE = onnx.AttributeProto.AttributeType;
const DOUBLING = 'doubling';

/** The graph as an ONNX file that takes a batch of slices, channels first. */
export function encodeOnnx({ graph, weights }: OnnxCnn): Uint8Array {
  const plane = (name: string, channels: number): onnx.IValueInfoProto => {
    const batch = name === CONTEXT_INPUT ? { dimValue: 1 } : { dimParam: 'slices' };
    const dim = [batch, { dimValue: channels }, { dimParam: `${name}H` }, { dimParam: `${name}W` }];
    return { name, type: { tensorType: { elemType: FLOAT, shape: { dim } } } };
  };
  const doubling = { [DOUBLING]: { shape: [4], values: Float32Array.of(1, 1, 2, 2) } };
  const constants = graph.layers.some(({ op }) => op === 'upsample') ? { ...weights, ...doubling } : weights;
  return onnx.ModelProto.encode({
    irVersion: 7,
    opsetImport: [{ version: 13 }],
    graph: {
      name: 'cnn',
      input: [
        plane(IMAGE_INPUT, graph.imageChannels),
        ...(graph.contextChannels ? [plane(CONTEXT_INPUT, graph.contextChannels)] : []),
      ],
      output: [plane(graph.layers[graph.layers.length - 1].name, 1)],
      node: graph.layers.flatMap(nodesOf),
      valueInfo: enlargedSums(graph.layers),
      initializer: Object.entries(constants).map(([name, weight]) => {
        const { shape, values } = weight.shape.length === 4 ? outputsFirst(weight) : weight;
        const rawData = new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
        return { name, dataType: FLOAT, dims: shape, rawData };
      }),
    },
  }).finish();
}

/** ONNX Runtime only adds in place what it knows to be of one size, and it loses track of sizes in an upsampling. */
function enlargedSums(layers: OnnxLayer[]): onnx.IValueInfoProto[] {
  const enlarged = layers.filter(({ op }) => op === 'upsample').map(({ name }) => name);
  return layers.flatMap((layer) => {
    if (layer.op !== 'add' || !enlarged.includes(layer.input)) return [];
    const dim = ['slices', ...['C', 'H', 'W'].map((axis) => layer.name + axis)].map((dimParam) => ({
      dimParam,
    }));
    return [layer.input, layer.other].map((name) => ({
      name,
      type: { tensorType: { elemType: FLOAT, shape: { dim } } },
    }));
  });
}

function nodesOf(layer: OnnxLayer): onnx.INodeProto[] {
  const { name, input } = layer;
  const node = (opType: string, more: string[], attribute: onnx.IAttributeProto[] = []): onnx.INodeProto => ({
    opType,
    input: [input, ...more],
    output: [name],
    attribute,
  });
  const withRelu = (linear: onnx.INodeProto): onnx.INodeProto[] => [
    { ...linear, output: [`${name}/linear`] },
    { opType: 'Relu', input: [`${name}/linear`], output: [name] },
  ];
  const roles = (...names: string[]): string[] => names.map((role) => `${name}/${role}`);
  const text = (key: string, value: string): onnx.IAttributeProto => ({
    name: key,
    type: ATTRIBUTE.STRING,
    s: Buffer.from(value),
  });
  const window = (kernel: number, stride: number, padding: number): onnx.IAttributeProto[] => {
    // As in TensorFlow, an odd padding has more after the image than before it.
    const [before, after] = [Math.floor(padding / 2), Math.ceil(padding / 2)];
    return Object.entries({
      kernel_shape: [kernel, kernel],
      strides: [stride, stride],
      pads: [before, before, after, after],
    }).map(([key, ints]) => ({ name: key, type: ATTRIBUTE.INTS, ints }));
  };
  switch (layer.op) {
    case 'conv': {
      const { kernel, stride, padding = 'same' } = layer;
      const pixels = { valid: 0, same: kernel - stride, full: 2 * (kernel - 1) }[padding];
      const conv = node('Conv', roles('kernel', 'bias'), window(kernel, stride, pixels));
      return layer.relu ? withRelu(conv) : [conv];
    }
    case 'upConv':
      return [node('ConvTranspose', roles('kernel', 'bias'), window(layer.kernel, 2, layer.kernel - 2))];
    case 'batchNorm': {
      const norm = node('BatchNormalization', roles('scale', 'offset', 'mean', 'variance'), [
        { name: 'epsilon', type: ATTRIBUTE.FLOAT, f: BATCH_NORM_EPSILON },
      ]);
      return layer.linear ? [norm] : withRelu(norm);
    }
    case 'relu':
      return [node('Relu', [])];
    case 'add':
      return [node('Add', [layer.other])];
    case 'concat':
      return [node('Concat', [layer.other], [{ name: 'axis', type: ATTRIBUTE.INT, i: 1 }])];
    case 'maxPool':
      return [node('MaxPool', [], window(layer.kernel, 2, layer.kernel - 2))];
    case 'upsample': {
      const mode = layer.bilinear ? text('mode', 'linear') : text('nearest_mode', 'floor');
      return [node('Resize', ['', DOUBLING], [text('coordinate_transformation_mode', 'asymmetric'), mode])];
    }
    case 'depthToSpace':
      return [node('DepthToSpace', [], [{ name: 'blocksize', type: ATTRIBUTE.INT, i: layer.tile ?? 2 }])];
  }
}

/** `[height, width, from, to]` to ONNX's `[to, from, height, width]`. */
function outputsFirst({ shape: [height, width, from, to], values }: Weight): Weight {
  const taps = height * width;
  const moved = new Float32Array(values.length);
  for (let tap = 0, at = 0; tap < taps; tap++) {
    for (let i = 0; i < from; i++)
      for (let o = 0; o < to; o++) moved[(o * from + i) * taps + tap] = values[at++];
  }
  return { shape: [to, from, height, width], values: moved };
}
