/** Rewrites of a CNN that keep its result and suit ONNX Runtime, which works on channels in blocks. */
import { sizeOf } from '../../geometry/geometry';
import { type CnnGraph, IMAGE_INPUT, type Layer, type Weight, type Weights } from '../cnn';

type Conv = Extract<Layer, { op: 'conv' }>;

/** A `depthToSpace` may make tiles wider than two pixels. */
export type OnnxLayer = Layer & { tile?: number };

export interface OnnxCnn {
  graph: CnnGraph & { layers: OnnxLayer[] };
  weights: Weights;
}

const CHANNEL_BLOCK = 16;

export function rewriteForOnnx(graph: CnnGraph, weights: Weights): OnnxCnn {
  const cnn = {
    graph: { ...graph, layers: graph.layers.map((layer) => ({ ...layer })) },
    weights: { ...weights },
  };
  for (const layer of cnn.graph.layers) if (layer.op === 'conv' && layer.relu) dropDeadUnits(cnn, layer);
  descendFromImage(cnn);
  widenLastTiles(cnn);
  return cnn;
}

/** Training sets dormant units to zero. They are left out, down to whole blocks of channels. */
function dropDeadUnits({ graph, weights }: OnnxCnn, layer: Conv): void {
  const [next, ...others] = graph.layers.filter(
    (one) => one.input === layer.name || ('other' in one && one.other === layer.name),
  );
  if (next?.op !== 'conv' || others.length || layer.padding || next.padding) return;
  const [kernel, bias, nextKernel] = [`${layer.name}/kernel`, `${layer.name}/bias`, `${next.name}/kernel`];
  const [old, oldNext] = [weights[kernel].values, weights[nextKernel].values];
  const live = [...weights[bias].values.keys()].filter((unit) => {
    for (let at = unit; at < old.length; at += layer.to) if (old[at]) return true;
    return weights[bias].values[unit] > 0;
  });
  const [oldCount, count] = [layer.to, Math.max(1, Math.ceil(live.length / CHANNEL_BLOCK)) * CHANNEL_BLOCK];
  if (count >= oldCount) return;
  // With no unit left, only the next layer's bias counts.
  if (live.length === 0) for (const one of [layer, next]) one.kernel = one.stride;
  layer.to = next.from = count;
  const oldBias = weights[bias].values;
  weights[bias] = weightOf([count], (unit) => (unit < live.length ? oldBias[live[unit]] : 0));
  weights[kernel] = kernelOf(layer, (tap, from, unit) =>
    unit < live.length ? old[(tap * layer.from + from) * oldCount + live[unit]] : 0,
  );
  weights[nextKernel] = kernelOf(next, (tap, unit, to) =>
    unit < live.length ? oldNext[(tap * oldCount + live[unit]) * next.to + to] : 0,
  );
}

/**
 * Two linear layers in a row are one. If the second level reads the image itself, the first layer is only needed
 * on the way up, where ONNX Runtime adds it in place. That spares one of three arrays of the finest level.
 */
function descendFromImage({ graph, weights }: OnnxCnn): void {
  const [first, down] = graph.layers;
  if (first.op !== 'conv' || first.relu || first.input !== IMAGE_INPUT) return;
  // Padding between the two would not carry over.
  if (down?.op !== 'conv' || down.input !== first.name || down.kernel !== down.stride) return;
  const [inner, innerBias, outer, outerBias] = [first, down].flatMap(({ name }) =>
    ['kernel', 'bias'].map((role) => weights[`${name}/${role}`].values),
  );
  const width = first.kernel + (down.kernel - 1) * first.stride;
  const [kernel, bias] = [new Float32Array(width * width * first.from * down.to), outerBias.slice()];
  const placesOf = (size: number, step: number): number[] =>
    Array.from({ length: size * size }, (_, tap) => step * (Math.floor(tap / size) * width + (tap % size)));
  const innerPlaces = placesOf(first.kernel, 1);
  placesOf(down.kernel, first.stride).forEach((place, outerTap) => {
    const addThrough = (sums: Float32Array, at: number, units: Float32Array, firstUnit: number): void => {
      for (let unit = 0, from = outerTap * first.to * down.to; unit < first.to; unit++)
        for (let to = 0; to < down.to; to++) sums[at + to] += units[firstUnit + unit] * outer[from++];
    };
    addThrough(bias, 0, innerBias, 0);
    innerPlaces.forEach((shift, tap) => {
      for (let from = 0; from < first.from; from++) {
        const at = ((place + shift) * first.from + from) * down.to;
        addThrough(kernel, at, inner, (tap * first.from + from) * first.to);
      }
    });
  });
  weights[`${down.name}/kernel`] = { shape: [width, width, first.from, down.to], values: kernel };
  weights[`${down.name}/bias`] = { shape: [down.to], values: bias };
  Object.assign(down, {
    input: IMAGE_INPUT,
    from: first.from,
    kernel: width,
    stride: first.stride * down.stride,
  });
}

/** Four outputs fill only a quarter of a block. With a stride of 2, four places at once fill it. */
function widenLastTiles({ graph, weights }: OnnxCnn): void {
  const [layer, pixels]: OnnxLayer[] = graph.layers.slice(-2);
  if (pixels?.op !== 'depthToSpace' || pixels.input !== layer.name || graph.multiple % 4) return;
  if (layer.op !== 'conv' || layer.stride !== 1) return;
  const [kernel, bias, width] = [`${layer.name}/kernel`, `${layer.name}/bias`, layer.kernel];
  const [old, oldBias] = [weights[kernel].values, weights[bias].values];
  // Output `to` is the pixel (to / 4, to % 4) of a tile.
  const channelOf = (to: number): number => 2 * ((to >> 2) & 1) + (to & 1);
  Object.assign(layer, { kernel: width + 1, stride: 2, to: 16 });
  pixels.tile = 4;
  weights[bias] = weightOf([layer.to], (to) => oldBias[channelOf(to)]);
  weights[kernel] = kernelOf(layer, (tap, from, to) => {
    const [y, x] = [Math.floor(tap / layer.kernel) - (to >> 3), (tap % layer.kernel) - ((to >> 1) & 1)];
    const inside = y >= 0 && y < width && x >= 0 && x < width;
    return inside ? old[((y * width + x) * layer.from + from) * 4 + channelOf(to)] : 0;
  });
}

function weightOf(shape: number[], valueAt: (at: number) => number): Weight {
  return { shape, values: new Float32Array(sizeOf(shape)).map((_, at) => valueAt(at)) };
}

function kernelOf(
  { kernel, from, to }: Conv,
  valueOf: (tap: number, from: number, to: number) => number,
): Weight {
  return weightOf([kernel, kernel, from, to], (at) =>
    valueOf(Math.floor(at / (from * to)), Math.floor(at / to) % from, at % to),
  );
}
