/** From where the attributes put the source and the panel in each view, to a circle or else to projection matrices. */
import { toRadians } from '../../geometry/geometry';
import type { PartialScan } from '../../geometry/scan';
import { cross, inner, plus, times, type Vector } from '../../geometry/space';
import { matrixOf, pixelOf, type ViewVectors } from '../../geometry/view-vectors';
import { arrangedPair, type Layout } from '../layout';
import { unsupported } from '../refusals';
import type { Reading, View } from './format';
import { exactMean } from './views';

/**
 * A panel in the beam's axes: along the columns and the rows of an upright detector, then away from the source.
 * Its own axes are those of the arranged image.
 */
export interface PanelPose {
  /** The middle of the image, from where the central ray is at the detector's distance. */
  centreMm: Vector;
  /** Unit vectors. */
  across: Vector;
  down: Vector;
}

/** One entry a view. A list is absent when the attributes lack it. */
export interface Poses {
  anglesDeg?: number[];
  toAxisMm?: number[];
  toDetectorMm?: number[];
  columnPitchMm?: number;
  rowPitchMm?: number;
  panels: PanelPose[];
  /** Turns a view about the isocentre, from its place on the level circle. */
  turn?(vector: Vector, view: number): Vector;
}

export const UPRIGHT: PanelPose = { centreMm: [0, 0, 0], across: [1, 0, 0], down: [0, 1, 0] };

/** Views are on the circle when it moves no shadow by more than both of these: resampling would blur as much. */
const [ON_CIRCLE_MM, ON_CIRCLE_PIXELS] = [0.1, 0.1];
/** Beyond one pixel, as a share of the panel's diagonal: how far a beam that can only be a circle may stray from it. */
const MOST_NEGLECTED = 0.01;

/** The usual right-handed turn about a unit axis. */
export function turned(vector: Vector, axis: Vector, angleDeg: number): Vector {
  const [sin, cos] = [Math.sin(toRadians(angleDeg)), Math.cos(toRadians(angleDeg))];
  const along = times(axis, inner(axis, vector) * (1 - cos));
  return plus(plus(along, vector, cos), cross(axis, vector), sin);
}

export function scanOfPoses(views: View[], layout: Layout, poses: Poses, reading: Reading): PartialScan {
  const { given } = reading;
  const { anglesDeg, toAxisMm, toDetectorMm, columnPitchMm, rowPitchMm, turn = (vector) => vector } = poses;
  const { columnOffsetMm: givenAcross, rowOffsetMm: givenUp, shape = 'flat' } = given.detector ?? {};
  const panels = poses.panels.map(({ centreMm: [across, down, deep], ...axes }): PanelPose => ({
    ...axes,
    centreMm: [givenAcross ?? across, givenUp === undefined ? down : -givenUp, deep],
  }));
  const [acrossMm, downMm] = [0, 1].map((axis) => exactMean(panels.map(({ centreMm }) => centreMm[axis])));
  const circle = {
    beam: 'cone',
    anglesDeg,
    sourceToAxisMm: toAxisMm && exactMean(toAxisMm),
    sourceToDetectorMm: toDetectorMm && exactMean(toDetectorMm),
    detector: { columnPitchMm, rowPitchMm, columnOffsetMm: acrossMm, rowOffsetMm: 0 - downMm },
  } as const;
  // What is missing, and a list of angles of the wrong length, are refused by name later.
  if (anglesDeg?.length !== views.length || !toAxisMm || !toDetectorMm || !columnPitchMm || !rowPitchMm)
    return circle;
  if (toAxisMm.some((mm, view) => mm > toDetectorMm[view])) {
    if (exactMean(toAxisMm) > exactMean(toDetectorMm)) return circle;
    unsupported(
      'in some views the distance from the source to the detector is less than that to the isocentre',
    );
  }

  const [columns, rows] = arrangedPair([views[0].pixels.rows, views[0].pixels.columns], layout);
  const vectorsOf = (angleDeg: number, axisMm: number, detectorMm: number, panel: PanelPose): ViewVectors => {
    const inPatient = ([across, down, deep]: Vector): Vector =>
      turned([across, -deep, -down], [0, 0, 1], angleDeg);
    return {
      source: inPatient([0, 0, -axisMm]),
      centre: inPatient(plus(panel.centreMm, [0, 0, detectorMm - axisMm])),
      across: inPatient(times(panel.across, columnPitchMm)),
      down: inPatient(times(panel.down, rowPitchMm)),
    };
  };
  const projectionMatrices = anglesDeg.map((angleDeg, view) => {
    const { source, centre, across, down } = vectorsOf(
      angleDeg,
      toAxisMm[view],
      toDetectorMm[view],
      panels[view],
    );
    const real = {
      source: turn(source, view),
      centre: turn(centre, view),
      across: turn(across, view),
      down: turn(down, view),
    };
    return matrixOf(real, { columns, rows });
  });

  const { sourceToAxisMm = 0, sourceToDetectorMm = 0 } = circle;
  const rigid = { ...UPRIGHT, centreMm: [acrossMm, downMm, 0] } satisfies PanelPose;
  const strayMm = Math.max(
    ...anglesDeg.map((angleDeg, view) =>
      largestShift(
        vectorsOf(angleDeg, sourceToAxisMm, sourceToDetectorMm, rigid),
        projectionMatrices[view],
        { columns, rows },
        sourceToAxisMm / sourceToDetectorMm,
      ),
    ),
  );
  const pixelMm = Math.min(columnPitchMm, rowPitchMm);
  if (strayMm <= Math.min(ON_CIRCLE_MM, ON_CIRCLE_PIXELS * pixelMm)) return circle;
  if ((given.beam ?? 'cone') === 'cone' && shape === 'flat') return { ...circle, projectionMatrices };

  const finding = `the attributes move a shadow up to ${strayMm.toFixed(1)} mm from where a circle would have it`;
  if (!(strayMm <= pixelMm + MOST_NEGLECTED * Math.hypot(columns * columnPitchMm, rows * rowPitchMm)))
    unsupported(`${finding}, and only a cone beam on a flat detector can follow that`);
  reading.assume(`The given beam was taken to follow a circle, though ${finding}.`);
  return circle;
}

/** On the panel, over points near and far on the rays to its corners. `axisShare` is the axis's place along a ray. */
function largestShift(
  rigid: ViewVectors,
  matrix: number[][],
  size: { columns: number; rows: number },
  axisShare: number,
): number {
  const [acrossMm, downMm] = [rigid.across, rigid.down].map((step) => Math.hypot(...step));
  const reachMm = Math.hypot(...plus(rigid.centre, rigid.source, -1));
  const halfField = Math.min(0.5, (size.columns * acrossMm) / 2 / reachMm);
  let largest = 0;
  for (const column of [-0.5, size.columns - 0.5]) {
    for (const row of [-0.5, size.rows - 0.5]) {
      const ray = plus(pixelOf(rigid, size, column, row), rigid.source, -1);
      for (const depth of [1 - halfField, 1 + halfField]) {
        const point = plus(rigid.source, ray, axisShare * depth);
        const [x, y, w] = matrix.map((line) => inner(line, point) + line[3]);
        largest = Math.max(largest, Math.hypot((x / w - column) * acrossMm, (y / w - row) * downMm));
      }
    }
  }
  return largest;
}
