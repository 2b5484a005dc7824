/** Calls Shortarc's own TensorFlow operations, whose source is in kernels/. */
import type { Tensor } from '@tensorflow/tfjs';
import { HAS_OPERATIONS, listOp, tf } from './runtime';

export type OperationName =
  'Project' | 'Adjoint' | 'Backproject' | 'BackprojectAdjoint' | 'Combine' | 'Smooth';

/** Each list is in the order in which the kernel's constructor reads it. */
export interface Settings {
  integers: readonly number[];
  reals: readonly number[];
}

/** As kernels/call.h reads them. They are int32, which TensorFlow leaves in the host's memory, where a launch needs them. */
export function packSettings(inputs: readonly unknown[], { integers, reals }: Settings): Int32Array {
  const given = inputs.reduce<number>((bits, input, k) => bits | (input ? 1 << k : 0), 0);
  return Int32Array.of(given, ...integers, ...new Int32Array(Float32Array.from(reals).buffer));
}

/** One launch, with no gradient. */
export function operation(
  name: OperationName,
  inputs: readonly (Tensor | undefined)[],
  settings: Settings,
): Tensor {
  const given = inputs.filter((input) => input !== undefined);
  return tf.tidy(() =>
    listOp(`Shortarc${name}`, tf.tensor1d(packSettings(inputs, settings), 'int32'), given),
  );
}

/** Whether several steps may run as one operation. While gradients are recorded they run apart, so that each has its own. */
export const mayFuse = (): boolean => HAS_OPERATIONS && !tf.engine().isTapeOn();
