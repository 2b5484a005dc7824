/** Reads an attribute from every view of a scan. */
import { signedDeg } from '../../geometry/geometry';
import { type Keyword, named } from '../encoding/dictionary';
import { ANGLE_TOLERANCE_DEG, arrangedPair, type Layout } from '../layout';
import { damaged, unsupported } from '../refusals';
import type { Reading, View } from './format';

export const POSITION_TOLERANCE_MM = 0.5;
/** As a share of the length. It changes the scale of a view by as much. */
const LENGTH_TOLERANCE = 0.002;

/** Every view's value, or undefined if no view has one. */
export function inEveryView<T>(keyword: Keyword, values: (T | undefined)[]): T[] | undefined {
  const present = values.filter((value) => value !== undefined);
  if (present.length === 0) return undefined;
  const lacking = values.length - present.length;
  return lacking
    ? damaged(`${named(keyword)} is missing from ${lacking} of ${values.length} views`)
    : present;
}

export function numbersOf(views: View[], keyword: Keyword): number[] | undefined {
  return inEveryView(
    keyword,
    views.map(({ attributes }) => attributes.number(keyword)),
  );
}

/** Summing differences leaves a value that never changes exact. */
export function exactMean(values: number[]): number {
  return values[0] + values.reduce((sum, value) => sum + (value - values[0]), 0) / values.length;
}

/** The mean of values that must all lie within `tolerance` of it. */
export function steady(keyword: Keyword, values: number[], tolerance: number): number {
  const mean = exactMean(values);
  const [least, most] = [Math.min(...values), Math.max(...values)];
  if (most - mean > tolerance || mean - least > tolerance) {
    unsupported(
      `${named(keyword)} changes by ${Number((most - least).toPrecision(4))} from view to view, ` +
        'so the scan is not one rigid rotation',
    );
  }
  return mean;
}

/** Each view's distance or pitch, unless one is given for all. Devices write 0 for one that they do not know. */
export function lengthsOf(
  views: View[],
  keyword: Keyword,
  given?: number,
  read = ({ attributes }: View): number | undefined => attributes.number(keyword),
): number[] | undefined {
  const lengths = inEveryView(
    keyword,
    views.map((view) => given ?? (read(view) || undefined)),
  );
  return lengths?.some((length) => length < 0) ? damaged(`${named(keyword)} is negative`) : lengths;
}

export function steadyLength(
  views: View[],
  keyword: Keyword,
  read?: (view: View) => number | undefined,
): number | undefined {
  const lengths = lengthsOf(views, keyword, undefined, read);
  return lengths && steady(keyword, lengths, lengths[0] * LENGTH_TOLERANCE);
}

/** From a spacing between stored rows, then between stored columns. */
export function pitches(
  views: View[],
  keyword: Keyword,
  layout: Layout,
  { given }: Reading,
): { columnPitchMm?: number; rowPitchMm?: number } {
  const along = (axis: number): number | undefined =>
    steadyLength(views, keyword, ({ attributes }) => {
      const spacing = attributes.pair(keyword);
      return spacing && arrangedPair(spacing, layout)[axis];
    });
  return {
    columnPitchMm: given.detector?.columnPitchMm ?? along(0),
    rowPitchMm: given.detector?.rowPitchMm ?? along(1),
  };
}

/** What `read` gives, which must be the same for every view. */
export function uniform<T>(views: View[], keyword: Keyword, read: (view: View) => T): T {
  const values = views.map(read);
  if (new Set(values.map((value) => JSON.stringify(value))).size > 1) {
    unsupported(`${named(keyword)} differs from view to view`);
  }
  return values[0];
}

export function uniformCode(views: View[], keyword: Keyword): string | undefined {
  return uniform(views, keyword, ({ attributes }) => attributes.code(keyword));
}

export function requireStillTable(views: View[], positions: Keyword[], angles: Keyword[] = []): void {
  for (const keyword of [...positions, ...angles]) {
    const values = views.flatMap(({ attributes }) => attributes.number(keyword) ?? []);
    if (values.length === 0) continue;
    if (positions.includes(keyword)) steady(keyword, values, POSITION_TOLERANCE_MM);
    else
      steady(
        keyword,
        values.map((angle) => signedDeg(angle - values[0])),
        ANGLE_TOLERANCE_DEG,
      );
  }
}

export const TABLE_TOP_POSITIONS: Keyword[] = [
  'TableTopVerticalPosition',
  'TableTopLongitudinalPosition',
  'TableTopLateralPosition',
];
