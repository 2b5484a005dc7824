/** A job has one result, and none is ever overwritten. The results of one scan are jobs with one origin. */
import { uidFrom } from '../dicom/encoding/encoder';
import { errorMapSeed } from '../dicom/error-map-writer';
import { ShortarcError } from '../support/errors';
import { shareFolder } from './spool/share';
import type { Spool } from './spool/spool';
import { distinctFlags, type JobResult, notesOf, seedOf } from './store/records';
import { type Change, type NewJob, wrongState } from './store/store';
import type { Database, Job } from './store/tables';

export function seriesUidsOf(job: Job, result: JobResult): { volume: string; uncertainty?: string } {
  const seed = seedOf(job, result);
  return {
    volume: uidFrom(seed, 'series'),
    uncertainty: result.hasErrorSeries ? uidFrom(errorMapSeed(seed), 'series') : undefined,
  };
}

/** Every job of the same scan, this one included, oldest first. */
export function jobsOfScan(db: Database, job: Job): Promise<Job[]> {
  const origin = job.origin_id ?? job.id;
  const jobs = db.selectFrom('jobs').selectAll();
  return jobs
    .where((row) => row.or({ id: origin, origin_id: origin }))
    .orderBy('id')
    .execute();
}

/** What a further job of the same scan takes over. */
export function scanColumns(job: Job): Omit<NewJob, 'state' | 'source' | 'sender' | 'request'> {
  const { calling_ae, station, input, patient_key, study_uid, series_uid, views, stated_views } = job;
  return {
    ...{ calling_ae, station, input, patient_key, study_uid, series_uid, views, stated_views },
    origin_id: job.origin_id ?? job.id,
    notes: JSON.stringify({ ...notesOf(job), mixture: undefined }),
  };
}

/** Before a retry makes a new result: the present one becomes a job of its own, with its files and its deliveries. */
export async function setAside(spool: Spool, change: Change, job: Job, result: JobResult): Promise<void> {
  const { source, sender, request, review, done_at } = job;
  const earlier = await change.create({
    ...scanColumns(job),
    ...{ source, sender, request, review, done_at: done_at ?? Date.now() },
    state: 'done',
    superseded_by: job.id,
    progress: 1,
    ...(job.error_code === 'incomplete-series' && { notes: withLateViews(job), views: result.report.views }),
    result: job.result,
  });
  await shareFolder(spool.outputDir(job.id, result.run), spool.outputDir(earlier.id, result.run));
  for (const table of ['deliveries', 'delivery_instances'] as const)
    await change.db.updateTable(table).set({ job_id: earlier.id }).where('job_id', '=', job.id).execute();
}

/** The jobs that were run again from this one's views, locked. */
export async function lockReruns(change: Change, job: Job): Promise<Job[]> {
  const reruns: Job[] = [];
  for (const { id, source } of await jobsOfScan(change.db, job)) {
    const rerun = source === 'rerun' ? await change.lock('id', id) : undefined;
    if (rerun && rerun.purged_at === null) reruns.push(rerun);
  }
  return reruns;
}

/** A rerun does not get the views that its origin takes later, and its series may be at the PACS already. */
export async function failReruns(change: Change, origin: Job): Promise<void> {
  for (const rerun of await lockReruns(change, origin)) {
    change.journal(rerun);
    const job = await change.update(rerun, { notes: withLateViews(rerun) });
    if (!job.superseded_by) await change.fail(job, lateViews(origin));
  }
}

function withLateViews(job: Job): string {
  const notes = notesOf(job);
  const late = { code: 'missing-views', message: 'Further views came after this job was made.' } as const;
  return JSON.stringify({ ...notes, flags: distinctFlags([late, ...notes.flags]) });
}

/** A rerun has the views that there were when it was asked for. */
export async function checkHasAllViews(db: Database, job: Job): Promise<void> {
  if (job.superseded_by) wrongState(`a retry replaced this result: turn to job ${job.superseded_by}`);
  const [origin] = await jobsOfScan(db, job);
  if (origin.views > job.views) throw lateViews(origin);
}

function lateViews(origin: Job): ShortarcError {
  return new ShortarcError(
    'incomplete-series',
    `further views came after this job was made: run job ${origin.id} again, which has them`,
  );
}
