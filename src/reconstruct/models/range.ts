import { z } from 'zod';
import { coverageOf } from '../../geometry/coverage';
import { isHalfFan } from '../../geometry/field';
import { type Gantry, magnification, meanPose, rowMm, signedDeg, toDegrees } from '../../geometry/geometry';
import { BEAMS, type Grid } from '../../geometry/scan';

const span = z.tuple([z.number().min(0), z.number()]).refine(([low, high]) => low <= high, 'must ascend');

/** The scans that a model was trained for. Outside them it can be worse than TV. */
export const rangeSchema = z.strictObject({
  beams: z.array(z.enum(BEAMS)).min(1),
  /** From the first view to the last. */
  arcDeg: span,
  /** The middle of the arc, for a model that knows one start angle alone. */
  middleDeg: z.number().optional(),
  views: span,
  /** Voxels along the longer side of a slice. */
  gridSize: span,
  /** The detector's column pitch at the axis, over the voxel size. Finer columns are binned first. */
  maxPitchInVoxels: z.number().positive(),
  /** From the plane of rotation to the steepest ray that crosses the volume. */
  maxConeDeg: z.number().min(0).max(60),
  /** Roughly the noise of an FBP. */
  maxNoiseHu: z.number().min(0),
});

export type Range = z.output<typeof rangeSchema>;

/** Angles written to a few digits must not push a scan out of its range. */
const SLACK = 1e-3;
const MIDDLE_SLACK_DEG = 1;

/** Every way in which a scan is outside the range; none when it is covered. */
export function misses(
  { formatVersion, range }: { formatVersion: number; range: Range },
  gantry: Gantry,
  grid: Grid,
  noiseHu = 0,
): string[] {
  const { arcDeg, middleDeg, stretches, spans } = coverageOf(gantry);
  const [voxelX, voxelY] = grid.voxelMm;
  const outside = (what: string, value: number, [low, high]: readonly number[]): string | false =>
    (value < low * (1 - SLACK) || value > high * (1 + SLACK)) &&
    `${what} is ${Number(value.toPrecision(4))}, not ${low} to ${high}`;
  return [
    !range.beams.includes(gantry.beam) && `the beam is ${gantry.beam}`,
    outside('the arc in degrees', arcDeg, range.arcDeg),
    range.middleDeg !== undefined &&
      Math.abs(signedDeg(middleDeg - range.middleDeg)) > MIDDLE_SLACK_DEG &&
      `the middle of the arc is at ${middleDeg.toFixed(0)} degrees, not ${range.middleDeg}`,
    outside('the number of views', gantry.poses.length, range.views),
    outside('the grid size', Math.max(grid.size[0], grid.size[1]), range.gridSize),
    outside('the column pitch in voxels', pitchInVoxels(gantry, grid), [0, range.maxPitchInVoxels]),
    outside('the cone half-angle in degrees', coneDeg(gantry, grid), [0, range.maxConeDeg]),
    outside('the noise in HU', noiseHu, [0, range.maxNoiseHu]),
    // Format 1 tells its CNN of one missing wedge, on the output's own voxels.
    ...(formatVersion === 1
      ? [
          stretches.length > 1 && 'the arc has holes',
          Math.abs(voxelX / voxelY - 1) > 0.02 && 'the voxels are not square within a slice',
          isHalfFan(gantry) && spans.length === 0 && 'the detector is offset for a half fan',
        ]
      : []),
  ].filter((miss) => miss !== false);
}

export function describeRange({ beams, arcDeg, views, gridSize }: Range): string {
  const from = (ends: readonly number[]): string => ends.join(' to ');
  return `${beams.join(', ')} beam, ${from(arcDeg)} degrees, ${from(views)} views, grids of ${from(gridSize)}`;
}

export function pitchInVoxels(gantry: Gantry, grid: Grid): number {
  return gantry.detector.columnPitchMm / magnification(gantry) / grid.voxelMm[0];
}

function coneDeg(gantry: Gantry, grid: Grid): number {
  if (gantry.beam !== 'cone') return 0;
  const highestMm = Math.max(-rowMm(gantry, 0), rowMm(gantry, gantry.detector.rows - 1));
  const volumeMm = (grid.size[2] * grid.voxelMm[2] * magnification(gantry)) / 2;
  return toDegrees(Math.atan(Math.min(highestMm, volumeMm) / meanPose(gantry).toDetectorMm));
}
