import { mean } from '../support/statistics';
import type { Beam, Detector, Grid, Scan } from './scan';

/** The keys of a scan description that say where its rays are. */
export type Rays = Pick<
  Scan,
  'beam' | 'detector' | 'projectionMatrices' | 'sourceToAxisMm' | 'sourceToDetectorMm'
> &
  Partial<Pick<Scan, 'anglesDeg'>>;

/** Where the source and an upright detector that faces the z axis are, in one view. */
export interface Pose {
  angleDeg: number;
  /** From the source, within the plane of rotation. Both are 1 for a parallel beam, whose magnification is 1. */
  toAxisMm: number;
  toDetectorMm: number;
  /** The z of a cone's source. */
  heightMm: number;
  /** The middle of the detector, from the level ray that passes through the axis. */
  columnOffsetMm: number;
  rowOffsetMm: number;
}

export type Panel = Omit<Detector, 'columnOffsetMm' | 'rowOffsetMm'>;

/** Every ray of a scan. `orbitOf` makes it, and some of its views are a slice of its poses. */
export interface Gantry {
  beam: Beam;
  poses: readonly Pose[];
  detector: Panel;
}

/**
 * A gantry joined to a grid: all that a projector needs. Its sinograms are `[view, column, row]` with rows
 * ascending in z, and its volumes are `[y, x, z]`. For parallel and fan beams, row k is slice k.
 */
export interface Geometry extends Gantry {
  grid: Grid;
}

export type Shape = readonly [number, number, number];

export const toRadians = (degrees: number): number => (degrees * Math.PI) / 180;
export const toDegrees = (radians: number): number => (radians * 180) / Math.PI;
export const wrapDeg = (degrees: number): number => ((degrees % 360) + 360) % 360;

/** The same angle, from -180 up to 180. */
export function signedDeg(angleDeg: number): number {
  return angleDeg - 360 * Math.round(angleDeg / 360);
}

export const volumeShape = ({ grid: { size } }: Geometry): Shape => [size[1], size[0], size[2]];

export const sinogramShape = ({ poses, detector }: Gantry): Shape => [
  poses.length,
  detector.columns,
  detector.rows,
];

export const sizeOf = (shape: readonly number[]): number =>
  shape.reduce((product, length) => product * length, 1);

/** The position of element `index` of `count`, when their middle is at zero. */
export const centredMm = (index: number, count: number, pitchMm: number): number =>
  (index - (count - 1) / 2) * pitchMm;

export const anglesOf = ({ poses }: Gantry): number[] => poses.map(({ angleDeg }) => angleDeg);

export function poseOnCircle(
  { sourceToAxisMm = 1, sourceToDetectorMm = 1, detector }: Rays,
  angleDeg: number,
): Pose {
  const { columnOffsetMm, rowOffsetMm } = detector;
  return {
    angleDeg,
    toAxisMm: sourceToAxisMm,
    toDetectorMm: sourceToDetectorMm,
    heightMm: 0,
    columnOffsetMm,
    rowOffsetMm,
  };
}

const meanPoses = new WeakMap<readonly Pose[], Pose>();

/** What stands for all views wherever a size, and not a ray, is wanted. Its angle is 0. */
export function meanPose({ poses }: Gantry): Pose {
  const known = meanPoses.get(poses);
  if (known) return known;
  const pose = { ...poses[0], angleDeg: 0 };
  // Summing differences leaves the values of a rigid gantry exact.
  for (const key of ['toAxisMm', 'toDetectorMm', 'heightMm', 'columnOffsetMm', 'rowOffsetMm'] as const)
    pose[key] += mean(poses.map((one) => one[key] - poses[0][key]));
  meanPoses.set(poses, pose);
  return pose;
}

