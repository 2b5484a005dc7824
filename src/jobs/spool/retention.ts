import { stat } from 'node:fs/promises';
import { audit, THE_SERVICE } from '../store/audit';
import type { Context } from '../context';
import { requestOf } from '../store/records';
import { remove } from './spool';
import type { Change } from '../store/store';
import type { Job } from '../store/tables';

export const DAY_MS = 86_400_000;

/** Deletes the files, and later the records, of jobs that were delivered or cancelled. It touches no other job. */
export async function applyRetention(context: Context): Promise<void> {
  const { store, settings } = context;
  const filesBefore = Date.now() - settings.retention.fileDays * DAY_MS;
  const recordsBefore = Date.now() - settings.retention.recordDays * DAY_MS;
  const expired = await store.db
    .selectFrom('jobs')
    .selectAll()
    .where('state', 'in', ['done', 'failed'])
    .where('purged_at', 'is', null)
    .where('changed_at', '<', filesBefore)
    .where((job) => job.or({ state: 'done', error_code: 'cancelled' }))
    .execute();
  for (const seen of expired) {
    await store.changeIfUnmoved(seen, async (change, job) => {
      if (job.changed_at === seen.changed_at && job.purged_at === null) await expire(change, job);
    });
  }
  await removeFolders(context, filesBefore);
  await store.db
    .deleteFrom('jobs')
    .where('state', 'in', ['done', 'failed'])
    .where('purged_at', 'is not', null)
    .where('changed_at', '<', recordsBefore)
    .execute();
  await store.db.deleteFrom('audit').where('recorded_at', '<', recordsBefore).execute();
}

async function expire(change: Change, job: Job): Promise<void> {
  await audit(change.db, THE_SERVICE, 'expired', job);
  await markPurged(change, job);
}

/** Strips the record of identifiers. The files go after this is committed, by this process or the next. */
export async function markPurged(change: Change, job: Job): Promise<void> {
  await change.db.deleteFrom('delivery_instances').where('job_id', '=', job.id).execute();
  await change.update(job, {
    purged_at: Date.now(),
    study_uid: null,
    series_uid: null,
    request: JSON.stringify({ ...requestOf(job), pull: undefined }),
    // Only a scan that was delivered makes its resend needless.
    scan_key: job.state === 'done' ? job.scan_key : null,
  });
}

// A folder with no record was never acknowledged, unless the store was restored from a backup: hence the wait.
async function removeFolders({ store, spool, log }: Context, filesBefore: number): Promise<void> {
  for (const id of await spool.jobIds()) {
    const job = await store.db.selectFrom('jobs').select('purged_at').where('id', '=', id).executeTakeFirst();
    const folder = spool.jobDir(id);
    if (job?.purged_at) await remove(folder);
    if (job || ((await stat(folder).catch(() => undefined))?.mtimeMs ?? Infinity) >= filesBefore) continue;
    log.warn({ jobId: id }, 'removing an old folder that belongs to no job');
    await remove(folder);
  }
}
