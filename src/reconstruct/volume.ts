import { sizeOf } from '../geometry/geometry';
import { indexAt, placeMm } from '../geometry/grid';
import { type Frame, pointIn } from '../geometry/orbit-frame';
import type { Grid } from '../geometry/scan';
import { type Problem, workingOrigin } from './prepare/problem';
import { forTrilinearTaps } from './prepare/trilinear';
import type { Volume } from './types';

export const AIR_HU = -1000;
/** Anything denser counts as the body. */
export const BODY_HU = -500;

/** Cuts the volume that was asked for out of `[y, x, z]` on `grid`. What lies outside the field of view is air. */
export const volumeOf = (problem: Problem, values: Float32Array, grid: Grid): Volume =>
  cutOut(problem, values, grid, AIR_HU);

/** The same for standard deviations. Outside the field of view, where nothing was reconstructed, they are 0. */
export const deviationsOf = (problem: Problem, values: Float32Array, grid: Grid): Volume =>
  cutOut(problem, values, grid, 0);

function cutOut(problem: Problem, values: Float32Array, grid: Grid, zeroHu: number): Volume {
  const { output, field } = problem;
  const { size, voxelMm } = output;
  const [originX, originY, originZ] = workingOrigin(problem, grid);
  const [firstZ, endZ] = [
    Math.max(problem.slices[0], originZ),
    Math.min(problem.slices[1], originZ + grid.size[2]),
  ];
  const axisX = indexAt(output, 0, 0);
  const hu = new Float32Array(size[0] * size[1] * size[2]).fill(zeroHu);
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
      for (let x = firstX; x <= lastX; x++) hu[to + x] = zeroHu - AIR_HU * values[from + x * grid.size[2]];
    }
  }
  return { size, voxelMm, hu };
}

/** From the orbit's frame to the grid that was asked for. */
export function inPatientFrame(
  { hu }: Volume,
  { output }: Problem,
  frame: Frame,
  grid: Grid,
  outsideHu = AIR_HU,
): Volume {
  if (!frame.axes) return { ...grid, hu };
  const turned = new Float32Array(sizeOf(grid.size)).fill(outsideHu);
  forTrilinearTaps(
    grid,
    (point) => pointIn(frame, point),
    output,
    (to, from, weight) => (turned[to] += weight * (hu[from] - outsideHu)),
  );
  return { ...grid, hu: turned };
}