/** The gantry with other pixels, whose middle lies this far from that of the old ones. */
export function withPanel(
  { beam, poses, detector }: Gantry,
  panel: Partial<Panel>,
  acrossMm = 0,
  upMm = 0,
): Gantry {
  return {
    beam,
    detector: { ...detector, ...panel },
    poses: poses.map((pose) => ({
      ...pose,
      columnOffsetMm: pose.columnOffsetMm + acrossMm,
      rowOffsetMm: pose.rowOffsetMm + upMm,
    })),
  };
}

export function magnification(gantry: Gantry): number {
  const { toAxisMm, toDetectorMm } = meanPose(gantry);
  return toDetectorMm / toAxisMm;
}

export function columnMm(gantry: Gantry, column: number, pose = meanPose(gantry)): number {
  return centredMm(column, gantry.detector.columns, gantry.detector.columnPitchMm) + pose.columnOffsetMm;
}

/** `row` counts upwards in z, as in a geometry's sinogram. A cone's rows are measured from the source's height. */
export function rowMm(gantry: Gantry, row: number, pose = meanPose(gantry)): number {
  return centredMm(row, gantry.detector.rows, gantry.detector.rowPitchMm) + pose.rowOffsetMm;
}

/** The z of a row's rays, `beyondMm` past the axis. */
export function rowHeightMm(gantry: Gantry, row: number, pose = meanPose(gantry), beyondMm = 0): number {
  const alongMm = rowMm(gantry, row, pose);
  return gantry.beam === 'cone'
    ? pose.heightMm + (alongMm * (pose.toAxisMm + beyondMm)) / pose.toDetectorMm
    : alongMm;
}

/** The row, not a whole one, whose rays are at `zMm` when they are `beyondMm` past the axis. */
export function rowAt(gantry: Gantry, zMm: number, pose = meanPose(gantry), beyondMm = 0): number {
  const alongMm =
    gantry.beam === 'cone' ? ((zMm - pose.heightMm) * pose.toDetectorMm) / (pose.toAxisMm + beyondMm) : zMm;
  return (alongMm - rowMm(gantry, 0, pose)) / gantry.detector.rowPitchMm;
}

/** A column's ray as seen from above. Turning it by a view's angle gives the ray of that view. */
export interface ColumnRay {
  /** From the central ray, positive towards higher columns. */
  fanRad: number;
  /** Signed distance of the ray from the axis. */
  offAxisMm: number;
  /** From the source to the detector, within the plane of rotation. */
  reachMm: number;
}

export function columnRay(gantry: Gantry, column: number, pose = meanPose(gantry)): ColumnRay {
  const alongMm = columnMm(gantry, column, pose);
  if (gantry.beam === 'parallel') return { fanRad: 0, offAxisMm: alongMm, reachMm: Infinity };
  const { toAxisMm, toDetectorMm } = pose;
  const onArc = gantry.detector.shape === 'arc';
  const fanRad = onArc ? alongMm / toDetectorMm : Math.atan(alongMm / toDetectorMm);
  return {
    fanRad,
    offAxisMm: toAxisMm * Math.sin(fanRad),
    reachMm: onArc ? toDetectorMm : Math.hypot(toDetectorMm, alongMm),
  };
}

/** Calls `visit` with the rays of each view's columns. Views that differ only by their angle share one list. */
export function forColumnRays(
  gantry: Gantry,
  visit: (rays: ColumnRay[], pose: Pose, view: number) => void,
): void {
  let rays: ColumnRay[] = [];
  gantry.poses.forEach((pose, view) => {
    const before = gantry.poses[view - 1];
    if (
      !view ||
      (['toAxisMm', 'toDetectorMm', 'columnOffsetMm'] as const).some((key) => pose[key] !== before[key])
    )
      rays = Array.from({ length: gantry.detector.columns }, (_, column) => columnRay(gantry, column, pose));
    visit(rays, pose, view);
  });
}

/** The outer edges of the first and the last column. */
export function edgeRays(gantry: Gantry, pose = meanPose(gantry)): [ColumnRay, ColumnRay] {
  return [columnRay(gantry, -0.5, pose), columnRay(gantry, gantry.detector.columns - 0.5, pose)];
}
