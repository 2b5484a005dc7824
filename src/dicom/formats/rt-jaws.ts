/** The shadows of a treatment machine's jaws and leaves, whose positions are stated at the isocentre's distance. */
import { applied, inverse, plus, times, transposed, type Vector } from '../../geometry/space';
import { checkLimit } from '../../support/limits';
import type { Dataset } from '../encoding/dataset';
import { named } from '../encoding/dictionary';
import type { PlaneVector } from '../layout';
import type { Opening } from './exposed-field';
import type { Reading, View } from './format';
import { turned } from './poses';
import { receptorOf } from './rt-receptor';

/** Pairs of jaws or leaves that travel along one axis of the collimator. */
interface Bank {
  alongY: boolean;
  /** The low side of each pair, then the high side of each. */
  positionsMm: number[];
  /** Between the pairs, with both outer edges. */
  boundariesMm: number[];
}

/** Wider than any field. */
const FAR_MM = 500;
/** An edge is blurred by the size of the focal spot, so pixels this near to it are partly shaded. */
const PENUMBRA_MM = 1.5;
const [MOST_DEVICES, MOST_LEAF_PAIRS] = [8, 256];
const DEVICES = named('BeamLimitingDeviceSequence');

export function jawOpenings(view: View, reading: Reading): Opening[] {
  const { attributes, pixels } = view;
  const { given } = reading;
  const banks = banksOf(attributes, reading);
  if (banks.length === 0) return [];
  const sad = given.sourceToAxisMm ?? attributes.number('RadiationMachineSAD');
  const sid = given.sourceToDetectorMm ?? attributes.number('RTImageSID');
  const spacing = attributes.pair('ImagePlanePixelSpacing');
  if (!sad || !sid || !spacing?.every((mm) => mm > 0)) {
    reading.assume(`The jaws were not placed on the detector, for lack of a distance or the pixel spacing.`);
    return [];
  }
  const { centreMm, columnAxis, rowAxis } = receptorOf(view, reading);
  const toPixel = inverse(
    transposed([times(rowAxis, spacing[0]), times(columnAxis, spacing[1]), plus(centreMm, [0, 0, -sid])]),
  );
  const collimatorDeg = attributes.number('BeamLimitingDeviceAngle') ?? 0;
  const shadowOf = (x: number, y: number): PlaneVector => {
    const ray: Vector = turned([x, y, -sad], [0, 0, 1], collimatorDeg);
    const [down, right, depth] = applied(toPixel, ray);
    return [down / depth + (pixels.rows - 1) / 2, right / depth + (pixels.columns - 1) / 2];
  };
  // Just under half a pixel, so that a pixel which ends at the edge stays open.
  const marginMm = Math.max(PENUMBRA_MM, (0.499 * Math.max(...spacing) * sad) / sid);
  return banks.flatMap((bank) =>
    [-1, 1].map((side) => ({
      corners: besideLeaves(bank, side, marginMm).map(([along, across]) =>
        bank.alongY ? shadowOf(across, along) : shadowOf(along, across),
      ),
    })),
  );
}

/** The polygon that the leaves of the low or the high side leave open, less the margin. */
function besideLeaves({ positionsMm, boundariesMm }: Bank, side: number, marginMm: number): PlaneVector[] {
  const pairs = boundariesMm.length - 1;
  const tips = positionsMm
    .slice(side < 0 ? 0 : pairs, side < 0 ? pairs : undefined)
    .map((mm) => Math.max(-FAR_MM, Math.min(FAR_MM, mm - side * marginMm)));
  // Between two leaves, the margin goes to the one that is more open. Beyond the outer ones all is shut.
  const openness = (pair: number): number => (pair < 0 || pair >= pairs ? -Infinity : side * tips[pair]);
  const edges = boundariesMm.map((mm, k) => mm + marginMm * Math.sign(openness(k) - openness(k - 1)));
  const behind = -side * (FAR_MM + 1);
  return [
    [behind, edges[0]],
    ...tips.flatMap((tip, k): PlaneVector[] => [
      [tip, edges[k]],
      [tip, edges[k + 1]],
    ]),
    [behind, edges[pairs]],
  ];
}

function banksOf(attributes: Dataset, reading: Reading): Bank[] {
  const whole = [-FAR_MM, FAR_MM];
  const diaphragm = attributes.numbers('DiaphragmPosition', 4);
  const devices = attributes.items('BeamLimitingDeviceSequence');
  checkLimit('jaws and leaf banks', devices.length, MOST_DEVICES);
  const banks = devices.flatMap((device): Bank[] => {
    const [, axis] = /^(?:ASYM|MLC)?([XY])\d?$/.exec(device.code('RTBeamLimitingDeviceType') ?? '') ?? [];
    const positionsMm = device.numbers('LeafJawPositions') ?? [];
    const boundariesMm = device.numbers('LeafPositionBoundaries') ?? whole;
    checkLimit('pairs of leaves', boundariesMm.length - 1, MOST_LEAF_PAIRS);
    if (axis && positionsMm.length > 0 && positionsMm.length === 2 * (boundariesMm.length - 1))
      return [{ alongY: axis === 'Y', positionsMm, boundariesMm }];
    reading.assume(
      `An item of ${DEVICES} lacks its type, positions or boundaries; its shadow was not masked.`,
    );
    return [];
  });
  if (diaphragm)
    banks.push(
      ...[0, 2].map((k) => ({ alongY: k > 0, positionsMm: diaphragm.slice(k, k + 2), boundariesMm: whole })),
    );
  // No image is taken through shut jaws: these are what a device writes when it does not know.
  return banks.filter(({ positionsMm }) => positionsMm.some((mm) => mm !== 0));
}
