import { coverageOf } from '../../geometry/coverage';
import { fieldOf } from '../../geometry/field';
import { magnification, rowHeightMm } from '../../geometry/geometry';
import { centreOf, farthestMm } from '../../geometry/grid';
import { type Orbit, orbitOf } from '../../geometry/orbit';
import { pointIn, pointInPatient } from '../../geometry/orbit-frame';
import { checkGridLimits, type Grid, type Scan } from '../../geometry/scan';
import { type Matrix, triple, type Vector } from '../../geometry/space';
import { ShortarcError } from '../../support/errors';

const DEFAULT_WIDTH = 512;

/** The volume that was asked for, in patient coordinates. What the description leaves out follows the field of view. */
export function outputGrid(scan: Scan, orbit: Orbit = orbitOf(scan)): Grid {
  const { gantry, frame } = orbit;
  const { beam, detector } = gantry;
  const { volume = {} } = scan;
  const { radiusMm, shortMm } = fieldOf(gantry);
  if (radiusMm <= 0 || (shortMm <= 0 && coverageOf(gantry).spans.length > 0)) {
    throw new ShortarcError(
      'invalid-scan',
      'detector.columnOffsetMm puts the rotation axis off the detector',
    );
  }
  const halfLengthMm = Math.max(
    ...[-0.5, detector.rows - 0.5].map((row) => Math.abs(rowHeightMm(gantry, row))),
  );
  // The box around the cylinder that the orbit sees.
  const along = frame.axes?.[2] ?? [0, 0, 1];
  const shiftMm = pointInPatient(frame, [0, 0, 0]);
  const extentMm = triple(
    (axis) =>
      2 *
      (radiusMm * Math.sqrt(Math.max(0, 1 - along[axis] ** 2)) +
        halfLengthMm * Math.abs(along[axis]) +
        Math.abs(shiftMm[axis])),
  );

  const rowMm = detector.rowPitchMm / (beam === 'cone' ? magnification(gantry) : 1);
  const columnMm = detector.columnPitchMm / magnification(gantry);
  const pixelMm = Math.max(columnMm, extentMm[0] / DEFAULT_WIDTH, extentMm[1] / DEFAULT_WIDTH);
  const natural = [pixelMm, pixelMm, beam === 'cone' ? rowMm * (pixelMm / columnMm) : rowMm];
  const voxelMm =
    volume.voxelMm ?? triple((axis) => (volume.size ? extentMm[axis] / volume.size[axis] : natural[axis]));
  const size = volume.size ?? triple((axis) => Math.max(1, Math.round(extentMm[axis] / voxelMm[axis])));
  checkGridLimits('the volume', size);
  return { size, voxelMm, ...(volume.offsetMm && { offsetMm: volume.offsetMm }) };
}

/** The grid that the methods fill, in the orbit's frame. Unless that is tilted, it has the output's own voxels. */
export function gridInOrbit(output: Grid, { gantry, frame }: Orbit): Grid {
  const offsetMm = pointIn(frame, centreOf(output));
  const grid = frame.axes ? boxAround(output, frame.axes, offsetMm) : { ...output, offsetMm };
  checkGridLimits('the volume, turned into the plane of the orbit', grid.size);
  if (gantry.beam !== 'parallel' && gantry.poses.some(({ toAxisMm }) => farthestMm(grid) >= toAxisMm)) {
    throw new ShortarcError(
      'invalid-scan',
      'the volume reaches the source: make it smaller, or check sourceToAxisMm',
    );
  }
  return grid;
}

/** Each of its axes takes the finest of the output's voxel sizes that lie much along it. */
function boxAround({ size, voxelMm }: Grid, axes: Matrix, offsetMm: Vector): Grid {
  const finest = axes.map((axis) => 1 / Math.max(...axis.map((share, k) => Math.abs(share) / voxelMm[k])));
  const sideMm = Math.max(Math.min(...voxelMm), Math.min(finest[0], finest[1]));
  const turnedMm: Vector = [sideMm, sideMm, Math.min(finest[2], Math.max(...voxelMm))];
  const extentMm = axes.map((axis) =>
    axis.reduce((sum, share, k) => sum + Math.abs(share) * size[k] * voxelMm[k], 0),
  );
  return {
    size: triple((axis) => Math.ceil(extentMm[axis] / turnedMm[axis]) + 1),
    voxelMm: turnedMm,
    offsetMm,
  };
}
