/** What the X-ray tube gave in each view. */
import type { Acquisition } from '../../reconstruct/types';
import { mean } from '../../support/statistics';
import { type Keyword, named } from '../encoding/dictionary';
import type { Reading, View } from './format';

/** Each from its finest attribute to its coarsest. */
const CHARGE: Keyword[] = ['ExposureInmAs', 'ExposureInuAs'];
const CURRENT: Keyword[] = ['XRayTubeCurrentInmA', 'XRayTubeCurrentInuA', 'XRayTubeCurrent'];
const TIME: Keyword[] = ['ExposureTimeInms', 'ExposureTimeInuS', 'ExposureTime'];

/** A share of the value. A smaller change is not worth a sentence. */
const NOTABLE_CHANGE = 0.02;

const changes = (values: number[], share = 0): boolean =>
  Math.max(...values) > Math.min(...values) * (1 + share);

/** `exposures` is absent when no attribute changes from view to view. */
export function tubeOf(views: View[], reading: Reading): Pick<Acquisition, 'exposures' | 'kvp'> {
  // Devices write 0 for what they do not know.
  const stated = (keyword: Keyword): number[] =>
    views.map(({ attributes }) => attributes.number(keyword) ?? 0).filter((value) => value > 0);
  const whole = (keywords: Keyword[]): number[][] =>
    keywords.map(stated).filter(({ length }) => length === views.length);
  const changing = (keywords: Keyword[]): number[] | undefined =>
    whole(keywords).find((values) => changes(values));

  const [current, time] = [changing(CURRENT), changing(TIME)];
  const product = (current ?? time) && views.map((_, view) => (current?.[view] ?? 1) * (time?.[view] ?? 1));
  // Exposure is rounded to whole mAs, so it can change while current and time do not.
  const isKnown = whole(CURRENT).length > 0 && whole(TIME).length > 0;
  const exposures = changing(CHARGE) ?? product ?? (isKnown ? undefined : changing(['Exposure']));
  const patchy = [...CHARGE, ...CURRENT, ...TIME, 'Exposure' as const].find((keyword) => {
    const values = stated(keyword);
    return values.length < views.length && changes(values, NOTABLE_CHANGE);
  });
  if (patchy && !exposures)
    reading.assume(
      `${named(patchy)} changes from view to view but is missing from some, so it was not used.`,
    );

  const voltages = stated('KVP');
  if (changes(voltages, NOTABLE_CHANGE))
    reading.assume(
      `${named('KVP')} changes from view to view; the spectrum was taken to be that of its mean.`,
    );
  return { exposures, kvp: voltages.length > 0 ? Number(mean(voltages).toFixed(1)) : undefined };
}
