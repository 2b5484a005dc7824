/** The product that the `cpu` engine builds convolutions, their gradients and plain matrices from. */
import { kernels, type Machine } from './addon';

/** The kernel's vectors are at most this wide. */
export const COLUMN_MULTIPLE = 16;

/**
 * `out[batch, row, column] = Σ a[batch, row, outer, inner] * b[outer, inner, column]` over `outer` and `inner`. Each
 * index has a stride of its own in each array, so the rows of `a` may overlap. Columns lie side by side.
 */
export interface Contraction {
  sizes: [batches: number, rows: number, columns: number, outer: number, inner: number];
  a: [values: Float32Array, batch: number, row: number, outer: number, inner: number];
  b: [values: Float32Array, outer: number, inner: number];
  out: [values: Float32Array, batch: number, row: number];
  /** Added to the sum. It is laid out like `out`, and may be `out`. */
  plus?: Float32Array;
  /** Of each column. */
  bias?: Float32Array;
  /** Multiplies the result wherever `gate`, or else the result itself, is not positive. */
  leak?: number;
  /** Laid out like `out`. */
  gate?: Float32Array;
}

export function contract(
  { sizes, a, b, out, plus, bias, leak = 1, gate }: Contraction,
  machine: Machine = kernels().machine,
): void {
  const all = [...sizes, a[1], a[2], a[3], a[4], b[1], b[2], out[1], out[2]];
  kernels().addon.contract(machine, all, a[0], b[0], out[0], leak, plus, bias, gate);
}

/** Zeros that start on a cache line, so that no vector of them straddles two. */
export function alignedFloats(length: number): Float32Array {
  const room = new Float32Array(length + COLUMN_MULTIPLE);
  const first = kernels().addon.floatsToAlign(room);
  return room.subarray(first, first + length);
}
