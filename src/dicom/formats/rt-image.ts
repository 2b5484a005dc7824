/** RT Image, in the coordinate systems of IEC 61217 (PS3.3 C.8.8.2). */
import { viewCountOf } from '../../geometry/scan';
import { checkLimit, LIMITS } from '../../support/limits';
import type { Dataset } from '../encoding/dataset';
import { named } from '../encoding/dictionary';
import { pixelFormatOf } from '../encoding/pixel-format';
import { layoutOf, type PlaneVector } from '../layout';
import { quoted, unsupported } from '../refusals';
import { SOP_CLASSES } from '../sop-classes';
import type { Format, Reading, View } from './format';
import { type PatientSetup, patientSetupOf } from './patient-setup';
import { intensityResponses } from './response';
import {
  numbersOf,
  pitches,
  requireLevel,
  requireStillTable,
  signedDeg,
  steady,
  steadyLength,
  TABLE_TOP_POSITIONS,
  uniform,
} from './views';

const TRANSLATION = 'XRayImageReceptorTranslation';
const DISTANCE_TOLERANCE_MM = 2;

export const RT_IMAGE: Format = {
  name: 'rt-image',
  recognises: (dataset) => dataset.text('SOPClassUID') === SOP_CLASSES.rtImage,
  pixelFormat: pixelFormatOf,
  sources: {
    anglesDeg: 'GantryAngle',
    sourceToAxisMm: 'RadiationMachineSAD',
    sourceToDetectorMm: 'RTImageSID',
    columnPitchMm: 'ImagePlanePixelSpacing',
    rowPitchMm: 'ImagePlanePixelSpacing',
  },
  framesOf,
  describe(views, reading) {
    const { given } = reading;
    checkExposures(views, reading);
    checkSetUp(views, reading);
    const setup = patientSetupOf(views, reading);
    const layout = uniform(views, 'XRayImageReceptorAngle', (view) => {
      const [columnAxis, rowAxis] = imageAxes(view).map((axis) => onDetector(axis, view, setup));
      return (
        layoutOf(columnAxis, rowAxis) ??
        unsupported(
          `the image is oblique, by ${named('XRayImageReceptorAngle')} or ${named('RTImageOrientation')}`,
        )
      );
    });
    const pitch = pitches(views, 'ImagePlanePixelSpacing', layout, reading);
    const offset = (axis: number, pitchMm = 0): number =>
      steady(
        TRANSLATION,
        views.map((view) => imageCentre(view, setup, reading)[axis]),
        pitchMm / 2,
      );
    const sourceToAxisMm = given.sourceToAxisMm ?? steadyLength(views, 'RadiationMachineSAD');
    return {
      scan: {
        beam: 'cone',
        anglesDeg: given.anglesDeg ?? numbersOf(views, 'GantryAngle')?.map(setup.angleDeg),
        sourceToAxisMm,
        sourceToDetectorMm: given.sourceToDetectorMm ?? steadyLength(views, 'RTImageSID', sourceToImage),
        detector: {
          ...pitch,
          columnOffsetMm: given.detector?.columnOffsetMm ?? offset(0, pitch.columnPitchMm),
          rowOffsetMm: given.detector?.rowOffsetMm ?? -offset(1, pitch.rowPitchMm),
        },
      },
      quantity: 'intensity',
      layout,
      responses: intensityResponses(views, reading),
    };
  },
};

/** An item of the Exposure Sequence overrides the top level for the frame that it names, and until the next one. */
function framesOf(dataset: Dataset, frames: number): Dataset[] {
  const byFrame = exposuresByFrame(dataset);
  let exposure = byFrame.get(Math.min(...byFrame.keys()));
  return Array.from({ length: frames }, (_, frame) => {
    exposure = byFrame.get(frame + 1) ?? exposure;
    return exposure ? dataset.forFrame(frame).under(exposure) : dataset.forFrame(frame);
  });
}

function exposuresByFrame(dataset: Dataset): Map<number, Dataset> {
  const items = dataset.items('ExposureSequence');
  checkLimit('items of the Exposure Sequence', items.length, LIMITS.views);
  return new Map(items.map((item, index) => [item.number('ReferencedFrameNumber') ?? index + 1, item]));
}

/** The gantry moves on between frames, so only what holds still can be taken from an earlier frame's item. */
function checkExposures([{ instance, pixels }]: View[], reading: Reading): void {
  const byFrame = exposuresByFrame(instance.dataset);
  const lacking = Array.from({ length: pixels.frames }, (_, frame) => frame + 1).find(
    (frame) => !byFrame.has(frame),
  );
  if (pixels.frames === 1 || byFrame.size === 0 || !lacking) return;
  const finding = `${named('ExposureSequence')} has no item for frame ${lacking}`;
  if (!viewCountOf(reading.given)) unsupported(`${finding}, so its angle is unknown: give anglesDeg`);
  reading.assume(`${finding}; each frame without one was taken to be set up as the frame before.`);
}

