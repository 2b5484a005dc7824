/** Vectors and 3 x 3 matrices. A matrix is a list of its rows. */

export type Vector = [number, number, number];
export type Matrix = [Vector, Vector, Vector];

export const triple = <T>(of: (axis: number) => T): [T, T, T] => [of(0), of(1), of(2)];

export const inner = (a: readonly number[], b: readonly number[]): number =>
  a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

export const cross = (a: Vector, b: Vector): Vector => [
  a[1] * b[2] - a[2] * b[1],
  a[2] * b[0] - a[0] * b[2],
  a[0] * b[1] - a[1] * b[0],
];

/** `a + factor * b`. */
export const plus = (a: Vector, b: Vector, factor = 1): Vector =>
  triple((axis) => a[axis] + factor * b[axis]);
export const times = (a: Vector, factor: number): Vector => triple((axis) => factor * a[axis]);
export const unit = (a: Vector): Vector => times(a, 1 / Math.hypot(...a));

export const applied = (matrix: Matrix, a: Vector): Vector => triple((row) => inner(matrix[row], a));
export const transposed = (matrix: Matrix): Matrix =>
  triple((row) => triple((column) => matrix[column][row]));
export const determinant = ([a, b, c]: Matrix): number => inner(a, cross(b, c));

export function inverse(matrix: Matrix): Matrix {
  const [[a, b, c], scale] = [matrix, 1 / determinant(matrix)];
  return transposed([times(cross(b, c), scale), times(cross(c, a), scale), times(cross(a, b), scale)]);
}
