/** What XA and Enhanced XA have in common. */
import { signedDeg, toDegrees } from '../../geometry/geometry';
import { inner, type Vector } from '../../geometry/space';
import { type Keyword, named } from '../encoding/dictionary';
import {
  ANGLE_TOLERANCE_DEG,
  arrangedAxes,
  arrangedStep,
  AS_STORED,
  type Layout,
  type PlaneVector,
} from '../layout';
import { damaged, unsupported } from '../refusals';
import { cArmLayout } from './c-arm-orientation';
import { collimatorOpenings } from './collimation';
import { exposedField } from './exposed-field';
import type { Description, Format, Reading, View } from './format';
import { type PanelPose, scanOfPoses, turned, UPRIGHT } from './poses';
import { intensityResponses } from './response';
import { lengthsOf, numbersOf, pitches, requireStillTable, TABLE_TOP_POSITIONS } from './views';

export const C_ARM_SOURCES: Format['sources'] = {
  anglesDeg: 'PositionerPrimaryAngle',
  sourceToDetectorMm: 'DistanceSourceToDetector',
  columnPitchMm: 'ImagerPixelSpacing',
  rowPitchMm: 'ImagerPixelSpacing',
};

/** What each class records in its own way. One entry a view. */
export interface CArmRun {
  primaryDeg?: number[];
  secondaryDeg?: number[];
  /** The image's middle from the central ray, along the arranged columns and rows. */
  centresMm?(layout: Layout): PlaneVector[] | undefined;
}

const X: Vector = [1, 0, 0];
const Y: Vector = [0, 1, 0];
const Z: Vector = [0, 0, 1];
const DETECTOR_ROTATION = named('PositionerIsocenterDetectorRotationAngle');

/** `runOf` is not called when given matrices take the place of all that it would read. */
export function describeCArm(views: View[], reading: Reading, runOf: () => CArmRun): Description {
  if (views.some(({ attributes }) => attributes.code('GeometricalProperties') === 'NON_UNIFORM')) {
    unsupported(`${named('GeometricalProperties')} is NON_UNIFORM: the images are distorted`);
  }
  const placed = reading.given.projectionMatrices
    ? { layout: AS_STORED, scan: { detector: pitches(views, 'ImagerPixelSpacing', AS_STORED, reading) } }
    : geometryOf(views, runOf(), reading);
  return {
    ...placed,
    quantity: 'intensity',
    ...exposedField(views[0].pixels, collimatorOpenings(views)),
    responses: intensityResponses(views, reading),
  };
}

function geometryOf(views: View[], run: CArmRun, reading: Reading): Pick<Description, 'scan' | 'layout'> {
  const { given } = reading;
  requireStillTable(
    views,
    [
      ...TABLE_TOP_POSITIONS,
      'TableXPositionToIsocenter',
      'TableYPositionToIsocenter',
      'TableZPositionToIsocenter',
    ],
    ['TableHorizontalRotationAngle', 'TableHeadTiltAngle', 'TableCradleTiltAngle'],
  );
  const { primaryDeg } = run;
  const secondaryDeg = secondaryAngles(run, reading);
  const layout = cArmLayout(views, primaryDeg, reading);
  const centresMm = run.centresMm?.(layout);
  const rollsDeg = rolls(views, secondaryDeg !== undefined, reading);
  const panels = views.map((view, k): PanelPose => {
    const { across, down } = tilted(view, layout, reading);
    const [acrossMm, downMm] = centresMm?.[k] ?? [0, 0];
    const rolled = (vector: Vector): Vector => turned(vector, Z, rollsDeg[k]);
    const centreMm = rolled([0, 1, 2].map((axis) => acrossMm * across[axis] + downMm * down[axis]) as Vector);
    return { centreMm, across: rolled(across), down: rolled(down) };
  });
  const toDetectorMm = lengthsOf(views, 'DistanceSourceToDetector', given.sourceToDetectorMm);
  const poses = {
    anglesDeg: primaryDeg,
    toAxisMm: sourceToAxis(views, toDetectorMm, reading),
    toDetectorMm,
    ...pitches(views, 'ImagerPixelSpacing', layout, reading),
    panels,
    // A latitude, which lifts the detector towards the head (PS3.3 C.8.7.5.1.2).
    turn: (vector: Vector, view: number) =>
      primaryDeg && secondaryDeg
        ? turned(vector, turned(X, Z, primaryDeg[view]), -secondaryDeg[view])
        : vector,
  };
  return { layout, scan: scanOfPoses(views, layout, poses, reading) };
}