function checkSetUp(views: View[], reading: Reading): void {
  for (const { attributes } of views) {
    const kind = attributes.codes('ImageType').find((code) => code === 'DRR' || code === 'FLUENCE');
    if (kind) unsupported(`${named('ImageType')} is ${quoted(kind)}: the image was computed, not measured`);
    if (attributes.code('RTImagePlane') === 'NON_NORMAL' && !attributes.has('RTImageOrientation')) {
      unsupported(`${named('RTImagePlane')} is NON_NORMAL: the detector is not square to the beam`);
    }
  }
  requireLevel(views, 'PatientSupportAngle', 'a turned couch', reading);
  requireLevel(views, 'TableTopEccentricAngle', 'a turned couch', reading);
  requireLevel(views, 'TableTopPitchAngle', 'a tilted couch', reading);
  requireLevel(views, 'TableTopRollAngle', 'a tilted couch', reading);
  requireLevel(views, 'GantryPitchAngle', 'a tilted gantry', reading);
  const offSquareDeg = views.map(
    ({ attributes }) => signedDeg(4 * (attributes.number('XRayImageReceptorAngle') ?? 0)) / 4,
  );
  requireLevel(views, 'XRayImageReceptorAngle', 'a receptor turned off a right angle', reading, offSquareDeg);
  requireStillTable(views, TABLE_TOP_POSITIONS);
  if (views.some(isShadowedByJaws)) {
    reading.assume(
      `The jaws in ${named('BeamLimitingDeviceSequence')} shade the detector; their shadow was kept.`,
    );
  }
}

function isShadowedByJaws({ attributes, pixels }: View): boolean {
  const [sad, sid] = [attributes.number('RadiationMachineSAD'), attributes.number('RTImageSID')];
  const spacing = attributes.pair('ImagePlanePixelSpacing');
  if (!sad || !sid || !spacing) return false;
  const narrowestMm = (Math.min(pixels.rows * spacing[0], pixels.columns * spacing[1]) * sad) / sid;
  return attributes.items('BeamLimitingDeviceSequence').some((device) => {
    const jaws = device.numbers('LeafJawPositions');
    return jaws?.length === 2 && Math.abs(jaws[1] - jaws[0]) < narrowestMm;
  });
}

function sourceToImage({ attributes }: View): number | undefined {
  const [sid, sad] = [attributes.number('RTImageSID'), attributes.number('RadiationMachineSAD')];
  const depthMm = attributes.numbers(TRANSLATION, 3)?.[2];
  // Some devices write 0 for a depth that they do not record.
  const implied = sad && depthMm ? sad - depthMm : undefined;
  if (sid && implied && Math.abs(sid - implied) > DISTANCE_TOLERANCE_MM) {
    unsupported(
      `${named('RTImageSID')} is ${sid} but ${named(TRANSLATION)} implies ${implied}: give sourceToDetectorMm`,
    );
  }
  return sid || implied;
}

/** The receptor directions in which the column and the row index grow. */
function imageAxes({ attributes }: View): PlaneVector[] {
  const [columnX, columnY, , rowX, rowY] = attributes.numbers('RTImageOrientation', 6) ?? [1, 0, 0, 0, -1, 0];
  return [
    [columnX, columnY],
    [rowX, rowY],
  ];
}

function onDetector([x, y]: PlaneVector, { attributes }: View, setup: PatientSetup): PlaneVector {
  const turn = ((attributes.number('XRayImageReceptorAngle') ?? 0) * Math.PI) / 180;
  return setup.inPlane([x * Math.cos(turn) - y * Math.sin(turn), x * Math.sin(turn) + y * Math.cos(turn)]);
}

/** From the central ray, along the scan's columns and rows. */
function imageCentre(view: View, setup: PatientSetup, reading: Reading): number[] {
  const { attributes, pixels } = view;
  const [corner, spacing] = [attributes.pair('RTImagePosition'), attributes.pair('ImagePlanePixelSpacing')];
  const translation = attributes.numbers(TRANSLATION, 3);
  if (!translation)
    reading.assume(`${named(TRANSLATION)} is missing; the receptor was taken to be on the beam's axis.`);
  const shift = setup.inPlane([translation?.[0] ?? 0, translation?.[1] ?? 0]);
  if (!corner || !spacing) {
    reading.assume(
      `${named('RTImagePosition')} or its spacing is missing; the image was centred on the receptor.`,
    );
    return [...shift];
  }
  const [columnAxis, rowAxis] = imageAxes(view);
  const along = (axis: number): number =>
    corner[axis] +
    (columnAxis[axis] * (pixels.columns - 1) * spacing[1] + rowAxis[axis] * (pixels.rows - 1) * spacing[0]) /
      2;
  return onDetector([along(0), along(1)], view, setup).map((mm, axis) => mm + shift[axis]);
}
