/** What the list and an open job both show. */
import type { JobView } from '../jobs/listing.js';
import { type Child, h } from './dom.js';
import { durationText, STATE_NAMES } from './words.js';

const DISMISSALS: Partial<Record<string, string>> = { cancelled: 'Cancelled', rejected: 'Rejected' };

export function stateBadge({ state, error }: JobView): HTMLElement {
  const dismissal = DISMISSALS[error?.code ?? ''];
  return dismissal
    ? h('span', { class: 'badge' }, dismissal)
    : h('span', { class: `badge ${state}` }, STATE_NAMES[state]);
}

export function urgentBadge({ urgent, state }: JobView): Child {
  return urgent && state !== 'done' && state !== 'failed' && h('span', { class: 'badge urgent' }, 'Urgent');
}

export function progressBar({ state, progress, secondsLeft, views, expectedViews }: JobView): Child {
  const value =
    state === 'running' ? progress : state === 'receiving' && expectedViews && views / expectedViews;
  if (typeof value !== 'number') return undefined;
  return h(
    'span',
    { class: 'progress' },
    h('progress', { value, 'aria-label': state }),
    `${Math.floor(100 * value)}%`,
    secondsLeft !== undefined && `, ${durationText(secondsLeft)} left`,
  );
}

/** Why any destination still lacks its series, and what any has warned of. */
export function deliveryTroubles({ deliveries }: JobView): HTMLElement[] {
  const stuck = deliveries.filter(({ state, lastError }) => state !== 'delivered' && lastError);
  return [
    ...stuck.map(({ destination, lastError }) => `Delivery to ${destination}: ${lastError}`),
    ...deliveries.flatMap(({ destination, warning }) => (warning ? `At ${destination}: ${warning}` : [])),
  ].map((text) => h('span', { class: 'cause bad' }, text));
}

export const VERDICT_CLASSES: Record<JobView['verdict']['level'], string> = {
  none: 'quiet',
  good: 'good',
  caution: 'warn',
  bad: 'bad',
};
