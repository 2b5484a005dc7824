/** Arrays that live for one piece of a training step. Making them anew would keep the garbage collector on a core. */
import { alignedFloats, contract } from '../engines/cpu/contraction';

const ROOM_FLOATS = 2 ** 22;

let room: Float32Array = new Float32Array();
let used = 0;

/** Its values are whatever it last held. */
export function temporary(length: number): Float32Array {
  if (used + length > room.length)
    [room, used] = [alignedFloats(Math.max(ROOM_FLOATS, 2 * (used + length))), 0];
  const values = room.subarray(used, used + length);
  used += Math.ceil(length / 16) * 16;
  return values;
}

/** Ends the life of all of them. */
export function clearTemporaries(): void {
  used = 0;
}

/** `[rows, inner]` times `[inner, columns]`, as a temporary. If `transposed`, `a` is given as `[inner, rows]`. */
export function matrixProduct(
  a: Float32Array,
  b: Float32Array,
  columns: number,
  transposed = false,
): Float32Array {
  const inner = b.length / columns;
  const rows = a.length / inner;
  const out = temporary(rows * columns);
  contract({
    sizes: [1, rows, columns, 1, inner],
    a: transposed ? [a, 0, 1, 0, rows] : [a, 0, inner, 0, 1],
    b: [b, 0, columns],
    out: [out, 0, columns],
  });
  return out;
}
