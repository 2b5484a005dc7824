import type { Context } from '../context';

const PAUSE_MS = 5 * 60_000;
const JOBS_AT_A_TIME = 50;

/** Queues again the jobs that found no room for their results, once new scans would be taken too. */
export async function reviveForRoom({ store, spool }: Context): Promise<void> {
  if ((await spool.space()).freeBytes <= spool.reserveBytes) return;
  const jobs = await store.db
    .selectFrom('jobs')
    .selectAll()
    .where('error_code', '=', 'disk-full')
    .where('purged_at', 'is', null)
    .where('changed_at', '<', Date.now() - PAUSE_MS)
    // A pull that found no room has no views, and is for a person to retry.
    .where('views', '>', 0)
    .orderBy('changed_at')
    .limit(JOBS_AT_A_TIME)
    .execute();
  for (const seen of jobs) {
    await store.changeIfUnmoved(seen, async (change, job) => {
      if (job.changed_at === seen.changed_at && job.purged_at === null)
        await change.move(job, 'queued', { progress: 0 });
    });
  }
}
