/** What the list and an open job both show. */
import type { JobView } from '../jobs/listing.js';
import { type Child, h } from './dom.js';
import { STATE_NAMES } from './words.js';

export function stateBadge({ state, error }: JobView): HTMLElement {
  return error?.code === 'cancelled'
    ? h('span', { class: 'badge' }, 'Cancelled')
    : h('span', { class: `badge ${state}` }, STATE_NAMES[state]);
}

export function progressBar({ state, progress, views, expectedViews }: JobView): Child {
  const value =
    state === 'running' ? progress : state === 'receiving' && expectedViews && views / expectedViews;
  if (typeof value !== 'number') return undefined;
  return h(
    'span',
    { class: 'progress' },
    h('progress', { value, 'aria-label': state }),
    `${Math.floor(100 * value)}%`,
  );
}

/** Why the job failed, why any destination still lacks its series, and what any has warned of. */
export function causes({ error, deliveries }: JobView): HTMLElement[] {
  const stuck = deliveries.filter(({ state, lastError }) => state !== 'delivered' && lastError);
  return [
    ...(error ? [`${error.code}: ${error.message}`] : []),
    ...stuck.map(({ destination, lastError }) => `Delivery to ${destination}: ${lastError}`),
    ...deliveries.flatMap(({ destination, warning }) => (warning ? `At ${destination}: ${warning}` : [])),
  ].map((text) => h('span', { class: 'cause bad' }, text));
}

/** Every reason to doubt the images, as a short name and a sentence. */
export function doubts({ flags, report }: JobView): [string, string][] {
  const found = flags.map(({ code, message }): [string, string] => [code, message]);
  if (report && !report.calibrated)
    found.push(['not calibrated', 'Air or water was estimated or assumed, so the values are not true HU.']);
  if (report?.truncated) found.push(['truncated', 'The object is wider than the detector.']);
  return found;
}
