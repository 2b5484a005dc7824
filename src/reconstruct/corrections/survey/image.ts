/** Images of the detector, `[rows, columns]`. */
import type { PixelWindow } from '../../../geometry/scan-edits';

export interface Size {
  rows: number;
  columns: number;
}

export function meanImage(images: Float32Array[]): Float32Array {
  const mean = new Float32Array(images[0].length);
  for (const image of images) for (let at = 0; at < mean.length; at++) mean[at] += image[at];
  for (let at = 0; at < mean.length; at++) mean[at] /= images.length;
  return mean;
}

/** Copies a window of `image`, whose rows are `columns` long, into `out`. */
export function cut<Pixels extends Float32Array | Uint8Array>(
  image: Pixels,
  columns: number,
  { top, bottom, left, right }: PixelWindow,
  out: Pixels,
): Pixels {
  for (let row = top; row < bottom; row++)
    out.set(image.subarray(row * columns + left, row * columns + right), (row - top) * (right - left));
  return out;
}

export function countOf(marks: Uint8Array): number {
  let count = 0;
  for (let at = 0; at < marks.length; at++) if (marks[at]) count++;
  return count;
}

/** Calls `visit` for each stretch of marked pixels within a row. Its end is excluded. */
export function eachRun(
  marks: Uint8Array,
  columns: number,
  visit: (start: number, end: number, rowStart: number) => void,
): void {
  for (let start = marks.indexOf(1); start >= 0;) {
    const rowStart = start - (start % columns);
    let end = start + 1;
    while (end < rowStart + columns && marks[end]) end++;
    visit(start, end, rowStart);
    start = marks.indexOf(1, end);
  }
}
