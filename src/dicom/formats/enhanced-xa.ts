/** Enhanced XA Image: absolute angles and geometry in functional groups (PS3.3 C.8.19). */
import { named } from '../encoding/dictionary';
import { pixelFormatOf } from '../encoding/pixel-format';
import { arrangedStep, type Layout, type PlaneVector } from '../layout';
import { damaged, unsupported } from '../refusals';
import { SOP_CLASSES } from '../sop-classes';
import { C_ARM_SOURCES, describeCArm } from './c-arm';
import type { Format, Reading, View } from './format';
import { inEveryView, numbersOf, uniform } from './views';

const PROJECTION = named('PositionOfIsocenterProjection');

export const ENHANCED_XA: Format = {
  name: 'enhanced-xa',
  recognises: (dataset) => dataset.text('SOPClassUID') === SOP_CLASSES.enhancedXa,
  pixelFormat: pixelFormatOf,
  sources: { ...C_ARM_SOURCES, sourceToAxisMm: 'DistanceSourceToIsocenter' },
  describe: (views, reading) =>
    describeCArm(views, reading, () => ({
      primaryDeg: reading.given.anglesDeg ?? numbersOf(views, 'PositionerPrimaryAngle'),
      secondaryDeg: numbersOf(views, 'PositionerSecondaryAngle'),
      centresMm: (layout) => centres(views, layout, reading),
    })),
};

function centres(views: View[], layout: Layout, reading: Reading): PlaneVector[] | undefined {
  const { columnOffsetMm, rowOffsetMm } = reading.given.detector ?? {};
  const isGiven = columnOffsetMm !== undefined && rowOffsetMm !== undefined;
  const isocentres = inEveryView(
    'PositionOfIsocenterProjection',
    views.map(({ attributes }) => attributes.pair('PositionOfIsocenterProjection')),
  );
  if (isGiven || !isocentres) {
    // One offset cannot follow a field of view that moves.
    uniform(views, 'FieldOfViewOrigin', ({ attributes }) => attributes.pair('FieldOfViewOrigin'));
    if (!isGiven)
      reading.assume(`${PROJECTION} is missing; the isocentre was taken to project onto the image's centre.`);
    return undefined;
  }
  const order = unambiguous(
    views[0],
    [isocentres[0], swapped(isocentres[0])].map((one) => centreFromIsocentre(views[0], one, reading)),
    reading,
  );
  return views.map((view, k) =>
    arrangedStep(centreFromIsocentre(view, order ? swapped(isocentres[k]) : isocentres[k], reading), layout),
  );
}

const swapped = ([a, b]: PlaneVector): PlaneVector => [b, a];

/** From the isocentre's projection to the image's centre, in mm down the stored rows and along the stored columns. */
function centreFromIsocentre(
  { attributes, pixels }: View,
  isocentre: PlaneVector,
  reading: Reading,
): PlaneVector {
  const quarterTurns = (attributes.number('FieldOfViewRotation') ?? 0) / 90;
  if (![0, 1, 2, 3].includes(quarterTurns))
    damaged(`${named('FieldOfViewRotation')} is ${quarterTurns * 90}`);
  const onPanel = ([a, b]: PlaneVector): PlaneVector => (quarterTurns % 2 ? [b, a] : [a, b]);
  const needed = (keyword: 'ImagerPixelSpacing' | 'FieldOfViewOrigin'): PlaneVector =>
    attributes.pair(keyword) ??
    unsupported(`${PROJECTION} cannot be used without ${named(keyword)}: give both detector offsets instead`);
  const pixelMm = onPanel(needed('ImagerPixelSpacing'));
  const sizeMm = onPanel([pixels.rows, pixels.columns]).map((count, axis) => count * pixelMm[axis]);
  const origin = needed('FieldOfViewOrigin');
  const binning = attributes.pair('DetectorBinning');
  const stated = attributes.pair('DetectorElementSpacing');
  if (!stated && !binning) reading.assume('A detector element was taken to be as large as a pixel.');
  const elementMm = stated ?? pixelMm.map((mm, axis) => mm / (binning?.[axis] ?? 1));

  let [down, right] = isocentre.map(
    (element, axis) => (origin[axis] - 0.5 - element) * elementMm[axis] + sizeMm[axis] / 2,
  );
  for (let turn = 0; turn < quarterTurns; turn++) [down, right] = [right, -down];
  return [down, attributes.code('FieldOfViewHorizontalFlip') === 'YES' ? -right : right];
}

/** The standard's wording leaves open whether the row or the column comes first, so both orders are tried. */
function unambiguous({ attributes, pixels }: View, candidates: PlaneVector[], reading: Reading): number {
  const spacing = attributes.pair('ImagerPixelSpacing') ?? [0, 0];
  const imageMm = Math.min(pixels.rows * spacing[0], pixels.columns * spacing[1]);
  const [near, far] = candidates.toSorted((a, b) => Math.hypot(...a) - Math.hypot(...b));
  if (Math.hypot(near[0] - far[0], near[1] - far[1]) > Math.min(...spacing) / 2) {
    if (Math.hypot(...near) > imageMm / 10 || Math.hypot(...far) < 3 * Math.hypot(...near)) {
      unsupported(
        `${PROJECTION} can be read in two orders that disagree: give both detector offsets instead`,
      );
    }
    reading.assume(`${PROJECTION} was read in the order that puts it near the image's centre.`);
  }
  return candidates.indexOf(near);
}
