/** Runs a `ConvNet` on the slices of volumes, whose z is innermost. */
import type { Weights } from '../cnn';
import type { ConvNet, RunConvNet } from '../conv-net';
import type { Machine } from './addon';
import { alignedFloats } from './contraction';
import { ConvPass, outputPlaces } from './conv-pass';
import { CACHE_LINE_FLOATS, fromFrames, SLICES_AT_ONCE, toFrames } from './frames';
import type { CpuTensor, Memory } from './memory';

export function cpuConvNet(
  memory: Memory,
  machine: Machine,
  net: ConvNet,
  given: Weights,
): RunConvNet<CpuTensor> {
  const pass = new ConvPass(net, machine);
  const weights = alignedCopy(given);
  const { outputs } = net;
  return (channels, framing) => {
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
      toFrames(channels, framing, { values: frames.data, stride, firstSlice, count });
      for (let k = 0; k < count; k++) {
        // A frame's outputs take the place of its inputs.
        const frame = frames.data.subarray(k * stride, k * stride + length);
        const last = pass.run(weights, frame, height, width, context);
        const { places, gap } = (layout ??= outputPlaces(net, last));
        copyOutputs(last.inside, places, gap, width, frame.subarray(0, outputs * area));
      }
      results.forEach((result, output) =>
        fromFrames(
          { values: frames.data.subarray(output * area), stride, firstSlice, count },
          framing,
          result,
        ),
      );
    }
    memory.release(frames);
    return results;
  };
}

/** Row by row, so that a row of the last layer is read from memory once. */
function copyOutputs(
  last: Float32Array,
  places: Int32Array,
  gap: number,
  width: number,
  planes: Float32Array,
): void {
  for (let row = 0; row < places.length; row += width) {
    for (let plane = 0, shift = 0; plane < planes.length; plane += places.length, shift += gap)
      for (let at = row; at < row + width; at++) planes[plane + at] = last[places[at] + shift];
  }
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
