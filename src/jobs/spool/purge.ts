import type { Context } from '../context';
import { asFailure } from '../failure';
import { type Actor, audit } from '../store/audit';
import { requestOf } from '../store/records';
import type { Change } from '../store/store';
import type { Job } from '../store/tables';
import { remove } from './spool';

/** Deletes the files of a job that `isDue` while it is locked, even when the disk has no room to record that first. */
export async function purge(
  { store, spool }: Context,
  id: string,
  actor: Actor,
  action: 'deleted' | 'expired',
  isDue: (job: Job | undefined) => job is Job,
): Promise<void> {
  const record = (filesFirst: boolean): Promise<boolean> =>
    store.change(async (change) => {
      const job = await change.lock('id', id);
      if (!isDue(job)) return false;
      if (filesFirst) await remove(spool.jobDir(id));
      await audit(change.db, actor, action, job);
      // Only a scan that was delivered makes its resend needless.
      await strip(change, job, action === 'expired' && job.state === 'done');
      return true;
    });
  const isPurged = await record(false).catch((error: unknown) => {
    if (asFailure(error).code !== 'disk-full') throw error;
    return record(true);
  });
  if (isPurged) await remove(spool.jobDir(id));
}

/** Takes the identifiers out of the record. */
async function strip(change: Change, job: Job, knowsResend: boolean): Promise<void> {
  await change.db.deleteFrom('delivery_instances').where('job_id', '=', job.id).execute();
  await change.update(job, {
    purged_at: Date.now(),
    study_uid: null,
    series_uid: null,
    request: JSON.stringify({ ...requestOf(job), pull: undefined }),
    ...(!knowsResend && { scan_key: null, repeat_of: null }),
  });
}
