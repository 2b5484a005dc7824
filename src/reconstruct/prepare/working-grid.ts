/** The grid to iterate on. Whatever a ray crosses outside the grid would be smeared into it, so it must hold it all. */
import { type Gantry, meanPose, rowHeightMm } from '../../geometry/geometry';
import { centreOf, halfDiagonalMm } from '../../geometry/grid';
import type { Grid } from '../../geometry/scan';
import { triple } from '../../geometry/space';
import type { Hull } from './hull';

export function workingGrid(gantry: Gantry, output: Grid, { outline, radiusMm }: Hull): Grid {
  const { voxelMm } = output;
  // It is centred on the axis to within half a voxel. Whole voxels on each side keep the output's where they are.
  const shifts = [0, 1].map((axis) => Math.round(centreOf(output)[axis] / voxelMm[axis]));
  const size = triple((axis) => output.size[axis] + 2 * Math.abs(shifts[axis] ?? 0));
  const offsetMm = triple((axis) => centreOf(output)[axis] - (shifts[axis] ?? 0) * voxelMm[axis]);
  const fitted = (axis: number, halfMm: number): number =>
    size[axis] + 2 * Math.ceil(halfMm / voxelMm[axis] - size[axis] / 2);
  // The corners must stay clear of the source.
  const widestMm =
    gantry.beam === 'parallel' ? radiusMm : Math.min(radiusMm, 0.65 * meanPose(gantry).toAxisMm);
  const [nx, ny] = [0, 1].map((axis) => {
    const halfMm = Math.min(widestMm, Math.max(0, ...outline.map((point) => Math.abs(point[axis]))));
    // Interpolation spreads an object by a voxel or two, which is no reason to grow.
    return halfMm > (size[axis] / 2 + 2) * voxelMm[axis] ? fitted(axis, halfMm) : size[axis];
  });
  if (gantry.beam !== 'cone') return { size: [nx, ny, gantry.detector.rows], voxelMm, offsetMm };

  const deepestMm = Math.min(radiusMm, halfDiagonalMm({ size: [nx, ny, 1], voxelMm }));
  const reachesMm = gantry.poses.flatMap((pose) =>
    [-0.5, gantry.detector.rows - 0.5].flatMap((row) =>
      [-deepestMm, deepestMm].map((beyondMm) =>
        Math.abs(rowHeightMm(gantry, row, pose, beyondMm) - offsetMm[2]),
      ),
    ),
  );
  return { size: [nx, ny, fitted(2, Math.max(...reachesMm))], voxelMm, offsetMm };
}
