import { destinationsOf } from '../choices';
import type { Settings } from '../settings';
import { ROWS_PER_INSERT } from '../store/store';
import type { Database, Delivery, Job } from '../store/tables';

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
  for (const destination of lacking) await openDelivery(db, job, destination, slices);
  return lacking.length > 0 ? 'delivering' : 'done';
}

/** Makes a delivery due now. One that fell short goes on where it was, and one that was whole starts again. */
export async function openDelivery(
  db: Database,
  job: Job,
  destination: string,
  slices: number,
): Promise<void> {
  const key = { job_id: job.id, destination };
  const earlier = await db
    .selectFrom('deliveries')
    .select('state')
    .where((row) => row.and(key))
    .executeTakeFirst();
  const due = { state: 'pending', attempts: 0, started_at: Date.now(), next_attempt_at: Date.now() } as const;
  await db
    .insertInto('deliveries')
    .values({ ...key, ...due })
    .onConflict((conflict) => conflict.columns(['job_id', 'destination']).doUpdateSet(due))
    .execute();
  if (earlier && earlier.state !== 'delivered') return;
  await db
    .deleteFrom('delivery_instances')
    .where((row) => row.and(key))
    .execute();
  await insertSlices(db, key, slices, 'pending');
}

export async function insertSlices(
  db: Database,
  { job_id, destination }: Pick<Delivery, 'job_id' | 'destination'>,
  slices: number,
  state: 'pending' | 'stored',
): Promise<void> {
  const rows = Array.from({ length: slices }, (_, slice) => ({ job_id, destination, slice, state }));
  while (rows.length > 0)
    await db.insertInto('delivery_instances').values(rows.splice(0, ROWS_PER_INSERT)).execute();
}

/** For a series that has changed: a destination with part of the old one needs all of the new. */
export async function dropUnfinished(db: Database, job: Job, oldSeriesUid: string): Promise<void> {
  await db
    .updateTable('deliveries')
    .set({ warning: `it holds the series ${oldSeriesUid}, which was then damaged here and made anew` })
    .where((row) => row.and({ job_id: job.id, state: 'delivered' }))
    .execute();
  const ofJob = db.selectFrom('deliveries').select('destination').where('job_id', '=', job.id);
  for (const { destination } of await ofJob.where('state', '!=', 'delivered').execute())
    await dropDeliveries(db, job, destination);
}

/** Has the deliveries of one job, or those to a destination that answers again, wait no longer. */
export async function endWaits(
  db: Database,
  which: Pick<Delivery, 'destination'> | Pick<Delivery, 'job_id'>,
): Promise<void> {
  await db
    .updateTable('deliveries')
    .set({ next_attempt_at: Date.now() })
    .where((row) => row.and({ ...which, state: 'pending' }))
    .where('claim', 'is', null)
    .where('next_attempt_at', '>', Date.now())
    .execute();
}

async function dropDeliveries(db: Database, job: Job, destination: string): Promise<void> {
  for (const table of ['delivery_instances', 'deliveries'] as const) {
    const rows = db.deleteFrom(table).where('job_id', '=', job.id);
    await rows.where('destination', '=', destination).execute();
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
