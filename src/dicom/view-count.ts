/** Half a transfer looks like a valid, shorter arc, so a series must show that it is whole. */
import { viewCountOf } from '../geometry/scan';
import type { Flag } from '../reconstruct/types';
import { ShortarcError } from '../support/errors';
import { named } from './encoding/dictionary';
import type { Reading } from './formats/format';
import type { InstanceHeader } from './header';
import type { Series } from './series';

const INSTANCE_NUMBER = named('InstanceNumber');

/** Refuses a series that lacks views, or flags it if that is allowed. */
export function checkWhole(
  { views: { length: views }, headers, isOrdered }: Series,
  expectedViews: number | undefined,
  reading: Reading,
): Flag[] {
  const { given } = reading;
  const list = given.projectionMatrices ? 'projectionMatrices' : 'anglesDeg';
  const counts: [string, number | undefined][] = [
    ['the expected number of views', expectedViews],
    [
      named('ImagesInAcquisition'),
      Math.max(...headers.map((header) => header.imagesInAcquisition ?? 0)) || undefined,
    ],
    [`the length of the scan description's ${list}`, viewCountOf(given)],
  ];
  let lack: string | undefined;
  for (const [source, count = views] of counts) {
    const finding = `there are ${views} views, but ${source} is ${count}`;
    if (views > count) throw new ShortarcError('mixed-series', finding);
    if (views < count) lack ??= finding;
  }
  if (headers.length > 1 && counts.every(([, count]) => count === undefined)) {
    lack = gapIn(headers);
    if (!lack)
      reading.assume(
        `Nothing states how many views the scan has; the ${views} that are here were taken as all.`,
      );
  }
  if (lack && !reading.allowMissingViews) {
    throw new ShortarcError(
      'incomplete-series',
      `the series is incomplete: ${lack}. To go on without the rest, allow missing views`,
    );
  }
  if (!isOrdered && (viewCountOf(given) ?? given.relativeExposure)) {
    const key = viewCountOf(given) ? list : 'relativeExposure';
    throw new ShortarcError(
      'invalid-scan',
      `${key} cannot be matched to views that ${INSTANCE_NUMBER} does not order`,
    );
  }
  return lack ? [{ code: 'missing-views', message: `The series is incomplete: ${lack}.` }] : [];
}

function gapIn(headers: InstanceHeader[]): string | undefined {
  const numbers = headers.flatMap(({ instanceNumber }) => instanceNumber ?? []);
  const [first, last] = [Math.min(...numbers), Math.max(...numbers)];
  // Where numbers repeat, each stands for as many views as the rarest one does.
  const uses = new Map<number, number>();
  for (const number of numbers) uses.set(number, (uses.get(number) ?? 0) + 1);
  const each = Math.min(...uses.values());
  return (last - first + 1) * each > headers.length
    ? `there are ${headers.length} views, but ${INSTANCE_NUMBER} runs from ${first} to ${last}`
    : undefined;
}

/** When views may be missing and the scan description lists more than there are: the place of each in its lists. */
export function keptViews({ views, headers }: Series, reading: Reading): number[] | undefined {
  const { given, allowMissingViews } = reading;
  const listed = viewCountOf(given) ?? given.relativeExposure?.length ?? 0;
  if (!allowMissingViews || listed <= views.length) return undefined;
  const numbers = headers.flatMap(({ instanceNumber }) => instanceNumber ?? []);
  const [first, last] = [Math.min(...numbers), Math.max(...numbers)];
  const spansAll = last - first + 1 === listed;
  const start = spansAll ? first : Math.min(first, 1);
  if (new Set(numbers).size < views.length || start < 0 || last - start >= listed) {
    throw new ShortarcError(
      'incomplete-series',
      `the scan description lists ${listed} views, and ${INSTANCE_NUMBER} does not tell which ${views.length} are here`,
    );
  }
  if (!spansAll)
    reading.assume(`${INSTANCE_NUMBER} was taken to count the scan description's views from ${start}.`);
  return numbers.map((number) => number - start);
}
