/**
 * Arithmetic with numbers that stay on the device. TensorFlow.js uploads a plain number anew at every use, and
 * each upload waits for all that the card has been given so far.
 */
import type { Tensor } from '@tensorflow/tfjs';
import type { Term } from '../engine';
import { mayFuse, operation } from './operations';
import { tf } from './runtime';

let resident: Map<number | string, Tensor> | undefined;

/** Until the function that this returns is called, each constant is uploaded once. */
export function holdConstants(): () => void {
  const held = (resident = new Map<number | string, Tensor>());
  return () => {
    tf.dispose([...held.values()]);
    resident = undefined;
  };
}

function constant(key: number | string, make: () => Tensor): Tensor {
  if (!resident) return make();
  const tensor = resident.get(key) ?? tf.keep(make());
  resident.set(key, tensor);
  return tensor;
}

type Operand = Tensor | number;

const tensorOf = (operand: Operand): Tensor =>
  typeof operand === 'number' ? constant(operand, () => tf.scalar(operand)) : operand;

const binary =
  (op: (a: Tensor, b: Tensor) => Tensor) =>
  (a: Operand, b: Operand): Tensor =>
    op(tensorOf(a), tensorOf(b));

export const add = binary(tf.add);
export const mul = binary(tf.mul);
export const div = binary(tf.div);
export const maximum = binary(tf.maximum);
const minimum = binary(tf.minimum);

const MOST_FUSED_TERMS = 4;

/** The sum of the terms. */
export function combine(terms: readonly Term<Tensor>[]): Tensor {
  const [factors, tensors] = [terms.map(([factor]) => factor), terms.map(([, tensor]) => tensor)];
  if (factors.length === 1 && factors[0] === 1) return tf.clone(tensors[0]);
  if (mayFuse() && terms.length <= MOST_FUSED_TERMS && factors.every((factor) => typeof factor === 'number'))
    return operation('Combine', tensors, { integers: tensors[0].shape, reals: factors });
  return tf.tidy(() =>
    terms.map(([factor, tensor]) => mul(tensor, factor)).reduce((sum, term) => tf.add(sum, term)),
  );
}

/** As an engine's `leeway`. */
export function leeway(logErrors: Tensor, least: number, mostUsual: number): Tensor {
  return tf.tidy(() => {
    const errors = tf.exp(logErrors);
    const [squares, sums] = [tf.square(errors), errors].map((values) => tf.sum(values, [0, 1], true));
    return maximum(minimum(div(errors, minimum(div(squares, sums), mostUsual)), 1), least);
  });
}

/** `0, 1, ... count - 1`. `tf.range` would read its limits back. */
export function counting(count: number): Tensor {
  return constant(`0 to ${count}`, () => tf.tensor1d(Float32Array.from({ length: count }, (_, k) => k)));
}
