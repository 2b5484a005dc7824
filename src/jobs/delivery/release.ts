/** When a result may leave, and what a person may do about it. */
import { ShortarcError } from '../../support/errors';
import { holdsResult } from '../choices';
import type { Context } from '../context';
import { peerNamed, type Peers } from '../ports';
import { seriesUidsOf } from '../results';
import type { Settings } from '../settings';
import { checkKept } from '../spool/job-files';
import { type Actor, audit } from '../store/audit';
import {
  instanceCountOf,
  type JobResult,
  notesOf,
  requestOf,
  resultOf,
  type Review,
  reviewOf,
} from '../store/records';
import { type Change, wrongState } from '../store/store';
import type { Job, JobChanges } from '../store/tables';
import { endWaits, openDelivery, planDeliveries } from './plan';

export interface Decision {
  /** Of the result that the caller has looked at. Any other is refused. */
  seriesUid?: string;
  destinations?: string[];
}

/** Holds a result or sets it on its way. One that was ever held leaves only by a release, whatever is configured now. */
export async function dispatch(
  change: Change,
  settings: Settings,
  job: Job,
  result: JobResult,
  changes: JobChanges = {},
): Promise<Job> {
  const review = reviewOf(job);
  if (review ? review.state !== 'released' : holdsResult(settings, job)) {
    const pending: Review = { state: 'pending', heldAt: review?.heldAt ?? Date.now() };
    return change.move(job, 'held', { ...changes, review: JSON.stringify(pending) });
  }
  return change.move(job, await planDeliveries(change.db, settings, job, instanceCountOf(result)), changes);
}

/** `destinations` take the place of the job's own. */
export function releaseJob(
  context: Context,
  id: string,
  actor: Actor,
  decision: Decision = {},
): Promise<Job> {
  const { store, settings, peers } = context;
  return store.changeJob(id, async (change, held) => {
    const { destinations = requestOf(held).destinations } = decision;
    checkDestinations(peers, held.input, decision.destinations);
    const job = await change.update(await decide(change, held, actor, 'released', decision), {
      request: JSON.stringify({ ...requestOf(held), destinations }),
    });
    return dispatch(change, settings, job, resultOf(job)!);
  });
}

export function rejectJob(
  { store }: Context,
  id: string,
  actor: Actor,
  decision: Decision = {},
): Promise<Job> {
  return store.changeJob(id, async (change, held) => {
    const job = await decide(change, held, actor, 'rejected', decision);
    return change.fail(job, new ShortarcError('rejected', `rejected by ${actor.name}`));
  });
}

async function decide(
  change: Change,
  job: Job,
  actor: Actor,
  state: 'released' | 'rejected',
  decision: Decision,
): Promise<Job> {
  if (job.state !== 'held') wrongState(`only a held result can be ${state}, and this job is ${job.state}`);
  await audit(change.db, actor, state, job, `series ${seenSeries(job, decision)}`);
  const review: Review = { ...reviewOf(job)!, state, by: actor.name, decidedAt: Date.now() };
  return change.update(job, { review: JSON.stringify(review) });
}

/** Sends a finished result to further peers, or once more to one that has had it. */
export function sendJob(
  { store, peers }: Context,
  id: string,
  actor: Actor,
  decision: Decision & { destinations: string[] },
): Promise<Job> {
  const destinations = [...new Set(decision.destinations)];
  return store.changeJob(id, async (change, job) => {
    checkDestinations(peers, job.input, destinations);
    checkKept(job);
    const obstacle = obstacleToSending(job);
    if (obstacle) wrongState(obstacle);
    const detail = `series ${seenSeries(job, decision)} to ${destinations.join(', ')}`;
    await audit(change.db, actor, 'send-requested', job, detail);
    for (const name of destinations)
      await openDelivery(change.db, job, name, instanceCountOf(resultOf(job)!));
    const earlier = requestOf(job);
    const sentTo = [...new Set([...(earlier.sentTo ?? []), ...destinations])];
    const request = JSON.stringify({ ...earlier, sentTo });
    if (job.state !== 'delivering') return change.move(job, 'delivering', { request });
    change.journal(job);
    return change.update(job, { request });
  });
}

export function obstacleToSending(job: Job): string | undefined {
  const review = reviewOf(job);
  if (review && review.state !== 'released')
    return 'the result was held for review, and has not been released';
  if (notesOf(job).flags.some(({ code }) => code === 'missing-views'))
    return 'further views came after this result was made';
  const isFinished =
    job.state === 'done' || job.state === 'delivering' || job.error_code === 'delivery-failed';
  return isFinished ? undefined : `only a finished result can be sent, and this job is ${job.state}`;
}

/** Ends the waits between its attempts. */
export function tryDeliveriesNow({ store }: Context, id: string): Promise<Job> {
  return store.changeJob(id, async ({ db }, job) => {
    if (job.state !== 'delivering') wrongState(`the job is ${job.state}, so no delivery waits`);
    await endWaits(db, { job_id: id });
    return job;
  });
}

export function checkDestinations(peers: Peers, input: Job['input'], destinations: string[] = []): void {
  if (input === 'npy' && destinations.length > 0)
    throw new ShortarcError(
      'invalid-request',
      'a plain image names no patient, so its result cannot go to a PACS',
    );
  for (const name of destinations) peerNamed(peers, name);
}

function seenSeries(job: Job, { seriesUid }: Decision): string {
  const present = seriesUidsOf(job, resultOf(job)!).volume;
  if (seriesUid !== undefined && seriesUid !== present)
    wrongState('the job has another result than the one that was named: look at it again');
  return present;
}
