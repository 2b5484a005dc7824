/** Half a transfer looks like a valid, shorter arc, so a series must show that it is whole. */
import { ShortarcError } from '../support/errors';
import { named } from './encoding/dictionary';
import type { Reading } from './formats/format';
import type { InstanceHeader } from './header';

const INSTANCE_NUMBER = named('InstanceNumber');

/** `headers` are in the order of their instance numbers. */
export function checkWhole(
  headers: InstanceHeader[],
  expectedViews: number | undefined,
  reading: Reading,
): void {
  const views = headers.reduce((total, { frames }) => total + frames, 0);
  const counts: [string, number | undefined][] = [
    ['the expected number of views', expectedViews],
    [
      named('ImagesInAcquisition'),
      Math.max(...headers.map((header) => header.imagesInAcquisition ?? 0)) || undefined,
    ],
    ["the length of the scan description's anglesDeg", reading.given.anglesDeg?.length],
  ];
  for (const [source, count = views] of counts) {
    const finding = `there are ${views} views, but ${source} is ${count}`;
    if (views < count) throw new ShortarcError('incomplete-series', `the series is incomplete: ${finding}`);
    if (views > count) throw new ShortarcError('mixed-series', finding);
  }
  if (headers.length === 1) return;

  const numbers = [...new Set(headers.map(({ instanceNumber }) => instanceNumber))];
  const isNumbered = numbers.length === views && !numbers.includes(undefined);
  if (!isNumbered && numbers.length > 1) {
    throw new ShortarcError(
      'mixed-series',
      `${INSTANCE_NUMBER} is repeated in some views, or missing from some`,
    );
  }
  if (!isNumbered && reading.given.anglesDeg) {
    throw new ShortarcError(
      'invalid-scan',
      `anglesDeg cannot be matched to views that ${INSTANCE_NUMBER} does not order`,
    );
  }
  if (counts.some(([, count]) => count !== undefined)) return;

  const [first = 0, last = 0] = [numbers[0], numbers.at(-1)];
  if (isNumbered && last - first + 1 > views) {
    throw new ShortarcError(
      'incomplete-series',
      `the series is incomplete: there are ${views} views, but ${INSTANCE_NUMBER} runs from ${first} to ${last}`,
    );
  }
  reading.assume(`Nothing states how many views the scan has; the ${views} that are here were taken as all.`);
}
