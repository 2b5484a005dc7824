/**
 * From a scan description to the one geometry that every method uses. The kernels need a detector that stands upright
 * and faces the axis. Any flat view can be resampled onto such a one, since that changes no ray.
 */
import { mean } from '../support/statistics';
import {
  anglesOf,
  type Gantry,
  meanPose,
  type Panel,
  type Pose,
  poseOnCircle,
  type Rays,
  toDegrees,
} from './geometry';
import { directionIn, type Frame, frameOf, PATIENT_FRAME, pointIn } from './orbit-frame';
import { refuseScan } from './refusal';
import type { Beam, Scan } from './scan';
import { determinant, inner, type Matrix, plus, times, triple, unit, type Vector } from './space';
import {
  matrixOf,
  pixelOf,
  type ProjectionMatrix,
  vectorsOfPose,
  type ViewVectors,
  viewVectorsOf,
} from './view-vectors';

export interface Orbit {
  /** In `frame`. */
  gantry: Gantry;
  frame: Frame;
  /** For each view, from (column, row, 1) of the upright detector to w (column, row, 1) as stored. A circle has none. */
  homographies?: Matrix[];
}

/** The sine of the most that a parallel beam may rise out of the plane of its rotation. */
const MOST_PARALLEL_RISE = 1e-3;

export function orbitOf(scan: Rays): Orbit {
  const { beam, detector, anglesDeg = [], projectionMatrices } = scan;
  const { shape, columns, rows, columnPitchMm, rowPitchMm } = detector;
  if (!projectionMatrices) {
    const poses = anglesDeg.map((angleDeg) => poseOnCircle(scan, angleDeg));
    return {
      gantry: { beam, poses, detector: { shape, columns, rows, columnPitchMm, rowPitchMm } },
      frame: PATIENT_FRAME,
    };
  }
  const inPatient = viewVectorsOf(scan);
  const frame = frameOf(inPatient, beam);
  const views = inPatient.map(({ source, centre, across, down }) => ({
    source: pointIn(frame, source),
    centre: pointIn(frame, centre),
    across: directionIn(frame, across),
    down: directionIn(frame, down),
  }));
  checkHandedness(views);
  const gantry = uprightGantry(views, scan);
  const homographies = views.map((view, k) =>
    homography(
      vectorsOfPose(gantry.poses[k], beam, gantry.detector),
      gantry.detector,
      matrixOf(view, detector, beam),
    ),
  );
  return { gantry, frame, homographies };
}

export const gantryOf = (scan: Rays): Gantry => orbitOf(scan).gantry;

/** The circle that is nearest to the views, in the orbit's frame, as keys of a scan description. */
export function nearestCircle(
  gantry: Gantry,
): Pick<Scan, 'anglesDeg' | 'sourceToAxisMm' | 'sourceToDetectorMm'> &
  Pick<Pose, 'columnOffsetMm' | 'rowOffsetMm'> {
  const { toAxisMm, toDetectorMm, columnOffsetMm, rowOffsetMm } = meanPose(gantry);
  const distances = gantry.beam !== 'parallel' && {
    sourceToAxisMm: toAxisMm,
    sourceToDetectorMm: toDetectorMm,
  };
  return { anglesDeg: anglesOf(gantry), ...distances, columnOffsetMm, rowOffsetMm };
}

/** The furthest that a source, or the middle of a detector, lies from where the nearest circle would have it. */
export function wobbleMm(gantry: Gantry): { source: number; detector: number } {
  const { beam, poses, detector } = gantry;
  const largest = (part: 'source' | 'centre'): number =>
    Math.max(
      ...poses.map((pose) => {
        const [real, rigid] = [pose, { ...meanPose(gantry), angleDeg: pose.angleDeg }].map(
          (one) => vectorsOfPose(one, beam, detector)[part],
        );
        return Math.hypot(...plus(real, rigid, -1));
      }),
    );
  return { source: beam === 'parallel' ? 0 : largest('source'), detector: largest('centre') };
}

/** A detector cannot be mirrored in mid-scan. It seems so when the origin is behind the source in some views. */
function checkHandedness(views: ViewVectors[]): void {
  const signs = views.map(({ source, centre, across, down }) =>
    Math.sign(determinant([across, down, plus(centre, source, -1)])),
  );
  const odd = signs.indexOf(-signs[0]);
  if (odd >= 0)
    refuseScan(`projectionMatrices[${odd}] is mirrored against the first: the origin must be the isocentre`);
}

