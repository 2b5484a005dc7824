/** What one pushed instance does to its job. */
import { ShortarcError } from '../../support/errors';
import { checkLimit, LIMITS } from '../../support/limits';
import { type Arrival, identityColumns } from './arrival';
import { type Actor, audit } from '../store/audit';
import { enqueue, judge } from './completeness';
import type { Context } from '../context';
import { keyOf } from '../ids';
import { distinctFlags, notesOf } from '../store/records';
import { type Change, checkQueueRoom } from '../store/store';
import type { Job } from '../store/tables';
import { joinTransfer } from './transfers';

export interface Push {
  source: 'store' | 'stow';
  actor: Actor;
  /** Names the transfer. */
  claim: string;
}

export interface Admission {
  job: Job;
  outcome: 'kept' | 'duplicate' | 'conflict' | 'other-patient';
}

export async function admit(
  context: Context,
  change: Change,
  push: Push,
  arrival: Arrival,
  digest: string,
): Promise<Admission> {
  let job = (await change.lock('scan_key', arrival.scanKey)) ?? (await open(context, change, push, arrival));
  if (job.patient_key !== identityColumns(arrival).patient_key) {
    job = await flag(change, job, 'An instance with the same UIDs but another patient or study was refused.');
    return { job, outcome: 'other-patient' };
  }

  if (await joinTransfer(change, push, job)) await audit(change.db, push.actor, 'received', job, push.source);

  const file = `${keyOf(arrival.sopInstanceUid)}.dcm`;
  const earlier = await change.db
    .selectFrom('instances')
    .select('content_digest')
    .where((row) => row.and({ job_id: job.id, file }))
    .executeTakeFirst();
  const outcome = !earlier ? 'kept' : earlier.content_digest === digest ? 'duplicate' : 'conflict';
  if (outcome === 'kept') job = await keep(context, change, job, arrival, file, digest);
  if (outcome === 'conflict')
    job = await flag(change, job, 'An instance came again with other bytes; the first was kept.');
  return { job: await advance(context, change, job, outcome === 'kept'), outcome };
}

async function open(
  { settings }: Context,
  change: Change,
  { source, actor }: Push,
  arrival: Arrival,
): Promise<Job> {
  await checkQueueRoom(change.db, settings.limits.queuedJobs);
  return change.create({
    ...identityColumns(arrival),
    state: 'receiving',
    source,
    sender: actor.name,
    calling_ae: source === 'store' ? actor.name : null,
    input: 'dicom',
    request: '{}',
    scan_key: arrival.scanKey,
  });
}

// The file is in place before its row is committed, so a row never names a file that a crash could lose.
async function keep(
  { spool }: Context,
  change: Change,
  job: Job,
  arrival: Arrival,
  file: string,
  digest: string,
): Promise<Job> {
  if (job.purged_at !== null) {
    throw new ShortarcError('expired', "this series' job has expired: delete it, then send all views");
  }
  const views = job.views + arrival.frames;
  checkLimit('views', views, LIMITS.views);
  await spool.keep(job.id, [{ path: arrival.path, name: file }]);
  await change.db
    .insertInto('instances')
    .values({ job_id: job.id, file, content_digest: digest, instance_number: arrival.instanceNumber })
    .execute();
  const stated = Math.max(job.stated_views ?? 0, arrival.statedViews ?? 0) || null;
  return change.update(job, { views, stated_views: stated, received_at: Date.now() });
}

function flag(change: Change, job: Job, message: string): Promise<Job> {
  const { assumptions, flags } = notesOf(job);
  const notes = { assumptions, flags: distinctFlags([...flags, { code: 'conflicting-instance', message }]) };
  return change.update(job, { notes: JSON.stringify(notes) });
}

async function advance({ settings }: Context, change: Change, job: Job, isNew: boolean): Promise<Job> {
  if (job.result !== null) {
    // A series may be at the PACS already, and only a person should decide on a second one.
    const late = `views came after ${job.state === 'done' ? 'the job was done' : 'the reconstruction'}: a retry makes a new series from all ${job.views}`;
    return isNew ? change.fail(job, new ShortarcError('incomplete-series', late)) : job;
  }
  const isUnderWay = job.state === 'queued' || job.state === 'running';
  if (job.error_code === 'cancelled' || (isUnderWay && !isNew)) return job;

  const sign = { changed_at: Date.now() };
  const waiting = await (job.state === 'receiving'
    ? change.update(job, sign)
    : change.move(job, 'receiving', sign));
  const verdict = await judge(change.db, settings, waiting);
  return verdict.whole ? enqueue(change, waiting, verdict.assumption) : waiting;
}