/** Undefined for a level orbit. */
function secondaryAngles({ secondaryDeg }: CArmRun, reading: Reading): number[] | undefined {
  const attribute = named('PositionerSecondaryAngle');
  if (!secondaryDeg) reading.assume(`${attribute} is missing and was taken as 0.`);
  const anglesDeg = secondaryDeg?.map(signedDeg) ?? [0];
  const largest = Math.max(...anglesDeg.map(Math.abs));
  if (largest >= 90) damaged(`${attribute} reaches ${Number(largest.toFixed(2))} degrees`);
  // One small value in every view is how a level C-arm reads: a tilted plane would change sign round the patient.
  if (largest > ANGLE_TOLERANCE_DEG || new Set(anglesDeg).size > 1) return anglesDeg;
  if (largest > ANGLE_TOLERANCE_DEG / 10)
    reading.assume(
      `${attribute} is ${Number(anglesDeg[0].toFixed(2))} degrees throughout and was taken as 0.`,
    );
  return undefined;
}

/** The beam leans from the panel's normal towards higher stored columns, and lower stored rows (C.8.7.5.1.4). */
function tilted({ attributes, pixels }: View, layout: Layout, reading: Reading): Omit<PanelPose, 'centreMm'> {
  const [primaryDeg, secondaryDeg] = (['Primary', 'Secondary'] as const).map((axis) => {
    const keyword = `Detector${axis}Angle` as const;
    const angleDeg = signedDeg(attributes.number(keyword) ?? 0);
    if (Math.abs(angleDeg) >= 60)
      unsupported(`${named(keyword)} is ${angleDeg}: the beam only grazes the detector`);
    if (angleDeg && pixels.frames > 1)
      reading.assume(`${named(keyword)} describes the first frame, and was taken to hold for all.`);
    return angleDeg;
  });
  if (!primaryDeg && !secondaryDeg) return UPRIGHT;
  if (primaryDeg && secondaryDeg)
    reading.assume("The two detector angles were taken as the beam's longitude and latitude on the panel.");
  const leaning = (axis: Vector): Vector => turned(turned(axis, Y, -primaryDeg), X, -secondaryDeg);
  // The beam's axes are arranged as the image is.
  const arranged = ([right, down, deep]: Vector): Vector => [...arrangedStep([down, right], layout), deep];
  return arrangedAxes(arranged(leaning(X)), arranged(leaning(Y)), layout);
}

/**
 * How far each image is turned clockwise from head up, seen from behind the detector. Whole quarter turns are left
 * to Patient Orientation. Only the isocentre reference system records this (C.8.19.6.13).
 */
function rolls(views: View[], isTilted: boolean, reading: Reading): number[] {
  const stated = (keyword: Keyword): number[] => numbersOf(views, keyword) ?? views.map(() => 0);
  const rotationDeg = stated('PositionerIsocenterDetectorRotationAngle');
  if (rotationDeg.some((angleDeg) => Math.abs(signedDeg(4 * angleDeg) / 4) > ANGLE_TOLERANCE_DEG / 10))
    reading.assume(`${DETECTOR_ROTATION} was taken as clockwise when looking towards the source.`);
  const primaryDeg = numbersOf(views, 'PositionerIsocenterPrimaryAngle');
  if (!primaryDeg && isTilted)
    reading.assume(
      'The orbit is tilted and nothing records a turn of the detector; each image was taken to be head up.',
    );

  const [secondaryDeg, swingDeg, tiltDeg] = primaryDeg
    ? (
        ['PositionerIsocenterSecondaryAngle', 'TableHorizontalRotationAngle', 'TableHeadTiltAngle'] as const
      ).map(stated)
    : [];
  const rollsDeg = rotationDeg.map((angleDeg, view) => {
    if (!primaryDeg) return angleDeg;
    // The patient lies along the table, so the table's long axis shows where the head is in the image.
    const table = turned(turned(Z, X, tiltDeg[view]), Y, swingDeg[view]);
    const [right, up] = [X, Z].map((axis) =>
      turned(turned(axis, X, -secondaryDeg[view]), Z, primaryDeg[view]),
    );
    return angleDeg - toDegrees(Math.atan2(inner(table, right), inner(table, up)));
  });
  const quartersDeg = 90 * Math.round(rollsDeg[0] / 90);
  if (signedDeg(quartersDeg) !== 0 && !views[0].attributes.has('PatientOrientation')) {
    unsupported(
      `by ${DETECTOR_ROTATION} and the table's angles the image is not head up, and ${named('PatientOrientation')} is missing`,
    );
  }
  return rollsDeg.map((angleDeg) => angleDeg - quartersDeg);
}

function sourceToAxis(
  views: View[],
  toDetectorMm: number[] | undefined,
  reading: Reading,
): number[] | undefined {
  const stated =
    lengthsOf(views, 'DistanceSourceToIsocenter', reading.given.sourceToAxisMm) ??
    lengthsOf(views, 'DistanceSourceToPatient');
  if (stated || !toDetectorMm) return stated;
  const magnifications = lengthsOf(views, 'EstimatedRadiographicMagnificationFactor');
  if (!magnifications) return undefined;
  reading.assume(`sourceToAxisMm was derived from ${named('EstimatedRadiographicMagnificationFactor')}.`);
  return toDetectorMm.map((mm, view) => mm / magnifications[view]);
}
