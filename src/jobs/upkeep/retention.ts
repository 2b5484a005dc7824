import type { Context } from '../context';
import { purge } from '../spool/purge';
import { THE_SERVICE } from '../store/audit';
import type { Job } from '../store/tables';
import { reconcile, UNFINISHED } from './reconcile';
import { catchUp } from './restore';

export const DAY_MS = 86_400_000;

// No one statement may take long, and a job takes the rows of all its views with it.
const JOBS_READ = 200;
const JOBS_DELETED = 10;
const ENTRIES_DELETED = 500;

/** Deletes the files, and later the records, of jobs that were delivered, cancelled or rejected. It touches no other job. */
export async function applyRetention(context: Context, stop?: AbortSignal): Promise<void> {
  const { fileDays, recordDays } = context.settings.retention;
  await expireFiles(context, Date.now() - fileDays * DAY_MS, stop);
  // A folder that outlived its record would be taken for a job that the store has lost.
  const faults = await reconcile(context, UNFINISHED, stop);
  if (faults === 0) await dropRecords(context, Date.now() - recordDays * DAY_MS, stop);
}

async function expireFiles(context: Context, before: number, stop?: AbortSignal): Promise<void> {
  const kept = context.store.db
    .selectFrom('jobs')
    .select(['id', 'changed_at'])
    .where('purged_at', 'is', null);
  const dismissed = (['cancelled', 'rejected'] as const).map((code) => kept.where('error_code', '=', code));
  for (const ended of [kept.where('state', '=', 'done'), ...dismissed]) {
    const due = ended.where('changed_at', '<', before).orderBy('changed_at').limit(JOBS_READ);
    for (let [spared, isFull] = [0, true]; isFull;) {
      const page = await due.offset(spared).execute();
      for (const { id, changed_at } of page) {
        if (stop?.aborted) return;
        if (!(await expire(context, id, changed_at))) spared++;
      }
      isFull = page.length === JOBS_READ;
    }
  }
}

/** False when the folder holds input that the job does not account for, or cannot be deleted. */
async function expire(context: Context, id: string, endedAt: number): Promise<boolean> {
  try {
    if (!(await catchUp(context, id))) return false;
    const isDue = (job?: Job): job is Job => job?.changed_at === endedAt && job.purged_at === null;
    await purge(context, id, THE_SERVICE, 'expired', isDue);
    return true;
  } catch (error) {
    context.log.error({ jobId: id, err: error }, "a job's files could not be deleted");
    return false;
  }
}

async function dropRecords({ store }: Context, before: number, stop?: AbortSignal): Promise<void> {
  const jobs = store.db
    .selectFrom('jobs')
    .select('id')
    .where('state', 'in', ['done', 'failed'])
    .where('purged_at', 'is not', null)
    .where('changed_at', '<', before)
    .limit(JOBS_DELETED);
  const entries = store.db
    .selectFrom('audit')
    .select('id')
    .where('recorded_at', '<', before)
    .limit(ENTRIES_DELETED);
  for (const old of [
    store.db.deleteFrom('jobs').where('id', 'in', jobs),
    store.db.deleteFrom('audit').where('id', 'in', entries),
  ])
    while (!stop?.aborted && (await old.executeTakeFirst()).numDeletedRows > 0);
}
