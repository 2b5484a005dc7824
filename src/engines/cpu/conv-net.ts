/** Runs a `ConvNet` on the slices of volumes, whose z is innermost. */
import { clamp } from '../../support/statistics';
import type { Framing, Weights } from '../cnn';
import type { Channel, ConvNet, RunConvNet } from '../conv-net';
import type { Machine } from './addon';
import { alignedFloats } from './contraction';
import { ConvPass, outputPlaces } from './conv-pass';
import { fromFrames, routeOf } from './frames';
import type { CpuTensor, Memory } from './memory';

/** Slices moved in and out together, which share a cache line. */
const SLICES_AT_ONCE = 16;
/** Frames lie this far apart, or the same pixel of each would fall on one set of the cache. */
const CACHE_LINE_FLOATS = 16;
const PIXELS_AT_ONCE = 128;

export function cpuConvNet(
  memory: Memory,
  machine: Machine,
  net: ConvNet,
  given: Weights,
): RunConvNet<CpuTensor> {
  const pass = new ConvPass(net, machine);
  const weights = alignedCopy(given);
  return (channels, framing, outputs = net.outputs) => {
    const { height, width, context } = framing;
    const { shape } = channels[0][0][1];
    const [area, atOnce] = [height * width, Math.min(shape[2], SLICES_AT_ONCE)];
    const results = Array.from({ length: outputs }, () => memory.take(shape));
    const length = area * channels.length;
    const stride = length + CACHE_LINE_FLOATS;
    const frames = memory.take([atOnce, stride]);
    let layout: ReturnType<typeof outputPlaces> | undefined;
    for (let firstSlice = 0; firstSlice < shape[2]; firstSlice += atOnce) {
      const count = Math.min(atOnce, shape[2] - firstSlice);
      if (framing.places.length < area) frames.data.fill(0);
      gather(channels, framing, firstSlice, count, frames.data, stride);
      for (let k = 0; k < count; k++) {
        // A frame's outputs take the place of its inputs.
        const frame = frames.data.subarray(k * stride, k * stride + length);
        const last = pass.run(weights, frame, height, width, context);
        const { places, gap } = (layout ??= outputPlaces(net, last));
        for (let output = 0; output < outputs; output++) {
          const [from, to] = [last.inside.subarray(output * gap), frame.subarray(output * area)];
          for (let at = 0; at < area; at++) to[at] = from[places[at]];
        }
      }
      results.forEach(({ data }, output) =>
        fromFrames({ values: frames.data.subarray(output * area), stride, firstSlice, count }, framing, data),
      );
    }
    memory.release(frames);
    return results;
  };
}

export function alignedCopy(weights: Weights): Weights {
  return Object.fromEntries(
    Object.entries(weights).map(([name, { shape, values }]) => {
      const copy = alignedFloats(values.length);
      copy.set(values);
      return [name, { shape, values: copy }];
    }),
  );
}

/** Writes `count` frames of `[height, width, channels]`, `stride` apart. Their padding is left as it is. */
export function gather(
  channels: Channel<CpuTensor>[],
  framing: Framing,
  firstSlice: number,
  count: number,
  frames: Float32Array,
  stride: number,
): void {
  const [route, slices, { length }] = [routeOf(framing), channels[0][0][1].shape[2], channels];
  // A few pixels at a time, all slices and channels find them in the cache.
  for (let first = 0; first < route.length; first += 2 * PIXELS_AT_ONCE) {
    const end = Math.min(route.length, first + 2 * PIXELS_AT_ONCE);
    for (let channel = 0; channel < length; channel++) {
      const [[a, { data: x }, xOn = 0], [b, { data: y }, yOn = 0] = [0, channels[channel][0][1]]] = channels[channel];
      for (let k = 0; k < count; k++) {
        const xSlice = clamp(firstSlice + k + xOn, 0, slices - 1);
        const ySlice = clamp(firstSlice + k + yOn, 0, slices - 1);
        for (let at = first, to = k * stride + channel; at < end; at += 2) {
          const from = route[at] * slices;
          frames[to + route[at + 1] * length] = a * x[from + xSlice] + b * y[from + ySlice];
        }
      }
    }
  }
}
