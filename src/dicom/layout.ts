/** Turns and mirrors a stored image onto the axes that the rest of Shortarc uses. */
import { times, type Vector } from '../geometry/space';

/** A vector in the image's plane, along the wanted columns and the wanted rows. */
export type PlaneVector = readonly [number, number];

export interface Layout {
  /** Stored rows become columns. */
  transposed: boolean;
  /** After transposing. */
  reverseColumns: boolean;
  reverseRows: boolean;
}

/** Rows and columns from the first up to but not including the last, counted from 0. */
export interface Window {
  top: number;
  bottom: number;
  left: number;
  right: number;
}

export const AS_STORED: Layout = { transposed: false, reverseColumns: false, reverseRows: false };

/** An image may be turned this far from the axes and still be taken as lying on them. */
export const ANGLE_TOLERANCE_DEG = 0.5;

/** From the unit vectors along which the stored column and row indices grow. Undefined for an oblique image. */
export function layoutOf(columnAxis: PlaneVector, rowAxis: PlaneVector): Layout | undefined {
  const layout = nearestLayout(columnAxis, rowAxis);
  const [across, down] = layout.transposed ? [rowAxis[0], columnAxis[1]] : [columnAxis[0], rowAxis[1]];
  const aligned =
    Math.min(Math.abs(across), Math.abs(down)) >= Math.cos((ANGLE_TOLERANCE_DEG * Math.PI) / 180);
  return aligned ? layout : undefined;
}

/** The layout that leaves an image least oblique. */
export function nearestLayout(columnAxis: readonly number[], rowAxis: readonly number[]): Layout {
  const transposed = Math.abs(columnAxis[1]) > Math.abs(columnAxis[0]);
  const [across, down] = transposed ? [rowAxis[0], columnAxis[1]] : [columnAxis[0], rowAxis[1]];
  return { transposed, reverseColumns: across < 0, reverseRows: down < 0 };
}

/** From the directions in which the stored column and row indices grow, to those of the arranged ones. */
export function arrangedAxes(
  columnAxis: Vector,
  rowAxis: Vector,
  layout: Layout,
): { across: Vector; down: Vector } {
  const [across, down] = layout.transposed ? [rowAxis, columnAxis] : [columnAxis, rowAxis];
  return {
    across: times(across, layout.reverseColumns ? -1 : 1),
    down: times(down, layout.reverseRows ? -1 : 1),
  };
}

/** A pair that DICOM gives as (rows, columns) of the stored image, as (columns, rows) of the arranged one. */
export function arrangedPair([ofRows, ofColumns]: PlaneVector, { transposed }: Layout): [number, number] {
  return transposed ? [ofRows, ofColumns] : [ofColumns, ofRows];
}

/** A step of (rows, columns) in the stored image, along the arranged columns and rows. */
export function arrangedStep(step: PlaneVector, layout: Layout): [number, number] {
  const [across, down] = arrangedPair(step, layout);
  return [layout.reverseColumns ? -across : across, layout.reverseRows ? -down : down];
}

/** Copies `window` of a stored image that is `storedColumns` wide into `target`. */
export function arrange(
  stored: ArrayLike<number> & { subarray(start: number, end: number): ArrayLike<number> },
  storedColumns: number,
  { top, bottom, left, right }: Window,
  layout: Layout,
  target: Float32Array | Uint8Array,
): void {
  const [columns, rows] = arrangedPair([bottom - top, right - left], layout);
  const [columnStride, rowStride] = arrangedPair([storedColumns, 1], layout);
  const step = layout.reverseColumns ? -columnStride : columnStride;
  const corner = top * storedColumns + left + (layout.reverseColumns ? (columns - 1) * columnStride : 0);
  if (step === 1 && columns === rowStride && !layout.reverseRows)
    return target.set(stored.subarray(corner, corner + rows * columns));
  for (let row = 0; row < rows; row++) {
    const to = row * columns;
    let from = corner + (layout.reverseRows ? rows - 1 - row : row) * rowStride;
    for (let i = to; i < to + columns; i++, from += step) target[i] = stored[from];
  }
}

export function wholeWindow(rows: number, columns: number): Window {
  return { top: 0, bottom: rows, left: 0, right: columns };
}

export function areaOf({ top, bottom, left, right }: Window): number {
  return (bottom - top) * (right - left);
}
