/** Whether a series is whole. Half a transfer looks like a valid shorter arc, so doubt means waiting. */
import { ShortarcError } from '../../support/errors';
import { expectedViewsOf, isUrgent, profileOf } from '../choices';
import { notesOf } from '../store/records';
import type { Settings } from '../settings';
import type { Change } from '../store/store';
import { type Database, isPushed, type Job } from '../store/tables';
import { exposureDoubt, exposuresOf, scanKeyOf } from './exposures';
import { hasOpenTransfer } from './transfers';

export type Verdict = { whole: true; assumption?: string } | { whole: false; failure: ShortarcError };

export async function judge(
  db: Database,
  settings: Settings,
  job: Job,
  { waitsNoLonger = !isPushed(job) } = {},
): Promise<Verdict> {
  // Its views were judged as it was asked for.
  if (job.source === 'rerun') return { whole: true, assumption: notesOf(job).assumptions[0] };
  const mayLack = waitsNoLonger && job.views > 1 && !!profileOf(settings, job)?.allowMissingViews;
  const expected = expectedViewsOf(settings, job);
  const lack = await (expected === undefined
    ? countlessLack(db, settings, job, mayLack)
    : countedLack(db, settings, job, mayLack ? 0 : expected));
  if (lack)
    return {
      whole: false,
      failure: new ShortarcError('incomplete-series', `the series is incomplete: ${lack}`),
    };
  // Whoever uploads files has chosen them.
  if (job.source === 'upload') return { whole: true };

  const doubt = await exposureDoubt(db, job, expected !== undefined);
  if (doubt)
    return {
      whole: false,
      failure: new ShortarcError('mixed-series', `its views may be of two exposures: ${doubt}`),
    };
  if (expected !== undefined) return { whole: true };
  const ground = isPushed(job)
    ? `after ${settings.series.quietSeconds} s of quiet`
    : 'as the PACS held no more';
  return { whole: true, assumption: `The series was taken as whole ${ground}.` };
}

async function countedLack(
  db: Database,
  settings: Settings,
  job: Job,
  expected: number,
): Promise<string | undefined> {
  if (job.views < expected) return `${job.views} of ${expected} views arrived`;
  // The transfer that filled up another's views may yet show that it brings a second exposure.
  if (!job.pieced || isQuiet(job, settings)) return undefined;
  const filling = db.selectFrom('transfers').select('claim').where('job_id', '=', job.id);
  return (
    (await filling.where('claim', '=', job.last_transfer).executeTakeFirst()) &&
    'its last transfer is still open'
  );
}

async function countlessLack(
  db: Database,
  settings: Settings,
  job: Job,
  mayLack: boolean,
): Promise<string | undefined> {
  if (job.source === 'upload') return undefined;
  const doubt =
    (isPushed(job) && (await senderDoubt(db, job, settings))) ||
    (mayLack ? undefined : await numberingDoubt(db, job));
  return doubt && `${job.views} of an unknown number of views arrived, and ${doubt}`;
}

/** Queues a whole series, with the ground for thinking so if it had to be assumed. */
export function enqueue(change: Change, settings: Settings, job: Job, assumption?: string): Promise<Job> {
  const notes = { ...notesOf(job), assumptions: assumption ? [assumption] : [] };
  return change.move(job, 'queued', {
    notes: JSON.stringify(notes),
    urgent: Number(isUrgent(settings, job)),
    progress: 0,
    engine_crashes: 0,
    interruptions: 0,
  });
}

function isQuiet(job: Job, { series }: Settings): boolean {
  const lastSignAt = job.state === 'receiving' ? job.changed_at : job.received_at;
  return Date.now() - lastSignAt >= series.quietSeconds * 1000;
}

async function senderDoubt(db: Database, job: Job, settings: Settings): Promise<string | undefined> {
  if (await hasOpenTransfer(db, job)) return 'a transfer is still open';
  if (job.transfer_unfinished) return 'the last transfer was broken off';
  return isQuiet(job, settings) ? undefined : 'more may follow';
}

async function numberingDoubt(db: Database, job: Job): Promise<string | undefined> {
  const { first, last, numbers } = await db
    .selectFrom('instances')
    .select(({ fn }) => [
      fn.min<number | null>('instance_number').as('first'),
      fn.max<number | null>('instance_number').as('last'),
      fn.count('instance_number').distinct().as('numbers'),
    ])
    .where('job_id', '=', job.id)
    .executeTakeFirstOrThrow();
  if (first === null || last === null) return undefined;
  // A later acquisition may be numbered on from the one before it.
  const before = job.repeat_of === null ? 0 : await lastNumberBefore(db, job, first);
  const missing = last - Math.min(first, before + 1) + 1 - Number(numbers);
  return missing > 0 ? `${missing} instance numbers below ${last} are missing` : undefined;
}

/** Where an earlier exposure's numbers end, if that is before `first`. Otherwise 0. */
async function lastNumberBefore(db: Database, job: Job, first: number): Promise<number> {
  const earlier = (await exposuresOf(db, scanKeyOf(job) ?? '')).filter(({ id }) => id < job.id);
  // It was split off by a view that clashed, and its first views may lie in the exposure that it clashed with.
  if (earlier.length === 0 || earlier.some((other) => notesOf(other).mixture)) return 0;
  const { last } = await db
    .selectFrom('instances')
    .select(({ fn }) => fn.max<number | null>('instance_number').as('last'))
    .where(
      'job_id',
      'in',
      earlier.map(({ id }) => id),
    )
    .executeTakeFirstOrThrow();
  return last !== null && last < first ? last : 0;
}
