/** Whether a series is whole. Half a transfer looks like a valid shorter arc, so doubt means waiting. */
import { ShortarcError } from '../../support/errors';
import { expectedViewsOf } from '../choices';
import { notesOf } from '../store/records';
import type { Settings } from '../settings';
import type { Change } from '../store/store';
import type { Database, Job } from '../store/tables';
import { hasOpenTransfer } from './transfers';

export type Verdict = { whole: true; assumption?: string } | { whole: false; lack: string };

export async function judge(db: Database, settings: Settings, job: Job): Promise<Verdict> {
  const { views } = job;
  const expected = expectedViewsOf(settings, job);
  if (expected !== undefined) {
    return views >= expected
      ? { whole: true }
      : { whole: false, lack: `${views} of ${expected} views arrived` };
  }
  if (job.source === 'upload') return { whole: true };

  const { quietSeconds } = settings.series;
  const isPushed = job.source !== 'pull';
  const doubt = (isPushed && (await senderDoubt(db, job, quietSeconds))) || (await numberingDoubt(db, job));
  if (doubt) return { whole: false, lack: `${views} of an unknown number of views arrived, and ${doubt}` };
  const ground = isPushed ? `after ${quietSeconds} s of quiet` : 'as the PACS held no more';
  return {
    whole: true,
    assumption: `The series was taken as whole ${ground}.`,
  };
}

/** Queues a whole series, with the ground for thinking so if it had to be assumed. */
export function enqueue(change: Change, job: Job, assumption?: string): Promise<Job> {
  const notes = { ...notesOf(job), assumptions: assumption ? [assumption] : [] };
  return change.move(job, 'queued', {
    notes: JSON.stringify(notes),
    progress: 0,
    engine_crashes: 0,
    interruptions: 0,
  });
}

export function incomplete(lack: string): ShortarcError {
  return new ShortarcError('incomplete-series', `the series is incomplete: ${lack}`);
}

async function senderDoubt(db: Database, job: Job, quietSeconds: number): Promise<string | undefined> {
  const lastSignAt = job.state === 'receiving' ? job.changed_at : job.received_at;
  if (await hasOpenTransfer(db, job)) return 'a transfer is still open';
  if (job.transfer_unfinished) return 'the last transfer was broken off';
  return Date.now() - lastSignAt < quietSeconds * 1000 ? 'more may follow' : undefined;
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
  const missing = last - Math.min(first, 1) + 1 - Number(numbers);
  return missing > 0 ? `${missing} instance numbers below ${last} are missing` : undefined;
}
