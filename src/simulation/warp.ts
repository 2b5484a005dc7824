/** A few hundred slices are soon learned by heart. Each bent in a new way, they stand for more patients. */
import { cubic } from '../reconstruct/prepare/resample';
import { clamp } from '../support/statistics';
import type { Random } from '../support/random';
import type { Subject } from './anatomy';

/** Standing waves along each axis. They vanish at the edges, so the anatomy stays within its grid. */
const WAVES = 3;

/** How a subject is turned and enlarged about its middle, and then moved by shares of its width. */
export interface Posture {
  turnRad: number;
  zoom: [x: number, y: number];
  shift: [x: number, y: number];
}

const AS_IT_LIES: Posture = { turnRad: 0, zoom: [1, 1], shift: [0, 0] };

/** Bends all slices alike. `strain` is the root mean square of the stretch and of the shear. */
export function warp(
  { grid, values }: Subject,
  strain: number,
  random: Random,
  { turnRad, zoom, shift }: Posture = AS_IT_LIES,
): Subject {
  const [nx, ny, nz] = grid.size;
  const [shiftX, shiftY] = [0, 1].map(() => randomShifts(nx, ny, strain, random));
  const [cos, sin, middleX, middleY] = [Math.cos(turnRad), Math.sin(turnRad), (nx - 1) / 2, (ny - 1) / 2];
  const warped = new Float32Array(values.length);
  const across = new Float64Array(4);
  for (let pixel = 0; pixel < nx * ny; pixel++) {
    const right = (pixel % nx) - middleX + nx * (shiftX[pixel] - shift[0]);
    const down = Math.floor(pixel / nx) - middleY + ny * (shiftY[pixel] - shift[1]);
    const x = middleX + (right * cos + down * sin) / zoom[0];
    const y = middleY + (down * cos - right * sin) / zoom[1];
    if (x < -1 || x > nx || y < -1 || y > ny) continue;
    const left = Math.floor(x) - 1;
    const top = Math.floor(y) - 1;
    for (let k = 0; k < 4; k++) across[k] = cubic(x - left - k);
    for (let row = top, to = pixel * nz; row < top + 4; row++) {
      const share = cubic(y - row);
      const start = clamp(row, 0, ny - 1) * nx;
      const a = (start + clamp(left, 0, nx - 1)) * nz;
      const b = (start + clamp(left + 1, 0, nx - 1)) * nz;
      const c = (start + clamp(left + 2, 0, nx - 1)) * nz;
      const d = (start + clamp(left + 3, 0, nx - 1)) * nz;
      for (let z = 0; z < nz; z++) {
        const sum = across[0] * values[a + z] + across[1] * values[b + z];
        warped[to + z] += share * (sum + across[2] * values[c + z] + across[3] * values[d + z]);
      }
    }
  }
  for (let at = 0; at < warped.length; at++) warped[at] = Math.max(0, warped[at]);
  return { grid, values: warped };
}

/**
 * Gives each slice one of the square's eight symmetries, in place, so that one arc misses other edges of each. An
 * oblong grid is only mirrored.
 */
export function turnEachSlice({ grid: { size, voxelMm }, values }: Subject, random: Random): void {
  const [[nx, ny, nz], before] = [size, values.slice()];
  const isSquare = nx === ny && voxelMm[0] === voxelMm[1];
  const turns = Array.from({ length: nz }, (_, z) => {
    const strides = isSquare && random.chance(0.5) ? [nx * nz, nz] : [nz, nx * nz];
    const [right, down] = strides.map((stride) => random.pick([-stride, stride]));
    return { first: z - Math.min(0, right) * (nx - 1) - Math.min(0, down) * (ny - 1), right, down };
  });
  for (let y = 0, at = 0; y < ny; y++) {
    for (let x = 0; x < nx; x++)
      for (const { first, right, down } of turns) values[at++] = before[first + x * right + y * down];
  }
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
