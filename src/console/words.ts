/** How the console words a job. */
import type { JobView } from '../jobs/listing.js';
import type { Method } from '../reconstruct/types.js';

export const METHOD_NAMES: Record<Method, string> = {
  network: 'Network',
  tv: 'Total variation',
  analytic: 'FBP',
};

export const STATE_NAMES: Record<JobView['state'], string> = {
  receiving: 'Receiving',
  pulling: 'Pulling',
  queued: 'Queued',
  running: 'Running',
  held: 'Held',
  delivering: 'Delivering',
  done: 'Done',
  failed: 'Failed',
};

const SOURCE_NAMES: Record<JobView['source'], string> = {
  store: 'C-STORE from',
  stow: 'STOW-RS from',
  upload: 'Upload by',
  pull: 'Pull by',
  rerun: 'Run again by',
};

/** In the browser's time zone. The date is left out if it is today's. */
export function timeText(iso: string): string {
  const time = new Date(iso);
  const dateStyle = time.toDateString() === new Date().toDateString() ? undefined : 'medium';
  return time.toLocaleString(undefined, { dateStyle, timeStyle: 'medium' });
}

export const originText = ({ source, sender }: JobView): string => `${SOURCE_NAMES[source]} ${sender}`;

export const numberText = (value: number, decimals = 1): string => String(Number(value.toFixed(decimals)));

export function viewsText({ views, expectedViews = views }: JobView): string {
  return `${views}${expectedViews === views ? '' : ` of ${expectedViews}`} views`;
}

export function durationText(seconds: number): string {
  if (seconds < 100) return `${Math.round(seconds)} s`;
  if (seconds < 6000) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86_400)} days`;
}

export function methodText({ method, options, report }: JobView): string {
  const model = method === 'network' && (report?.model ?? options.model);
  return model ? `${METHOD_NAMES[method]} (${model})` : METHOD_NAMES[method];
}

/** From DICOM's YYYYMMDD. */
export const dateText = (date?: string): string | undefined =>
  date?.replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3');
