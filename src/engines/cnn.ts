/** A CNN, described once and built by either engine. Layers name their inputs; the last layer is the output. */
export type Layer = { name: string } & (
  | {
      op: 'conv';
      input: string;
      from: number;
      to: number;
      kernel: number;
      stride: number;
      relu: boolean;
      /** The image otherwise keeps its size. `valid` shrinks it, and `full` grows it as a deconvolution does. */
      padding?: 'valid' | 'full';
    }
  /** A transposed convolution that doubles height and width. Its kernel is `[height, width, to, from]`. */
  | { op: 'upConv'; input: string; from: number; to: number; kernel: number }
  /** A ReLU follows, unless it is `linear`. */
  | { op: 'batchNorm'; input: string; channels: number; linear?: boolean }
  | { op: 'relu'; input: string }
  | { op: 'add' | 'concat'; input: string; other: string }
  /** Halves height and width. */
  | { op: 'maxPool'; input: string; kernel: number }
  /** Doubles height and width, by repeating pixels or else by interpolating. */
  | { op: 'upsample'; input: string; bilinear?: boolean }
  /** Turns four channels into 2 x 2 pixels of one. */
  | { op: 'depthToSpace'; input: string }
);

export const IMAGE_INPUT = 'image';
export const CONTEXT_INPUT = 'context';
/** The context is this many times coarser than the image. */
export const CONTEXT_STRIDE = 4;
export const BATCH_NORM_EPSILON = 1e-3;

export interface CnnGraph {
  imageChannels: number;
  /** Channels that describe the scan and are the same for every slice; 0 for none. */
  contextChannels: number;
  /** Height and width must be multiples of this. */
  multiple: number;
  layers: Layer[];
}

export interface Weight {
  /** A kernel is `[height, width, from, to]`. */
  shape: number[];
  values: Float32Array;
}

/** By `layer/role`. */
export type Weights = Record<string, Weight>;

export function weightShapes({ layers }: CnnGraph): Record<string, number[]> {
  const shapes: Record<string, number[]> = {};
  for (const layer of layers) {
    if (layer.op === 'conv' || layer.op === 'upConv') {
      const channels = layer.op === 'conv' ? [layer.from, layer.to] : [layer.to, layer.from];
      shapes[`${layer.name}/kernel`] = [layer.kernel, layer.kernel, ...channels];
      shapes[`${layer.name}/bias`] = [layer.to];
    } else if (layer.op === 'batchNorm') {
      for (const role of ['scale', 'offset', 'mean', 'variance'])
        shapes[`${layer.name}/${role}`] = [layer.channels];
    }
  }
  return shapes;
}

/** Each layer's channels, and its pixels for one of the image's. What padding adds or takes is left out. */
export function layerSizes(graph: CnnGraph): Record<string, { channels: number; pixels: number }> {
  const sizes: ReturnType<typeof layerSizes> = {
    [IMAGE_INPUT]: { channels: graph.imageChannels, pixels: 1 },
    [CONTEXT_INPUT]: { channels: graph.contextChannels, pixels: 1 / CONTEXT_STRIDE ** 2 },
  };
  for (const layer of graph.layers) {
    let { channels, pixels } = sizes[layer.input];
    if ('to' in layer) channels = layer.to;
    if (layer.op === 'concat') channels += sizes[layer.other].channels;
    if (layer.op === 'depthToSpace') channels /= 4;
    if (layer.op === 'conv') pixels /= layer.stride ** 2;
    if (layer.op === 'maxPool') pixels /= 4;
    if (['upConv', 'upsample', 'depthToSpace'].includes(layer.op)) pixels *= 4;
    sizes[layer.name] = { channels, pixels };
  }
  return sizes;
}

/** How the pixels of a plane are turned, mirrored and padded on their way into a CNN. */
export interface Framing {
  height: number;
  width: number;
  /** For each pixel of the plane, its place in the frame. The rest of the frame is zero. */
  places: Int32Array;
  /** `[height / CONTEXT_STRIDE, width / CONTEXT_STRIDE, channels]`. */
  context?: Float32Array;
}

/** The plane as it stands, in the top left corner of its frame. */
export function plainFraming(rows: number, columns: number, multiple = 1): Framing {
  const [height, width] = [rows, columns].map((length) => Math.ceil(length / multiple) * multiple);
  const places = new Int32Array(rows * columns).map(
    (_, pixel) => Math.floor(pixel / columns) * width + (pixel % columns),
  );
  return { height, width, places };
}
