/** RT Image, in the coordinate systems of IEC 61217 (PS3.3 C.8.8.2). */
import { signedDeg } from '../../geometry/geometry';
import { viewCountOf } from '../../geometry/scan';
import type { Vector } from '../../geometry/space';
import { checkLimit, LIMITS } from '../../support/limits';
import type { Dataset } from '../encoding/dataset';
import { type Keyword, named } from '../encoding/dictionary';
import { pixelFormatOf } from '../encoding/pixel-format';
import { arrangedAxes, AS_STORED, nearestLayout } from '../layout';
import { quoted, unsupported } from '../refusals';
import { SOP_CLASSES } from '../sop-classes';
import { collimatorOpenings } from './collimation';
import { exposedField } from './exposed-field';
import type { Description, Format, Reading, View } from './format';
import { type PatientSetup, patientSetupOf } from './patient-setup';
import { type Poses, scanOfPoses, turned } from './poses';
import { intensityResponses } from './response';
import { jawOpenings } from './rt-jaws';
import { receptorOf, sourceToImage } from './rt-receptor';
import { exactMean, lengthsOf, numbersOf, pitches, requireStillTable, TABLE_TOP_POSITIONS } from './views';

/** These turn about a point of the table, so a change in one moves the patient off the isocentre. */
const TABLE_TOP_ANGLES: Keyword[] = ['TableTopEccentricAngle', 'TableTopPitchAngle', 'TableTopRollAngle'];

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
    for (const { attributes } of views) {
      const kind = attributes.codes('ImageType').find((code) => code === 'DRR' || code === 'FLUENCE');
      if (kind) unsupported(`${named('ImageType')} is ${quoted(kind)}: the image was computed, not measured`);
    }
    checkExposures(views, reading);
    const placed = reading.given.projectionMatrices
      ? {
          layout: AS_STORED,
          scan: { detector: pitches(views, 'ImagePlanePixelSpacing', AS_STORED, reading) },
        }
      : geometryOf(views, reading);
    const openings = [...collimatorOpenings(views), ...views.flatMap((view) => jawOpenings(view, reading))];
    return {
      ...placed,
      quantity: 'intensity',
      ...exposedField(views[0].pixels, openings),
      responses: intensityResponses(views, reading),
    };
  },
};

function geometryOf(views: View[], reading: Reading): Pick<Description, 'scan' | 'layout'> {
  const { given } = reading;
  requireStillTable(views, TABLE_TOP_POSITIONS, TABLE_TOP_ANGLES);
  const setup = patientSetupOf(views, reading);
  const inBeam = ([x, y, z]: Vector): Vector => [...setup.inPlane([x, y]), -z];
  const receptors = views.map((view) => receptorOf(view, reading));
  const layout = nearestLayout(inBeam(receptors[0].columnAxis), inBeam(receptors[0].rowAxis));
  const anglesDeg = given.anglesDeg ?? numbersOf(views, 'GantryAngle')?.map(setup.angleDeg);
  const poses = {
    anglesDeg,
    toAxisMm: lengthsOf(views, 'RadiationMachineSAD', given.sourceToAxisMm),
    toDetectorMm: lengthsOf(views, 'RTImageSID', given.sourceToDetectorMm, sourceToImage),
    ...pitches(views, 'ImagePlanePixelSpacing', layout, reading),
    panels: receptors.map(({ centreMm, columnAxis, rowAxis }) => ({
      centreMm: inBeam(centreMm),
      ...arrangedAxes(inBeam(columnAxis), inBeam(rowAxis), layout),
    })),
    turn: anglesDeg && turnOf(views, anglesDeg, setup),
  };
  return { layout, scan: scanOfPoses(views, layout, poses, reading) };
}

/**
 * The gantry pitches about its own x. The couch turns about the vertical, then pitches about its x, then rolls about
 * its y (C.8.8.14.12), and the patient sees the room do the opposite. Every turn is right-handed.
 */
function turnOf(views: View[], anglesDeg: number[], { roomAxes: [x, y, z] }: PatientSetup): Poses['turn'] {
  const [supportDeg, gantryPitchDeg] = (['PatientSupportAngle', 'GantryPitchAngle'] as const).map((keyword) =>
    anglesOf(views, keyword),
  );
  const [eccentricDeg, pitchDeg, rollDeg] = TABLE_TOP_ANGLES.map((keyword) =>
    exactMean(anglesOf(views, keyword)),
  );
  return (vector, view) => {
    // Gantry x runs against the scan's columns when the head is first, and with them when the feet are.
    const gantryX = turned([-y[2], 0, 0], [0, 0, 1], anglesDeg[view]);
    const inRoom = turned(vector, gantryX, gantryPitchDeg[view]);
    return turned(turned(turned(inRoom, z, -supportDeg[view] - eccentricDeg), x, -pitchDeg), y, -rollDeg);
  };
}

/** Each view's angle, within half a turn of the first. Once a view is turned, every view must state its own. */
function anglesOf(views: View[], keyword: Keyword): number[] {
  const isTurned = views.some(({ attributes }) => signedDeg(attributes.number(keyword) ?? 0) !== 0);
  const stated = (isTurned && numbersOf(views, keyword)) || views.map(() => 0);
  return stated.map((angleDeg) => stated[0] + signedDeg(angleDeg - stated[0]));
}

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
