/** A few hundred slices are soon learned by heart. Each bent in a new way, they stand for more patients. */
import { clamp } from '../support/statistics';
import type { Random } from '../support/random';
import type { Subject } from './anatomy';

/** Standing waves along each axis. They vanish at the edges, so the anatomy stays within its grid. */
const WAVES = 3;

/** Bends all slices alike. `strain` is the root mean square of the stretch and of the shear. */
export function warp({ grid, values }: Subject, strain: number, random: Random): Subject {
  const [nx, ny, nz] = grid.size;
  const [shiftX, shiftY] = [0, 1].map(() => randomShifts(nx, ny, strain, random));
  const warped = new Float32Array(values.length);
  for (let pixel = 0; pixel < nx * ny; pixel++) {
    const [x, y] = [(pixel % nx) + nx * shiftX[pixel], Math.floor(pixel / nx) + ny * shiftY[pixel]];
    const [left, top, to] = [Math.floor(x) - 1, Math.floor(y) - 1, pixel * nz];
    for (let row = top; row < top + 4; row++) {
      for (let column = left; column < left + 4; column++) {
        const weight = cubic(y - row) * cubic(x - column);
        const from = (clamp(row, 0, ny - 1) * nx + clamp(column, 0, nx - 1)) * nz;
        for (let z = 0; z < nz; z++) warped[to + z] += weight * values[from + z];
      }
    }
  }
  return { grid, values: warped.map((value) => Math.max(0, value)) };
}

/** `[y, x]`, as shares of the grid's width. */
function randomShifts(nx: number, ny: number, strain: number, random: Random): Float32Array {
  const shifts = new Float32Array(nx * ny);
  const wave = (length: number, halves: number): Float32Array =>
    new Float32Array(length).map((_, at) => Math.sin((Math.PI * halves * (at + 0.5)) / length));
  for (let k = 1; k <= WAVES; k++) {
    for (let l = 1; l <= WAVES; l++) {
      const amplitude = (random.normal() * strain * 2 * Math.SQRT2) / (WAVES * Math.PI * Math.hypot(k, l));
      const [across, down] = [wave(nx, k), wave(ny, l)];
      for (let y = 0, at = 0; y < ny; y++)
        for (let x = 0; x < nx; x++) shifts[at++] += amplitude * across[x] * down[y];
    }
  }
  return shifts;
}

/** Keys's kernel (IEEE Trans. ASSP 29(6), 1981) with a = -0.75, which blurs the CT's own texture least. */
function cubic(offset: number): number {
  const x = Math.abs(offset);
  return x < 1 ? (1.25 * x - 2.25) * x * x + 1 : -0.75 * (((x - 5) * x + 8) * x - 4);
}