/** Each upright view spans what the middle row and the middle column of the real one do. */
function uprightGantry(views: ViewVectors[], { beam, detector }: Rays): Gantry {
  const onItsSide =
    mean(views.map(({ across, down }) => Math.abs(unit(across)[2]) - Math.abs(unit(down)[2]))) > 0;
  const [columns, rows] = onItsSide ? [detector.rows, detector.columns] : [detector.columns, detector.rows];
  const columnPitchMm = mean(views.map(({ across, down }) => Math.hypot(...(onItsSide ? down : across))));
  const spans = views.map((view, k) => {
    const [along, up] = onItsSide ? [view.down, view.across] : [view.across, view.down];
    const { angleDeg, shadowOf } = facingAxis(view, beam, k);
    const spanOf = (step: Vector, count: number, axis: number): [number, number] => {
      const [first, last] = [-1, 1].map(
        (side) => shadowOf(plus(view.centre, step, (side * count) / 2))[axis],
      );
      return [(first + last) / 2, Math.abs(last - first)];
    };
    const [[acrossMm, widthMm], [upMm, heightMm]] = [spanOf(along, columns, 0), spanOf(up, rows, 1)];
    const toDetectorMm = beam === 'parallel' ? 1 : (columns * columnPitchMm) / widthMm;
    const [x, y, z] = view.source;
    const pose = {
      angleDeg,
      ...(beam === 'parallel' ? { toAxisMm: 1, heightMm: 0 } : { toAxisMm: Math.hypot(x, y), heightMm: z }),
      toDetectorMm,
      columnOffsetMm: acrossMm * toDetectorMm,
      rowOffsetMm: upMm * toDetectorMm,
    };
    return { pose, rowPitchMm: (heightMm * toDetectorMm) / rows };
  });

  const poses = spans.map(({ pose }) => pose);
  for (let k = 1; k < poses.length; k++)
    poses[k].angleDeg += 360 * Math.round((poses[k - 1].angleDeg - poses[k].angleDeg) / 360);
  if (beam === 'parallel') {
    // Each row is a slice, so it has one height in all views.
    const rowOffsetMm = mean(poses.map((pose) => pose.rowOffsetMm));
    for (const pose of poses) pose.rowOffsetMm = rowOffsetMm;
  }
  const rowPitchMm = mean(spans.map((span) => span.rowPitchMm));
  return { beam, poses, detector: { shape: 'flat', columns, rows, columnPitchMm, rowPitchMm } };
}

/** `shadowOf` gives where a point's ray meets an upright plane that faces the axis, 1 mm from the source. */
function facingAxis(
  { source, centre }: ViewVectors,
  beam: Beam,
  view: number,
): { angleDeg: number; shadowOf(point: Vector): number[] } {
  const heading = unit(beam === 'parallel' ? plus(centre, source, -1) : times(source, -1));
  const towards = unit([heading[0], heading[1], 0]);
  const across: Vector = [-towards[1], towards[0], 0];
  const refuse = (cause: string): never => refuseScan(`projectionMatrices[${view}]: ${cause}`);
  if (beam === 'parallel' && !(Math.abs(heading[2]) <= MOST_PARALLEL_RISE))
    refuse('the beams of a parallel scan must lie in one plane');
  return {
    angleDeg: toDegrees(Math.atan2(towards[0], -towards[1])),
    shadowOf(point) {
      if (beam === 'parallel') return [inner(point, across), point[2]];
      const ray = plus(point, source, -1);
      const depthMm = inner(ray, towards);
      if (!(depthMm > Math.hypot(...ray) / 2))
        refuse("the detector reaches more than 60 degrees from the ray that is square to the orbit's axis");
      return [inner(ray, across) / depthMm, ray[2] / depthMm];
    },
  };
}

function homography(upright: ViewVectors, panel: Panel, matrix: ProjectionMatrix): Matrix {
  const corner = pixelOf(upright, panel, 0, 0);
  return triple((row): Vector => [
    inner(matrix[row], upright.across),
    inner(matrix[row], upright.down),
    inner(matrix[row], corner) + matrix[row][3],
  ]);
}
