/** What one pushed instance does to its job. */
import { ShortarcError } from '../../support/errors';
import { checkLimit, LIMITS } from '../../support/limits';
import { expectedViewsOf } from '../choices';
import type { Context } from '../context';
import { newId } from '../ids';
import { remake } from '../remake';
import { failReruns, lockReruns } from '../results';
import { isInputSound } from '../spool/damage';
import { type Actor, audit } from '../store/audit';
import { distinctFlags, type Notes, notesOf } from '../store/records';
import { type Change, checkQueueRoom } from '../store/store';
import type { InstanceRow, Job } from '../store/tables';
import { type Arrival, fileNameOf, identityColumns, instanceColumns } from './arrival';
import { enqueue, judge } from './completeness';
import { exposuresOf, place, type Placing } from './exposures';
import { endTransfer, joinTransfer } from './transfers';

export interface Push {
  source: 'store' | 'stow';
  actor: Actor;
  /** Names the transfer. */
  claim: string;
  /** By scan key, the job that the transfer's last such instance went to. */
  exposures: Map<string, string>;
}

export interface Admission {
  job: Job;
  outcome: 'kept' | 'duplicate' | 'repaired' | 'conflict' | 'repeat' | 'other-patient';
}

export async function admit(
  context: Context,
  change: Change,
  push: Push,
  arrival: Arrival,
): Promise<Admission> {
  const { scanKey } = arrival;
  change.bringsFiles = true;
  await change.takeTurn(scanKey);
  const exposures: Job[] = [];
  for (const { id } of await exposuresOf(change.db, scanKey)) {
    const job = await change.lock('id', id);
    // It may have been deleted while we waited for it.
    if (job?.scan_key) exposures.push(job);
  }
  if (exposures.length > 0 && exposures[0].patient_key !== identityColumns(arrival).patient_key) {
    const message = 'An instance with the same UIDs but another patient or study was refused.';
    return { job: await note(change, exposures[0], { message }), outcome: 'other-patient' };
  }

  const placing = await place(context, change.db, exposures, arrival, {
    claim: push.claim,
    fed: push.exposures.get(scanKey),
  });
  const joined =
    placing.as === 'exposure' ? await open(context, change, push, arrival, exposures, placing) : placing.job;
  if (await joinTransfer(change, push, joined))
    await audit(change.db, push.actor, 'received', joined, push.source);
  push.exposures.set(scanKey, joined.id);
  const { job, outcome } = await file(context, change, joined, arrival, placing, push.claim);
  return { job: await advance(context, change, job, outcome), outcome };
}

export function endPush({ store, settings }: Context, push: Push, inGoodOrder: boolean): Promise<void> {
  return store.change(async (change) => {
    for (const job of await endTransfer(change, push, inGoodOrder)) {
      // How its transfer ended is all that speaks for a series with no count.
      if (expectedViewsOf(settings, job) === undefined) change.journal(job);
      else if ((await judge(change.db, settings, job)).whole) await enqueue(change, settings, job);
    }
  });
}

async function open(
  { settings }: Context,
  change: Change,
  { source, actor }: Push,
  arrival: Arrival,
  earlier: Job[],
  { rival, reusesUid }: Placing & { as: 'exposure' },
): Promise<Job> {
  await checkQueueRoom(change.db, settings.limits, actor.name);
  const job = await change.create({
    ...identityColumns(arrival),
    state: 'receiving',
    source,
    sender: actor.name,
    calling_ae: source === 'store' ? actor.name : null,
    input: 'dicom',
    request: '{}',
    ...(earlier.length > 0
      ? { scan_key: newId(), repeat_of: arrival.scanKey }
      : { scan_key: arrival.scanKey }),
  });
  if (rival?.pieced) await contest(change, rival, job);
  else if (rival && reusesUid)
    await note(change, rival, { message: `Another exposure came under the same UIDs: job ${job.id}.` });
  return reusesUid ? note(change, job, { message: 'An earlier exposure came under the same UIDs.' }) : job;
}

/** A job that came in pieces may hold the first views of the exposure that has only now shown itself. */
async function contest(change: Change, rival: Job, later: Job): Promise<void> {
  const message = `Another exposure came under the same UIDs, and some of these views may be its: job ${later.id}.`;
  for (const rerun of await lockReruns(change, rival)) await note(change, rerun, { message });
  const isUnmade = rival.result === null;
  const job = await note(change, rival, isUnmade ? { mixture: 'contested' } : { message });
  if (isUnmade && (job.state === 'queued' || job.state === 'running')) await change.move(job, 'receiving');
}

