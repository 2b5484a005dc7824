/** What XA and Enhanced XA have in common. */
import { named } from '../encoding/dictionary';
import { unsupported } from '../refusals';
import { cArmLayout } from './c-arm-orientation';
import { collimatorOpenings } from './collimation';
import { exposedField } from './exposed-field';
import type { Description, Format, Reading, View } from './format';
import { intensityResponses } from './response';
import { pitches, requireLevel, requireStillTable, steadyLength, TABLE_TOP_POSITIONS } from './views';

export const C_ARM_SOURCES: Format['sources'] = {
  anglesDeg: 'PositionerPrimaryAngle',
  sourceToDetectorMm: 'DistanceSourceToDetector',
  columnPitchMm: 'ImagerPixelSpacing',
  rowPitchMm: 'ImagerPixelSpacing',
};

export interface CArmAngles {
  primaryDeg?: number[];
  secondaryDeg?: number[];
}

export function describeCArm(
  views: View[],
  { primaryDeg, secondaryDeg }: CArmAngles,
  reading: Reading,
): Description {
  if (!secondaryDeg) reading.assume(`${named('PositionerSecondaryAngle')} is missing and was taken as 0.`);
  requireLevel(
    views,
    'PositionerSecondaryAngle',
    'an orbit tilted towards the head or feet',
    reading,
    secondaryDeg,
  );
  requireLevel(views, 'DetectorPrimaryAngle', 'a tilted detector', reading);
  requireLevel(views, 'DetectorSecondaryAngle', 'a tilted detector', reading);
  requireLevel(views, 'PositionerIsocenterDetectorRotationAngle', 'a detector turned in its plane', reading);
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
  if (views.some(({ attributes }) => attributes.code('GeometricalProperties') === 'NON_UNIFORM')) {
    unsupported(`${named('GeometricalProperties')} is NON_UNIFORM: the images are distorted`);
  }

  const layout = cArmLayout(views, primaryDeg, reading);
  const sourceToDetectorMm =
    reading.given.sourceToDetectorMm ?? steadyLength(views, 'DistanceSourceToDetector');
  return {
    scan: {
      beam: 'cone',
      anglesDeg: primaryDeg,
      sourceToAxisMm: reading.given.sourceToAxisMm ?? sourceToAxis(views, sourceToDetectorMm, reading),
      sourceToDetectorMm,
      detector: pitches(views, 'ImagerPixelSpacing', layout, reading),
    },
    quantity: 'intensity',
    layout,
    ...exposedField(views[0].pixels, collimatorOpenings(views)),
    responses: intensityResponses(views, reading),
  };
}

function sourceToAxis(
  views: View[],
  sourceToDetectorMm: number | undefined,
  reading: Reading,
): number | undefined {
  const stated =
    steadyLength(views, 'DistanceSourceToIsocenter') ?? steadyLength(views, 'DistanceSourceToPatient');
  if (stated || !sourceToDetectorMm) return stated;
  const magnification = steadyLength(views, 'EstimatedRadiographicMagnificationFactor');
  if (!magnification) return undefined;
  reading.assume(`sourceToAxisMm was derived from ${named('EstimatedRadiographicMagnificationFactor')}.`);
  return sourceToDetectorMm / magnification;
}
