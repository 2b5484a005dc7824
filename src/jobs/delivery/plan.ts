import { destinationsOf } from '../choices';
import type { Settings } from '../settings';
import type { Database, Job } from '../store/tables';

/** A statement takes a bounded number of values. */
const ROWS_PER_INSERT = 1000;

/** Sets every destination that lacks the series to be tried now, and returns the state that follows. */
export async function planDeliveries(
  db: Database,
  settings: Settings,
  job: Job,
  slices: number,
): Promise<'delivering' | 'done'> {
  const ofJob = db.selectFrom('deliveries').select(['destination', 'state']).where('job_id', '=', job.id);
  const earlier = new Map((await ofJob.execute()).map(({ destination, state }) => [destination, state]));
  const wanted = destinationsOf(settings, job);
  for (const [destination, state] of earlier) {
    if (state !== 'delivered' && !wanted.includes(destination)) await dropDeliveries(db, job, destination);
  }
  const lacking = wanted.filter((destination) => earlier.get(destination) !== 'delivered');
  const due = { state: 'pending', attempts: 0, started_at: Date.now(), next_attempt_at: Date.now() } as const;
  for (const destination of lacking) {
    const key = { job_id: job.id, destination };
    await db
      .insertInto('deliveries')
      .values({ ...key, ...due })
      .onConflict((conflict) => conflict.columns(['job_id', 'destination']).doUpdateSet(due))
      .execute();
    if (earlier.has(destination)) continue;
    const rows = Array.from({ length: slices }, (_, slice) => ({ ...key, slice, state: 'pending' as const }));
    while (rows.length > 0)
      await db.insertInto('delivery_instances').values(rows.splice(0, ROWS_PER_INSERT)).execute();
  }
  return lacking.length > 0 ? 'delivering' : 'done';
}

/** Forgets the deliveries to one destination, or to all. */
export async function dropDeliveries(db: Database, job: Job, destination?: string): Promise<void> {
  for (const table of ['delivery_instances', 'deliveries'] as const) {
    const rows = db.deleteFrom(table).where('job_id', '=', job.id);
    await (destination === undefined ? rows : rows.where('destination', '=', destination)).execute();
  }
}

/** Doubles from the first wait to the longest, less up to a quarter so that jobs do not all come back at once. */
export function retryDelayMs(
  attempts: number,
  { firstRetrySeconds, longestRetrySeconds }: Settings['delivery'],
): number {
  const seconds = Math.min(longestRetrySeconds, firstRetrySeconds * 2 ** (attempts - 1));
  return Math.round(seconds * (1000 - 250 * Math.random()));
}
