/** Where the voxels of a grid are. */
import { centredMm } from './geometry';
import type { Grid } from './scan';
import type { Vector } from './space';

export const centreOf = ({ offsetMm = [0, 0, 0] }: Grid): Vector => offsetMm;

/** The coordinate of a voxel's centre along one axis. */
export function placeMm(grid: Grid, axis: number, index: number): number {
  return centredMm(index, grid.size[axis], grid.voxelMm[axis]) + centreOf(grid)[axis];
}

/** The inverse of `placeMm`. */
export function indexAt(grid: Grid, axis: number, mm: number): number {
  return (mm - centreOf(grid)[axis]) / grid.voxelMm[axis] + (grid.size[axis] - 1) / 2;
}

export function halfDiagonalMm({ size, voxelMm }: Grid): number {
  return Math.hypot(size[0] * voxelMm[0], size[1] * voxelMm[1]) / 2;
}

/** From the axis to the grid's farthest edge. */
export function farthestMm(grid: Grid): number {
  const [x, y] = [0, 1].map(
    (axis) => (grid.size[axis] * grid.voxelMm[axis]) / 2 + Math.abs(centreOf(grid)[axis]),
  );
  return Math.hypot(x, y);
}

/** A slice `[y, x]` that is 1 within `radiusMm` of the axis. */
export function discOn(grid: Grid, radiusMm: number, outside: number): Float32Array {
  const [nx, ny] = grid.size;
  return new Float32Array(nx * ny).map((_, pixel) =>
    Math.hypot(placeMm(grid, 0, pixel % nx), placeMm(grid, 1, Math.floor(pixel / nx))) <= radiusMm
      ? 1
      : outside,
  );
}
