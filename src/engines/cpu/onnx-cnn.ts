import type { Tensor } from 'onnxruntime-node';
import {
  type CnnGraph,
  CONTEXT_INPUT,
  CONTEXT_STRIDE,
  type Framing,
  IMAGE_INPUT,
  type Weights,
} from '../cnn';
import type { Cnn } from '../engine';
import { CACHE_LINE_FLOATS, fromFrames, SLICES_AT_ONCE, toFrames } from './frames';
import type { CpuTensor, Memory } from './memory';
import { onnx } from './onnx-runtime';
import { sessionsOf } from './onnx-sessions';

/** Small frames go through the CNN together, up to this many pixels. */
const BATCH_PIXELS = 2 ** 15;

export function onnxCnn(
  memory: Memory,
  threads: number,
  graph: CnnGraph,
  weights: Weights,
  key?: string,
): Cnn<CpuTensor> {
  const { contextChannels } = graph;
  const sessions = sessionsOf(graph, weights, threads, key);
  return (channels, framing) =>
    sessions.use(framing.height * framing.width, async (session) => {
      const { height, width } = framing;
      const { shape } = channels[0][0][1];
      const slices = shape[2];
      const area = height * width;
      const frameLength = channels.length * area;
      const batch = Math.max(1, Math.floor(BATCH_PIXELS / area));
      const stride = frameLength + (batch === 1 ? CACHE_LINE_FLOATS : 0);
      const result = memory.take(shape);
      const outputStride = stride - frameLength + area;
      const [inputs, outputs] = [stride, outputStride].map((length) =>
        memory.take([Math.min(slices, SLICES_AT_ONCE), length]),
      );
      const context: Record<string, Tensor> = contextChannels
        ? { [CONTEXT_INPUT]: contextOf(framing, contextChannels) }
        : {};
      if (framing.places.length < area) inputs.data.fill(0);
      for (let firstSlice = 0; firstSlice < slices; firstSlice += SLICES_AT_ONCE) {
        const count = Math.min(SLICES_AT_ONCE, slices - firstSlice);
        channels.forEach((blend, channel) => {
          const values = inputs.data.subarray(channel * area);
          toFrames([blend], framing, { values, stride, firstSlice, count });
        });
        for (let k = 0; k < count; k += batch) {
          const size = Math.min(batch, count - k);
          const values = inputs.data.subarray(k * stride, k * stride + size * frameLength);
          const image = new onnx.Tensor(values, [size, channels.length, height, width]);
          const answer = await session.run({ [IMAGE_INPUT]: image, ...context });
          outputs.data.set(answer[session.outputNames[0]].data as Float32Array, k * outputStride);
        }
        fromFrames({ values: outputs.data, stride: outputStride, firstSlice, count }, framing, result);
      }
      memory.release(inputs);
      memory.release(outputs);
      return result;
    });
}

function contextOf({ height, width, context = new Float32Array() }: Framing, channels: number): Tensor {
  const [area, planes] = [context.length / channels, new Float32Array(context.length)];
  for (let channel = 0; channel < channels; channel++)
    for (let cell = 0; cell < area; cell++)
      planes[channel * area + cell] = context[cell * channels + channel];
  return new onnx.Tensor(planes, [1, channels, height / CONTEXT_STRIDE, width / CONTEXT_STRIDE]);
}
