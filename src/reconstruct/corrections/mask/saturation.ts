/** Counts that clip. A clipped ray only says that the object is thinner there than the reading. */
import type { Acquisition } from '../../types';
import type { FlatField } from '../flat-field';
import { eachRun } from '../survey/image';
import { median } from '../survey/robust';
import type { Sample } from '../survey/survey';
import { refuseInput } from '../../../support/errors';

/** A clipped ray that reads as less than this is as good as air. */
export const CLIPPED_AIR_LINE = 0.02;
/** More of the samples than this share one value only if it is a ceiling, or air without noise. */
const PLATEAU_SHARE = 0.02;
const LEAST_PLATEAU_COLUMNS = 6;
/** Air at less than this share of what it should read is no matter of drift or scatter. */
const FAR_OFF = 0.8;

/** The stated ceiling, or one that the samples show. `sample` holds measured pixels only. */
export function ceilingOf(
  { scan, saturation, exposures }: Omit<Acquisition, 'values'>,
  { values, views, pixels }: Sample,
  { dark, open }: FlatField,
  checksExposure: boolean,
): number | undefined {
  const top = values.reduce((most, value) => Math.max(most, value), -Infinity);
  const isFullScale = top >= 255 && Number.isInteger(Math.log2(top + 1));
  const known =
    saturation !== undefined && !(isFullScale && top < saturation)
      ? saturation
      : isFullScale
        ? top
        : undefined;
  const plateau = Array.from(values.keys()).filter((k) => values[k] === top);
  const columns = new Set(plateau.map((k) => pixels[k] % scan.detector.columns));
  const isPlateau = plateau.length > PLATEAU_SHARE * values.length && columns.size >= LEAST_PLATEAU_COLUMNS;
  const isClipped = known !== undefined && top >= known;
  if (!isPlateau) return isClipped && saturation === undefined && plateau.length < 2 ? undefined : known;
  if (plateau.length === values.length && !isClipped) return known;
  if (plateau.length === values.length)
    refuseInput(`every count is saturated at ${top}: scan again at a lower exposure`);

  const transmissions = plateau.map(
    (k) => (top - dark[pixels[k]]) / (open[pixels[k]] * (scan.relativeExposure?.[views[k]] ?? 1)),
  );
  const transmission = median(transmissions);
  const isScaled = checksExposure && (scan.relativeExposure || new Set(exposures).size < 2);
  if (isClipped) {
    if (isScaled && transmission > 1 / FAR_OFF) {
      refuseInput(
        `the counts are saturated at ${top}, where air should read only ${Math.round(top / transmission)}: the scan had more ` +
          'exposure than the flat field or airIntensity. Give its exposure as relativeExposure',
      );
    }
    return known;
  }
  // Air follows the flat field from pixel to pixel, and a ceiling does not.
  if (transmissions.filter((value) => value !== transmission).length > plateau.length / 2) return top;
  if (isScaled && transmission < FAR_OFF) {
    refuseInput(
      `no count is above ${top}, which is ${transmission.toFixed(2)} of the flat field or airIntensity. If that had more exposure ` +
        `than the scan, set airIntensity to ${top} or give relativeExposure. If the detector is saturated at ${top}, scan again at a lower exposure`,
    );
  }
  return known;
}

/**
 * Carries the object's edge on into each clipped stretch as a water cylinder, whose squared chord is a parabola (Hsieh et
 * al., Med Phys 31(9), 2004). `marks` is 1 where a view clipped. Air beyond the edge is unmarked, since it bounds the object,
 * and the pixels of `mask` are marked.
 */
export function fillClipped(
  view: Float32Array,
  marks: Uint8Array,
  columns: number,
  waterPerColumn: number,
  mask?: Uint8Array,
): void {
  // A dead pixel among clipped ones is no edge.
  if (mask)
    eachRun(mask, columns, (start, end, rowStart) => {
      if ((start > rowStart && marks[start - 1]) || (end < rowStart + columns && marks[end]))
        marks.fill(1, start, end);
    });
  const curvature = 4 * waterPerColumn ** 2;
  const widest = Math.max(3, Math.round(columns / 100));
  const parabola = (edge: number, inwards: number, room: number): ((out: number) => number) => {
    let count = 0;
    while (count < Math.min(room, widest) && !marks[edge + count * inwards]) count++;
    if (!count) return () => 0;
    const middle = (count - 1) / 2;
    let [sum, moment, spread] = [0, 0, 1e-9];
    for (let k = 0; k < count; k++) {
      const straightened = view[edge + k * inwards] ** 2 + curvature * k * k;
      sum += straightened;
      moment += (middle - k) * straightened;
      spread += (middle - k) ** 2;
    }
    const slope = Math.min(0, moment / spread);
    return (out) => sum / count + slope * (middle + out) - curvature * out * out;
  };

  const air: [start: number, end: number][] = [];
  eachRun(marks, columns, (start, end, rowStart) => {
    const fromLeft = parabola(start - 1, -1, start - rowStart);
    const fromRight = parabola(end, 1, rowStart + columns - end);
    let [left, right] = [start, end];
    while (left < end && fromLeft(left - start + 1) > 0) left++;
    while (right > start && fromRight(end - right + 1) > 0) right--;
    for (let at = start; at < end; at++) {
      if (at === left && left < right) at = right;
      if (at === end) break;
      view[at] = Math.min(view[at], Math.sqrt(Math.max(0, fromLeft(at - start + 1), fromRight(end - at))));
    }
    view.fill(0, left, Math.max(left, right));
    if (left < right && (start === rowStart || end === rowStart + columns)) air.push([left, right]);
  });
  for (const [start, end] of air) marks.fill(0, start, end);
  if (mask) eachRun(mask, columns, (start, end) => marks.fill(1, start, end));
}

/** Marks the pixels that clip at less than air, and returns how many there are. */
export function markClipped(
  intensities: Float32Array,
  ceiling: number,
  { dark, open }: FlatField,
  exposure: number,
  marks: Uint8Array,
): number {
  const nearAir = exposure * Math.exp(-CLIPPED_AIR_LINE);
  let count = 0;
  for (let at = 0; at < marks.length; at++) {
    const isClipped = +(intensities[at] >= ceiling && ceiling - dark[at] < nearAir * open[at]);
    marks[at] = isClipped;
    count += isClipped;
  }
  return count;
}
