import type { Differences } from '../engine';
import type { CpuTensor, Memory } from './memory';

/** A field is zero in the last element along its own axis, so no difference reaches past the grid. */
export function cpuDifferences(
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

    smooth({ shape, data: volume }, step, bound) {
      const [ny, nx, nz] = shape;
      const result = memory.take(shape);
      const flows = { y: new Float32Array(nx * nz), x: new Float32Array(nz) };
      const scales = Float64Array.of(scaleY, scaleX, scaleZ, bound / step, bound);
      const smoothOne = scaleZ ? smoothLine : smoothLineBySlice;
      for (let y = 0; y < ny; y++) smoothOne(result.data, volume, y * nx * nz, y + 1 < ny, flows, scales);
      return result;
    },
  };
}

/** The field in the line and in the voxels before, so that one pass is enough. */
interface Flows {
  y: Float32Array;
  x: Float32Array;
}

function smoothLine(
  out: Float32Array,
  volume: Float32Array,
  first: number,
  hasNext: boolean,
  { y: fromAbove, x: fromLeft }: Flows,
  scales: Float64Array,
): void {
  const [scaleY, scaleX, scaleZ, knee, bound] = [scales[0], scales[1], scales[2], scales[3], scales[4]];
  const [length, nz] = [fromAbove.length, fromLeft.length];
  const down = hasNext ? length : 0;
  for (let start = 0; start < length; start += nz) {
    const right = start + nz < length ? nz : 0;
    for (let z = 0, i = first + start, fromBelow = 0; z < nz; z++, i++) {
      const here = volume[i];
      const alongY = scaleY * (volume[i + down] - here);
      const alongX = scaleX * (volume[i + right] - here);
      const alongZ = z + 1 < nz ? scaleZ * (volume[i + 1] - here) : 0;
      const excess = Math.sqrt(alongY * alongY + alongX * alongX + alongZ * alongZ) - knee;
      const shrink = bound / (knee + 0.5 * (excess + Math.abs(excess)));
      const flowY = scaleY * alongY * shrink;
      const flowX = scaleX * alongX * shrink;
      const flowZ = scaleZ * alongZ * shrink;
      const sum = here + (flowY - fromAbove[start + z]) + (flowX - fromLeft[z]) + (flowZ - fromBelow);
      out[i] = 0.5 * (sum + Math.abs(sum));
      fromAbove[start + z] = flowY;
      fromLeft[z] = flowX;
      fromBelow = flowZ;
    }
  }
}

/** The same with no differences along z, which lets a slice's neighbours in x stay in registers. */
function smoothLineBySlice(
  out: Float32Array,
  volume: Float32Array,
  first: number,
  hasNext: boolean,
  { y: fromAbove, x: { length: nz } }: Flows,
  scales: Float64Array,
): void {
  const [scaleY, scaleX, knee, bound] = [scales[0], scales[1], scales[3], scales[4]];
  const length = fromAbove.length;
  const down = hasNext ? length : 0;
  for (let z = 0; z < nz; z++) {
    for (let k = z, here = volume[first + z], fromLeft = 0; k < length; k += nz) {
      const i = first + k;
      const right = k + nz < length ? volume[i + nz] : here;
      const alongY = scaleY * (volume[i + down] - here);
      const alongX = scaleX * (right - here);
      const excess = Math.sqrt(alongY * alongY + alongX * alongX) - knee;
      const shrink = bound / (knee + 0.5 * (excess + Math.abs(excess)));
      const flowY = scaleY * alongY * shrink;
      const flowX = scaleX * alongX * shrink;
      const sum = here + (flowY - fromAbove[k]) + (flowX - fromLeft);
      out[i] = 0.5 * (sum + Math.abs(sum));
      fromAbove[k] = flowY;
      fromLeft = flowX;
      here = right;
    }
  }
}
