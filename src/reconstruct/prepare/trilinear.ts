/** Resampling between two grids that are turned against each other. Both are `[z, y, x]`. */
import { indexAt, placeMm } from '../../geometry/grid';
import type { Grid } from '../../geometry/scan';
import { plus, triple, type Vector } from '../../geometry/space';

/** Calls `visit` for each voxel of `grid` and its up to eight neighbours in `other`. `toOther` must be affine. */
export function forTrilinearTaps(
  grid: Grid,
  toOther: (point: Vector) => Vector,
  other: Grid,
  visit: (voxel: number, otherVoxel: number, weight: number) => void,
): void {
  const [nx, ny, nz] = other.size;
  const indexOf = (voxel: Vector): Vector => {
    const point = toOther(triple((axis) => placeMm(grid, axis, voxel[axis])));
    return triple((axis) => indexAt(other, axis, point[axis]));
  };
  const step = plus(indexOf([1, 0, 0]), indexOf([0, 0, 0]), -1);
  for (let line = 0, voxel = 0; line < grid.size[1] * grid.size[2]; line++) {
    const start = indexOf([0, line % grid.size[1], Math.floor(line / grid.size[1])]);
    for (let k = 0; k < grid.size[0]; k++, voxel++) {
      const x = start[0] + k * step[0];
      const y = start[1] + k * step[1];
      const z = start[2] + k * step[2];
      for (let c = Math.max(0, Math.floor(z)); c < z + 1 && c < nz; c++) {
        for (let b = Math.max(0, Math.floor(y)); b < y + 1 && b < ny; b++) {
          const weight = (1 - Math.abs(c - z)) * (1 - Math.abs(b - y));
          for (let a = Math.max(0, Math.floor(x)); a < x + 1 && a < nx; a++)
            visit(voxel, (c * ny + b) * nx + a, weight * (1 - Math.abs(a - x)));
        }
      }
    }
  }
}
