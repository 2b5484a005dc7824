import type { Differences } from '../engine';
import type { Addon, Machine } from './addon';
import type { CpuTensor, Memory } from './memory';

/** A field is zero in the last element along its own axis, so no difference reaches past the grid. */
export function cpuDifferences(
  addon: Addon,
  machine: Machine,
  memory: Memory,
  [scaleY, scaleX, scaleZ = 0]: readonly number[],
): Differences<CpuTensor> {
  return {
    addDivergence({ shape, data: volume }, { data: field }) {
      const [ny, nx, nz] = shape;
      const result = memory.take(shape);
      const [out, atX, atZ] = [result.data, volume.length, 2 * volume.length];
      for (let y = 0, start = 0; y < ny; y++) {
        for (let x = 0; x < nx; x++, start += nz) {
          const [up, left] = [y > 0 ? nx * nz : 0, x > 0 ? nz : 0];
          const [upScale, leftScale] = [y > 0 ? scaleY : 0, x > 0 ? scaleX : 0];
          for (let i = start, below = 0; i < start + nz; i++) {
            let sum = volume[i] + scaleY * field[i] - upScale * field[i - up];
            sum += scaleX * field[atX + i] - leftScale * field[atX + i - left];
            if (scaleZ) {
              sum += scaleZ * (field[atZ + i] - below);
              below = field[atZ + i];
            }
            out[i] = 0.5 * (sum + Math.abs(sum));
          }
        }
      }
      return result;
    },

    ascend({ shape: fieldShape, data: field }, { shape, data: volume }, step, bound) {
      const [ny, nx, nz] = shape;
      const result = memory.take(fieldShape);
      const [out, atX, atZ] = [result.data, volume.length, 2 * volume.length];
      const [stepY, stepX, stepZ] = [step * scaleY, step * scaleX, step * scaleZ];
      for (let y = 0, start = 0; y < ny; y++) {
        for (let x = 0; x < nx; x++, start += nz) {
          const [down, right, end] = [y + 1 < ny ? nx * nz : 0, x + 1 < nx ? nz : 0, start + nz];
          for (let i = start; i < end; i++) {
            const here = volume[i];
            const alongY = field[i] + stepY * (volume[i + down] - here);
            const alongX = field[atX + i] + stepX * (volume[i + right] - here);
            const alongZ = scaleZ && i + 1 < end ? field[atZ + i] + stepZ * (volume[i + 1] - here) : 0;
            const excess = Math.sqrt(alongY * alongY + alongX * alongX + alongZ * alongZ) - bound;
            const shrink = bound / (bound + 0.5 * (excess + Math.abs(excess)));
            out[i] = alongY * shrink;
            out[atX + i] = alongX * shrink;
            if (scaleZ) out[atZ + i] = alongZ * shrink;
          }
        }
      }
      return result;
    },

    smooth({ shape, data }, step, bound) {
      const [[ny, nx, nz], result] = [shape, memory.take(shape)];
      addon.smooth(machine, { ny, nx, nz, scaleY, scaleX, scaleZ, step, bound }, data, result.data);
      return result;
    },
  };
}
