/** What a person may do to a job. */
import type { Method, Report } from '../reconstruct/types';
import { ShortarcError } from '../support/errors';
import { type Actor, audit } from './store/audit';
import { enqueue, judge } from './intake/completeness';
import type { Context } from './context';
import { dropDeliveries, planDeliveries } from './delivery/plan';
import { remake, soundOutput } from './remake';
import { checkKept, keptJob } from './spool/job-files';
import { requestOf, resultOf } from './store/records';
import { purge } from './spool/purge';
import { type Change, checkQueueRoom, noSuchJob } from './store/store';
import type { Job } from './store/tables';

export function cancelJob(context: Context, id: string, actor: Actor): Promise<Job> {
  return withJob(context, id, async (change, job) => {
    if (hasEnded(job)) wrongState(`the job has already ended as ${job.state}`);
    await audit(change.db, actor, 'cancelled', job);
    return change.fail(job, new ShortarcError('cancelled', `cancelled by ${actor.name}`));
  });
}

/** Goes on from where the job failed. A result that is still good is sent again, under the same UIDs. */
export function retryJob(context: Context, id: string, actor: Actor, method?: Method): Promise<Job> {
  const { settings } = context;
  return withJob(context, id, async (change, failed) => {
    if (failed.state !== 'failed')
      wrongState(`only a failed job can be retried, and this one is ${failed.state}`);
    checkKept(failed);
    await audit(change.db, actor, 'retried', failed, method);
    const result = resultOf(failed);
    const isStale = failed.error_code === 'incomplete-series' || (method && method !== result?.report.method);
    if (result && !isStale && failed.error_code === 'damaged-files') return remake(change, failed);
    if (result && !isStale)
      return change.move(failed, await planDeliveries(change.db, settings, failed, result.slices));

    await checkQueueRoom(change.db, settings.limits);
    await dropDeliveries(change.db, failed);
    const request = requestOf(failed);
    const job = await change.update(failed, {
      request: JSON.stringify({ ...request, method: method ?? request.method }),
      result: null,
      // Whoever retries vouches for a transfer that was broken off.
      transfer_unfinished: 0,
    });
    if (job.source === 'pull' && job.views === 0) return change.move(job, 'pulling');
    const verdict = await judge(change.db, settings, job, { waitsNoLonger: true });
    if (verdict.whole) return enqueue(change, job, verdict.assumption);
    if (job.scan_key === null) throw verdict.failure;
    return change.move(job, 'receiving');
  });
}

/** Removes the files and the record, after which a resend counts as a new scan. */
export async function deleteJob(context: Context, id: string, actor: Actor): Promise<void> {
  await purge(context, id, actor, 'deleted', (job): job is Job => {
    const found = job ?? noSuchJob();
    return hasEnded(found) || wrongState(`the job is ${found.state}: cancel it first`);
  });
  await context.store.change(({ db }) => db.deleteFrom('jobs').where('id', '=', id).execute());
}

/** Checks the files that `what` is made of, records who is about to be given it, and returns their folder. */
export async function fetchOutput(
  context: Context,
  id: string,
  actor: Actor,
  what: string,
): Promise<{ folder: string; report: Report }> {
  const job = await keptJob(context, id);
  const folder = await soundOutput(context, job, (path) => what !== 'volume.npy' || path.endsWith(what));
  await context.store.change(({ db }) => audit(db, actor, 'downloaded', job, what));
  return { folder, report: resultOf(job)!.report };
}

function withJob<T>(
  { store }: Context,
  id: string,
  work: (change: Change, job: Job) => Promise<T>,
): Promise<T> {
  return store.change(async (change) => work(change, (await change.lock('id', id)) ?? noSuchJob()));
}

function hasEnded({ state }: Job): boolean {
  return state === 'done' || state === 'failed';
}

function wrongState(cause: string): never {
  throw new ShortarcError('wrong-state', cause);
}
