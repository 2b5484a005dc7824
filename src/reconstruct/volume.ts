import { sizeOf } from '../geometry/geometry';
import { indexAt, placeMm } from '../geometry/grid';
import { type Frame, pointIn } from '../geometry/orbit-frame';
import type { Grid } from '../geometry/scan';
import { type Problem, workingOrigin } from './prepare/problem';
import { forTrilinearTaps } from './prepare/trilinear';
import type { Volume } from './types';

export const AIR_HU = -1000;

/** Cuts the volume that was asked for out of `[y, x, z]` on `grid`. What lies outside the field of view is air. */
export function volumeOf(problem: Problem, values: Float32Array, grid: Grid): Volume {
  const { output, field } = problem;
  const { size, voxelMm } = output;
  const [originX, originY, originZ] = workingOrigin(problem, grid);
  const [firstZ, endZ] = [
    Math.max(problem.slices[0], originZ),
    Math.min(problem.slices[1], originZ + grid.size[2]),
  ];
  const axisX = indexAt(output, 0, 0);
  const hu = new Float32Array(size[0] * size[1] * size[2]).fill(AIR_HU);
  for (let y = 0; y < size[1]; y++) {
    const halfChord = Math.sqrt(field.radiusMm ** 2 - placeMm(output, 1, y) ** 2) / voxelMm[0];
    const [firstX, lastX] = [
      Math.max(0, Math.ceil(axisX - halfChord)),
      Math.min(size[0] - 1, Math.floor(axisX + halfChord)),
    ];
    for (let z = firstZ; z < endZ; z++) {
      const [to, from] = [
        (z * size[1] + y) * size[0],
        ((y - originY) * grid.size[0] - originX) * grid.size[2] + z - originZ,
      ];
      for (let x = firstX; x <= lastX; x++) hu[to + x] = AIR_HU * (1 - values[from + x * grid.size[2]]);
    }
  }
  return { size, voxelMm, hu };
}

/** From the orbit's frame to the grid that was asked for. */
export function inPatientFrame({ hu }: Volume, { output }: Problem, frame: Frame, grid: Grid): Volume {
  if (!frame.axes) return { ...grid, hu };
  const turned = new Float32Array(sizeOf(grid.size)).fill(AIR_HU);
  forTrilinearTaps(
    grid,
    (point) => pointIn(frame, point),
    output,
    (to, from, weight) => (turned[to] += weight * (hu[from] - AIR_HU)),
  );
  return { ...grid, hu: turned };
}
