/**
 * Reading and summing rows by index, without leaving the device. TensorFlow does int32 arithmetic, and even
 * reshapes, in the host's memory. So indices go up as floats and are cast there.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { checkLimit } from '../../support/limits';
import { nativeOp, tf } from './runtime';

/** A float32 holds every whole number up to this. */
const MOST_ROWS = 2 ** 24;

export type Indices = {
  /** int32, of any shape. */
  entries: Tensor;
  tableLength: number;
};

export function indicesOf(entries: Tensor, tableLength: number): Indices {
  checkLimit('the pixels of a slice in a CNN, on the tensorflow engine', tableLength, MOST_ROWS);
  return { entries: tf.cast(entries, 'int32'), tableLength };
}

/** `[tableLength, n]` to `[...entries.shape, n]`. `tf.gather` would read the indices back to check them. */
export function gatherRows(table: Tensor, { entries, tableLength }: Indices): Tensor {
  const rows = tf.reshape(table, [tableLength, -1]);
  return nativeOp('GatherV2', [rows, entries, tf.scalar(0, 'int32')], () =>
    tf.gatherND(rows, tf.expandDims(entries, -1)),
  );
}

/** The transpose of `gatherRows`. On a card a segment sum has a thread for each value, and `scatterND` one a row. */
export function sumRows(rows: Tensor, { entries, tableLength }: Indices): Tensor {
  return nativeOp('UnsortedSegmentSum', [rows, entries, tf.scalar(tableLength, 'int32')], () =>
    tf.scatterND(tf.expandDims(entries, -1), rows, [tableLength, rows.size / entries.size]),
  );
}
