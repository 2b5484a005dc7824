/** X-Ray Angiographic Image: one multi-frame run, or one file a view (PS3.3 C.8.7). */
import { signedDeg } from '../../geometry/geometry';
import { named } from '../encoding/dictionary';
import { pixelFormatOf } from '../encoding/pixel-format';
import { ANGLE_TOLERANCE_DEG } from '../layout';
import { damaged, unsupported } from '../refusals';
import { SOP_CLASSES } from '../sop-classes';
import { C_ARM_SOURCES, describeCArm } from './c-arm';
import type { Format, Reading, View } from './format';
import { numbersOf, POSITION_TOLERANCE_MM } from './views';

/** Increments that span less than this are steps between frames, not offsets from the first. */
const LEAST_ROTATION_DEG = 5;

export const XA: Format = {
  name: 'xa',
  recognises: (dataset) => dataset.text('SOPClassUID') === SOP_CLASSES.xa,
  pixelFormat: pixelFormatOf,
  sources: { ...C_ARM_SOURCES, sourceToAxisMm: 'DistanceSourceToPatient' },
  describe: (views, reading) =>
    describeCArm(views, reading, () => {
      views.filter(({ frame }) => frame === 0).forEach(checkTable);
      const primaryDeg = reading.given.anglesDeg ?? primaryAngles(views, reading);
      return { primaryDeg, secondaryDeg: angles(views, 'Secondary', reading) };
    }),
};

function primaryAngles(views: View[], reading: Reading): number[] | undefined {
  const anglesDeg = angles(views, 'Primary', reading);
  if (anglesDeg && views[0].pixels.frames > 1) {
    const spanDeg = Math.max(...anglesDeg) - Math.min(...anglesDeg);
    if (spanDeg < LEAST_ROTATION_DEG) {
      unsupported(
        `the run does not rotate: its angles span ${Number(spanDeg.toFixed(2))} degrees. ` +
          `${named('PositionerPrimaryAngleIncrement')} must hold one mean step, or each frame's offset from ` +
          'the first; otherwise give anglesDeg in the scan description',
      );
    }
  }
  return anglesDeg;
}

/** PS3.3 C.8.7.5.1.3. */
function angles(views: View[], axis: 'Primary' | 'Secondary', reading: Reading): number[] | undefined {
  const { attributes, pixels } = views[0];
  if (pixels.frames === 1) return numbersOf(views, `Positioner${axis}Angle`);
  const keyword = `Positioner${axis}AngleIncrement` as const;
  const increments = attributes.numbers(keyword) ?? [0];
  const start =
    attributes.number(`Positioner${axis}Angle`) ??
    (axis === 'Secondary' && attributes.has(keyword) ? 0 : undefined);
  if (start === undefined) return undefined;
  if (increments.length === 1) return views.map(({ frame }) => start + frame * increments[0]);
  if (increments.length !== pixels.frames) {
    damaged(`${named(keyword)} has ${increments.length} angles for ${pixels.frames} frames`);
  }
  // A secondary angle is small throughout, so only its last digits can tell the two readings apart.
  const toleranceDeg =
    axis === 'Primary' ? ANGLE_TOLERANCE_DEG : Math.min(ANGLE_TOLERANCE_DEG, Math.abs(start) / 2);
  const isZero = (angleDeg: number): boolean => Math.abs(signedDeg(angleDeg)) <= toleranceDeg;
  // A list that begins with the start angle to the digit is absolute, however small that angle.
  if ((start !== 0 && increments[0] === start) || (!isZero(start) && !isZero(increments[0]))) {
    // The first frame is at the start angle by definition, so its offset should be 0.
    const absolute = isZero(increments[0] - start);
    reading.assume(
      `${named(keyword)} does not start at 0; it was read as ${absolute ? 'absolute angles' : 'offsets from the start angle'}.`,
    );
    if (absolute) return increments;
  }
  return increments.map((offset) => start + offset);
}

function checkTable({ attributes }: View): void {
  const moves = (['Vertical', 'Lateral', 'Longitudinal'] as const).flatMap((axis) => {
    const increments = attributes.numbers(`Table${axis}Increment`) ?? [];
    // A single value may be a step that every frame repeats.
    return increments.length === 1 ? increments[0] * (attributes.number('NumberOfFrames') ?? 1) : increments;
  });
  const isUnknown = moves.length === 0 && attributes.code('TableMotion') === 'DYNAMIC';
  if (isUnknown || moves.some((moveMm) => Math.abs(moveMm) > POSITION_TOLERANCE_MM)) {
    unsupported(`the table moves during the run, by ${named('TableMotion')} and its increments`);
  }
}
