/** Where an RT Image's pixels lie in the IEC 61217 gantry system, whose z points at the source (PS3.3 C.8.8.2). */
import { cross, inner, plus, times, unit, type Vector } from '../../geometry/space';
import { named } from '../encoding/dictionary';
import { ANGLE_TOLERANCE_DEG } from '../layout';
import { damaged, unsupported } from '../refusals';
import type { Reading, View } from './format';
import { turned } from './poses';

export interface Receptor {
  /** The middle of the image, from where the beam's axis is at the image's distance. */
  centreMm: Vector;
  /** Unit vectors along which the stored column and row indices grow. */
  columnAxis: Vector;
  rowAxis: Vector;
}

const TRANSLATION = 'XRayImageReceptorTranslation';
const ORIENTATION = named('RTImageOrientation');
const DISTANCE_TOLERANCE_MM = 2;
const SLIGHT = Math.sin((ANGLE_TOLERANCE_DEG * Math.PI) / 180);
const Z: Vector = [0, 0, 1];

export function receptorOf(view: View, reading: Pick<Reading, 'assume'>): Receptor {
  const { attributes, pixels } = view;
  const { columnAxis, rowAxis, isTilted } = imageAxes(view);
  const [corner, spacing] = [attributes.pair('RTImagePosition'), attributes.pair('ImagePlanePixelSpacing')];
  const translation = attributes.numbers(TRANSLATION, 3);
  if (!translation)
    reading.assume(`${named(TRANSLATION)} is missing; the receptor was taken to be on the beam's axis.`);
  let middle: Vector = [0, 0, 0];
  if (corner && spacing) {
    // A plane that is not normal turns about the receptor's origin, and its position is given before that (C.8.8.2.7).
    const first: Vector = isTilted ? plus(times(columnAxis, corner[0]), rowAxis, -corner[1]) : [...corner, 0];
    const diagonal = plus(
      times(columnAxis, (pixels.columns - 1) * spacing[1]),
      rowAxis,
      (pixels.rows - 1) * spacing[0],
    );
    middle = plus(first, diagonal, 0.5);
  } else {
    reading.assume(
      `${named('RTImagePosition')} or its spacing is missing; the image was centred on the receptor.`,
    );
  }
  const origin: Vector = [translation?.[0] ?? 0, translation?.[1] ?? 0, -riseToAxisMm(view)];
  return {
    centreMm: plus(origin, inGantry(middle, view)),
    columnAxis: inGantry(columnAxis, view),
    rowAxis: inGantry(rowAxis, view),
  };
}

/** From the source to the image's plane, along the beam's axis. */
export function sourceToImage(view: View): number | undefined {
  const { attributes } = view;
  const [sid, sad] = [attributes.number('RTImageSID'), attributes.number('RadiationMachineSAD')];
  const depthMm = attributes.numbers(TRANSLATION, 3)?.[2];
  // Some devices write 0 for a depth that they do not record.
  if (!sad || !depthMm) return sid;
  const riseMm = riseToAxisMm(view);
  const implied = sad - depthMm - riseMm;
  if (!sid || Math.abs(sid - implied) <= DISTANCE_TOLERANCE_MM) return riseMm ? implied : sid || implied;
  // On a tilted plane, a device may give the distance of the receptor's origin.
  if (Math.abs(sid - implied - riseMm) <= DISTANCE_TOLERANCE_MM) return implied;
  return unsupported(
    `${named('RTImageSID')} is ${sid} but ${named(TRANSLATION)} implies ${implied}: give sourceToDetectorMm`,
  );
}

/** How much nearer to the source the plane is on the beam's axis than at the receptor's origin. */
function riseToAxisMm(view: View): number {
  const { columnAxis, rowAxis } = imageAxes(view);
  const normal = inGantry(cross(columnAxis, rowAxis), view);
  const [x, y] = view.attributes.numbers(TRANSLATION, 3) ?? [0, 0];
  return (normal[0] * x + normal[1] * y) / normal[2];
}

/** The receptor turns counter-clockwise, seen from the source. */
function inGantry(vector: Vector, { attributes }: View): Vector {
  return turned(vector, Z, attributes.number('XRayImageReceptorAngle') ?? 0);
}

/** In the receptor's system. */
function imageAxes({ attributes }: View): Omit<Receptor, 'centreMm'> & { isTilted: boolean } {
  const plane = attributes.code('RTImagePlane');
  const cosines = attributes.numbers('RTImageOrientation', 6);
  if (!cosines && plane === 'NON_NORMAL')
    unsupported(`${named('RTImagePlane')} is NON_NORMAL, but ${ORIENTATION} is missing`);
  const [a, b, c, d, e, f] = cosines ?? [1, 0, 0, 0, -1, 0];
  const [columnAxis, rowAxis] = [unit([a, b, c]), unit([d, e, f])];
  if (!(Math.abs(inner(columnAxis, rowAxis)) <= SLIGHT))
    damaged(`${ORIENTATION} does not hold two directions at a right angle`);
  const slope = Math.hypot(columnAxis[2], rowAxis[2]);
  if (slope > SLIGHT && plane === 'NORMAL')
    unsupported(`${named('RTImagePlane')} is NORMAL, but ${ORIENTATION} tilts the image`);
  if (slope > Math.sin(Math.PI / 3)) unsupported(`by ${ORIENTATION} the beam only grazes the detector`);
  return { columnAxis, rowAxis, isTilted: plane === 'NON_NORMAL' || slope > SLIGHT };
}
