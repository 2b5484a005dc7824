/** Loads TensorFlow.js: through the native binding when that is built, or else as plain JavaScript. */
import { createRequire } from 'node:module';
import util from 'node:util';
import type * as Tfjs from '@tensorflow/tfjs';
import { threadCount } from '../threads';
import { findBinding, findOperations } from './binding';

interface NativeBackend extends Tfjs.KernelBackend {
  isUsingGpuDevice: boolean;
  binding: { TF_ATTR_INT: number; TF_ATTR_FLOAT: number };
  executeMultipleOutputs(
    op: string,
    attributes: object[],
    inputs: Tfjs.TensorInfo[],
    count: number,
  ): Tfjs.Tensor[];
  executeSingleOutput(op: string, attributes: object[], inputs: Tfjs.TensorInfo[]): Tfjs.Tensor;
}

function load(binding: string | undefined): typeof Tfjs {
  process.env.TF_CPP_MIN_LOG_LEVEL ??= '2';
  process.env.TF_ENABLE_ONEDNN_OPTS ??= '1';
  process.env.TF_FORCE_GPU_ALLOW_GROWTH ??= 'true';
  process.env.TF_NUM_INTRAOP_THREADS ??= String(threadCount());
  process.env.TF_NUM_INTEROP_THREADS ??= '1';
  // With several cards the binding uploads to the last and computes on the first, so it is shown one.
  process.env.CUDA_VISIBLE_DEVICES = (process.env.CUDA_VISIBLE_DEVICES ?? '0').split(',')[0];
  // Cards are then numbered as nvidia-smi numbers them.
  process.env.CUDA_DEVICE_ORDER ??= 'PCI_BUS_ID';
  // TensorFloat-32 keeps 10 bits, which is too few for the ramp filter.
  process.env.NVIDIA_TF32_OVERRIDE ??= '0';
  // The binding calls these two, which Node 23 removed.
  Object.assign(util, { isArray: Array.isArray, isNullOrUndefined: (value: unknown) => value == null });
  const library = createRequire(__filename)(binding ?? '@tensorflow/tfjs') as typeof Tfjs;
  library.enableProdMode();
  return library;
}

const binding = findBinding();
export const tf: typeof Tfjs = load(binding);

const native = binding ? (tf.backend() as NativeBackend) : undefined;

const operations = binding && findOperations();
// Loading the library registers its operations with the TensorFlow that the binding has just loaded.
if (operations) createRequire(__filename)(operations);
export const HAS_OPERATIONS = Boolean(operations);

export type Device = 'gpu' | 'cpu' | 'javascript';
export const DEVICE: Device = native ? (native.isUsingGpuDevice ? 'gpu' : 'cpu') : 'javascript';

/** Runs one of TensorFlow's operations as it is, with no gradient, or `fallback` without the binding. */
export function nativeOp(op: string, inputs: Tfjs.Tensor[], fallback: () => Tfjs.Tensor): Tfjs.Tensor {
  // TensorFlow takes the types from the inputs.
  return native ? native.executeSingleOutput(op, [], inputs) : fallback();
}

/** Runs an operation that takes one tensor and then a list of them. */
export function listOp(op: string, first: Tfjs.Tensor, list: Tfjs.Tensor[]): Tfjs.Tensor {
  const backend = native as NativeBackend;
  const length = { name: 'N', type: backend.binding.TF_ATTR_INT, value: list.length };
  return backend.executeSingleOutput(op, [length], [first, ...list]);
}

/** Runs an operation that has `count` outputs, and real numbers as its `settings`. */
export function manyOutputs(
  op: string,
  settings: Record<string, number>,
  inputs: Tfjs.Tensor[],
  count: number,
): Tfjs.Tensor[] {
  const backend = native as NativeBackend;
  const type = backend.binding.TF_ATTR_FLOAT;
  const attributes = Object.entries(settings).map(([name, value]) => ({ name, type, value }));
  return backend.executeMultipleOutputs(op, attributes, inputs, count);
}

/** How much more of a card's memory TensorFlow may take. A processor's has no such limit. */
export function freeBytes(): number {
  if (DEVICE !== 'gpu' || !HAS_OPERATIONS) return Infinity;
  return tf.tidy(
    () => (native as NativeBackend).executeSingleOutput('ShortarcFreeBytes', [], []).dataSync()[0],
  );
}