async function file(
  context: Context,
  change: Change,
  job: Job,
  arrival: Arrival,
  placing: Placing,
  claim: string,
): Promise<Admission> {
  if (placing.as === 'duplicate')
    return { job, outcome: await repair(context, change, job, arrival, placing.row) };
  if (placing.as === 'copy') {
    const message = 'An instance came again with the same pixels in other bytes; the first was kept.';
    return { job: await note(change, job, { message }), outcome: 'conflict' };
  }
  if (job.purged_at !== null)
    throw new ShortarcError('expired', "this series' job has expired: delete it, then send all views");
  checkLimit('views', job.views + arrival.frames, LIMITS.views);
  await change.keep(job, [{ path: arrival.path, name: fileNameOf(arrival) }]);
  const kept = await recordView(change, job, arrival, claim);
  if (placing.as === 'exposure') return { job: kept, outcome: placing.reusesUid ? 'repeat' : 'kept' };
  return {
    job: placing.isAmbiguous ? await note(change, kept, { mixture: 'ambiguous' }) : kept,
    outcome: 'kept',
  };
}

async function repair(
  { spool }: Context,
  change: Change,
  job: Job,
  arrival: Arrival,
  row: InstanceRow,
): Promise<'duplicate' | 'repaired'> {
  if (job.purged_at !== null || (await isInputSound(spool, row))) return 'duplicate';
  await change.keep(job, [{ path: arrival.path, name: row.file }]);
  await change.db
    .updateTable('instances')
    .set(instanceColumns(arrival))
    .where((instance) => instance.and({ job_id: job.id, file: row.file }))
    .execute();
  change.journal(job);
  return 'repaired';
}

/** For a file that is in the job's input. `claim` is the transfer that brought it, if that is known. */
export async function recordView(
  change: Change,
  job: Job,
  arrival: Arrival,
  claim: string | null,
): Promise<Job> {
  const row = { ...instanceColumns(arrival), job_id: job.id, file: fileNameOf(arrival) };
  await change.db.insertInto('instances').values(row).execute();
  const isFirst = job.views === 0;
  const keepsAcquisition = arrival.gatherSeconds || job.acquisition === arrival.acquisition;
  return change.update(job, {
    views: job.views + arrival.frames,
    stated_views: Math.max(job.stated_views ?? 0, arrival.statedViews ?? 0) || null,
    acquisition: isFirst ? (arrival.acquisition ?? null) : keepsAcquisition ? job.acquisition : null,
    pieced: !isFirst && job.last_transfer !== claim ? 1 : job.pieced,
    last_transfer: claim,
    received_at: Date.now(),
  });
}

/** A message becomes the job's flag. */
async function note(
  change: Change,
  job: Job,
  { message, mixture }: { message?: string; mixture?: Notes['mixture'] },
): Promise<Job> {
  const notes = notesOf(job);
  if (message) notes.flags = distinctFlags([...notes.flags, { code: 'conflicting-instance', message }]);
  if (mixture && notes.mixture !== 'ambiguous') notes.mixture = mixture;
  if (JSON.stringify(notes) === job.notes) return job;
  change.journal(job);
  return change.update(job, { notes: JSON.stringify(notes) });
}

export async function advance(
  { settings }: Context,
  change: Change,
  job: Job,
  outcome: Admission['outcome'],
): Promise<Job> {
  const [isNew, isRepaired] = [outcome === 'kept' || outcome === 'repeat', outcome === 'repaired'];
  const isUnderWay = job.state === 'queued' || job.state === 'running';
  const isDamaged = job.error_code === 'damaged-files';
  if (isNew && job.state !== 'receiving') await failReruns(change, job);
  if (job.result !== null) {
    // A series may be at the PACS already, and only a person should decide on a second one.
    const late = `views came after ${job.state === 'done' ? 'the job was done' : 'the reconstruction'}: a retry makes a new series from all ${job.views}`;
    if (isNew) return change.fail(job, new ShortarcError('incomplete-series', late));
    // A run that is under way may have seen the damage already.
    return isRepaired && (isDamaged || job.state === 'running') ? remake(change, job) : job;
  }
  if (job.error_code === 'cancelled' || ((isUnderWay || isDamaged) && !isNew && !isRepaired)) return job;

  const sign = { changed_at: Date.now() };
  const waiting = await (job.state === 'receiving'
    ? change.update(job, sign)
    : change.move(job, 'receiving', sign));
  const verdict = await judge(change.db, settings, waiting);
  return verdict.whole ? enqueue(change, settings, waiting, verdict.assumption) : waiting;
}
