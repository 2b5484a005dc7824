/** What a person may do to a job. */
import type { Method, Report } from '../reconstruct/types';
import { ShortarcError } from '../support/errors';
import { type Actor, audit } from './store/audit';
import { enqueue, judge } from './intake/completeness';
import type { Context } from './context';
import { dispatch } from './delivery/release';
import { remake, soundOutput } from './remake';
import { checkHasAllViews, jobsOfScan, setAside } from './results';
import { checkKept, keptJob } from './spool/job-files';
import { requestOf, resultOf } from './store/records';
import { purge } from './spool/purge';
import { type Change, checkQueueRoom, noSuchJob, wrongState } from './store/store';
import type { Settings } from './settings';
import { hasEnded, type Job } from './store/tables';

export function cancelJob({ store }: Context, id: string, actor: Actor): Promise<Job> {
  return store.changeJob(id, async (change, job) => {
    if (hasEnded(job)) wrongState(`the job has already ended as ${job.state}`);
    await audit(change.db, actor, 'cancelled', job);
    return change.fail(job, new ShortarcError('cancelled', `cancelled by ${actor.name}`));
  });
}

/** Goes on from where the job failed. A result that is still good is sent again, and any other is set aside. */
export function retryJob(context: Context, id: string, actor: Actor, method?: Method): Promise<Job> {
  const { store, spool, settings } = context;
  return store.changeJob(id, async (change, failed) => {
    if (failed.state !== 'failed')
      wrongState(`only a failed job can be retried, and this one is ${failed.state}`);
    checkKept(failed);
    await audit(change.db, actor, 'retried', failed, method);
    const result = resultOf(failed);
    const isStale = failed.error_code === 'incomplete-series' || (method && method !== result?.report.method);
    const isGood = result && !isStale && failed.error_code !== 'damaged-files';
    if (isGood) return dispatch(change, settings, failed, result);
    await checkHasAllViews(change.db, failed);
    if (result && !isStale) return remake(change, failed);

    await checkQueueRoom(change.db, settings.limits);
    const job = await restart(change, settings, failed, method);
    if (result) await setAside(spool, change, failed, result);
    return job;
  });
}

async function restart(change: Change, settings: Settings, failed: Job, method?: Method): Promise<Job> {
  const request = requestOf(failed);
  const job = await change.update(failed, {
    request: JSON.stringify({ ...request, method: method ?? request.method, sentTo: undefined }),
    ...{ result: null, review: null, done_at: null },
    // Whoever retries vouches for a transfer that was broken off.
    transfer_unfinished: 0,
  });
  if (job.source === 'pull' && job.views === 0) return change.move(job, 'pulling');
  const verdict = await judge(change.db, settings, job, { waitsNoLonger: true });
  if (verdict.whole) return enqueue(change, settings, job, verdict.assumption);
  if (job.scan_key === null) throw verdict.failure;
  return change.move(job, 'receiving');
}

/** Removes the files and the record, after which a resend counts as a new scan. The results that it set aside go too. */
export async function deleteJob(context: Context, id: string, actor: Actor): Promise<void> {
  const { store } = context;
  const hasToEnd = (job: Job | undefined): job is Job => {
    const found = job ?? noSuchJob();
    const subject = found.id === id ? 'the job' : `its earlier result, job ${found.id},`;
    return hasEnded(found) || wrongState(`${subject} is ${found.state}: cancel it first`);
  };
  const job = await store.get(id);
  const doomed = [...(await jobsOfScan(store.db, job)).filter((other) => other.superseded_by === id), job];
  doomed.forEach(hasToEnd);
  for (const { id } of doomed) {
    await purge(context, id, actor, 'deleted', hasToEnd);
    await store.change(({ db }) => db.deleteFrom('jobs').where('id', '=', id).execute());
  }
}

/** Checks the files that `what` is made of, records who is about to be given it, and returns their folder. */
export async function fetchOutput(
  context: Context,
  id: string,
  actor: Actor,
  what: string,
): Promise<{ folder: string; report: Report }> {
  const job = await keptJob(context, id);
  const folder = await soundOutput(context, job, (path) => !what.endsWith('.npy') || path.endsWith(what));
  await context.store.change(({ db }) => audit(db, actor, 'downloaded', job, what));
  return { folder, report: resultOf(job)!.report };
}
