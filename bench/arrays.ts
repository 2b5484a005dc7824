// Raw float32 files, which every peer can read, and the comparison of their contents.
import fs from 'node:fs';
import path from 'node:path';
import type { Shape } from '../dist/geometry/geometry';

export function readFloats(...parts: string[]): Float32Array {
  const bytes = fs.readFileSync(path.join(...parts));
  return new Float32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
}

export function writeFloats(values: Float32Array, ...parts: string[]): void {
  fs.writeFileSync(path.join(...parts), values);
}

/** A new array of `shape`, whose element `[i, j, k]` is `values[indexOf(i, j, k)]`. */
export function rearrange(
  values: Float32Array,
  [height, width, depth]: Shape,
  indexOf: (i: number, j: number, k: number) => number,
): Float32Array {
  const result = new Float32Array(height * width * depth);
  for (let i = 0, at = 0; i < height; i++)
    for (let j = 0; j < width; j++) for (let k = 0; k < depth; k++) result[at++] = values[indexOf(i, j, k)];
  return result;
}

/** The root mean square difference as a share of ours, after the best scaling if the peer has units of its own. */
export function agreement(
  ours: Float32Array,
  theirs: Float32Array,
  { tolerance, rescale = false }: { tolerance: number; rescale?: boolean },
): string {
  let [oo, ot, tt] = [0, 0, 0];
  for (let i = 0; i < ours.length; i++) {
    oo += ours[i] ** 2;
    ot += ours[i] * theirs[i];
    tt += theirs[i] ** 2;
  }
  const scale = rescale ? ot / tt : 1;
  const share = Math.sqrt(Math.max(0, oo - 2 * scale * ot + scale ** 2 * tt) / oo);
  const text = `${(100 * share).toFixed(2)}%`;
  if (!(share <= tolerance)) throw new Error(`the results differ by ${text}, so the times mean nothing`);
  return text;
}
