import type { InferenceSession, Tensor } from 'onnxruntime-node';
import {
  type CnnGraph,
  CONTEXT_INPUT,
  CONTEXT_STRIDE,
  type Framing,
  IMAGE_INPUT,
  type Weights,
} from '../cnn';
import type { Cnn } from '../engine';
import type { CpuTensor, Memory } from './memory';
import { encodeOnnx } from './onnx-model';
import { rewriteForOnnx } from './onnx-rewrites';
import { onnx } from './onnx-runtime';

/** Slices moved in and out together: z is innermost, and this many share a cache line. */
const SLICES_AT_ONCE = 16;
/** Small frames go through the CNN together, up to this many pixels. */
const BATCH_PIXELS = 2 ** 15;
/** Large frames lie this far apart, or the same pixel of each would fall on one set of the cache. */
const CACHE_LINE_FLOATS = 16;
const SESSIONS_KEPT = 64;
const sessions = new Map<string, InferenceSession>();

export async function onnxCnn(
  memory: Memory,
  threads: number,
  graph: CnnGraph,
  weights: Weights,
  key?: string,
): Promise<Cnn<CpuTensor>> {
  const session = sessions.get(`${key}@${threads}`) ?? (await openSession(graph, weights, threads));
  if (key) {
    if (sessions.size >= SESSIONS_KEPT) sessions.clear();
    sessions.set(`${key}@${threads}`, session);
  }

  return async (channels, framing) => {
    const { height, width, places } = framing;
    const slices = channels[0].shape[2];
    const area = height * width;
    const frameLength = channels.length * area;
    const batch = Math.max(1, Math.floor(BATCH_PIXELS / area));
    const stride = frameLength + (batch === 1 ? CACHE_LINE_FLOATS : 0);
    const result = memory.take(channels[0].shape);
    const frames = memory.take([Math.min(slices, SLICES_AT_ONCE), stride]);
    const context: Record<string, Tensor> = graph.contextChannels
      ? { [CONTEXT_INPUT]: contextOf(framing, graph.contextChannels) }
      : {};
    frames.data.fill(0);
    for (let first = 0; first < slices; first += SLICES_AT_ONCE) {
      const count = Math.min(SLICES_AT_ONCE, slices - first);
      channels.forEach(({ data }, channel) => {
        toFrames(data.subarray(first), slices, count, places, frames.data.subarray(channel * area), stride);
      });
      const outputs: Float32Array[] = [];
      for (let k = 0; k < count; k += batch) {
        const size = Math.min(batch, count - k);
        const values = frames.data.subarray(k * stride, k * stride + size * frameLength);
        const image = new onnx.Tensor(values, [size, channels.length, height, width]);
        const answer = await session.run({ [IMAGE_INPUT]: image, ...context });
        const output = answer[session.outputNames[0]].data as Float32Array;
        for (let at = 0; at < output.length; at += area) outputs.push(output.subarray(at, at + area));
      }
      fromFrames(outputs, places, result.data.subarray(first), slices);
    }
    memory.release(frames);
    return result;
  };
}

function openSession(graph: CnnGraph, weights: Weights, threads: number): Promise<InferenceSession> {
  return onnx.InferenceSession.create(encodeOnnx(rewriteForOnnx(graph, weights)), {
    intraOpNumThreads: threads,
    interOpNumThreads: 1,
    logSeverityLevel: 3,
    // A model has many sessions. Each would keep an arena, and its idle threads would spin against the projector's.
    enableCpuMemArena: false,
    // One block for all layers is too large for malloc to keep, so each run would fault its pages in again.
    enableMemPattern: false,
    extra: { session: { force_spinning_stop: '1' } },
  });
}

function toFrames(
  volume: Float32Array,
  slices: number,
  count: number,
  places: Int32Array,
  frames: Float32Array,
  stride: number,
): void {
  for (let pixel = 0; pixel < places.length; pixel++) {
    let to = places[pixel];
    for (let from = pixel * slices, end = from + count; from < end; from++, to += stride)
      frames[to] = volume[from];
  }
}

/** Goes through the pixels in runs, so that neither the reads nor the writes thrash the cache. */
const PIXEL_RUN = 256;

function fromFrames(frames: Float32Array[], places: Int32Array, volume: Float32Array, slices: number): void {
  for (let start = 0; start < places.length; start += PIXEL_RUN) {
    const end = Math.min(start + PIXEL_RUN, places.length);
    frames.forEach((frame, k) => {
      for (let pixel = start; pixel < end; pixel++) volume[pixel * slices + k] = frame[places[pixel]];
    });
  }
}

function contextOf({ height, width, context = new Float32Array() }: Framing, channels: number): Tensor {
  const [area, planes] = [context.length / channels, new Float32Array(context.length)];
  for (let channel = 0; channel < channels; channel++)
    for (let cell = 0; cell < area; cell++)
      planes[channel * area + cell] = context[cell * channels + channel];
  return new onnx.Tensor(planes, [1, channels, height / CONTEXT_STRIDE, width / CONTEXT_STRIDE]);
}
