/** Finds a job's files for whoever looks into them. */
import { existsSync } from 'node:fs';
import type { ReadOptions } from '../../io/projections';
import { ShortarcError } from '../../support/errors';
import { type Actor, auditOnce } from '../store/audit';
import { readOptionsOf } from '../choices';
import type { Context } from '../context';
import { type JobResult, resultOf } from '../store/records';
import type { Job } from '../store/tables';
import { sortInput } from './input';
import { previewGridPath } from './output';

export async function keptJob({ store }: Context, id: string): Promise<Job> {
  const job = await store.get(id);
  checkKept(job);
  return job;
}

export function checkKept(job: Job): void {
  if (job.purged_at !== null)
    throw new ShortarcError('expired', "the job's files were deleted after retention.fileDays");
}

/** The files of its projections, and how to read them. */
export async function inputOf(
  { store, spool, settings }: Context,
  job: Job,
): Promise<{ paths: string[]; read: ReadOptions }> {
  const ofJob = store.db.selectFrom('instances').select('file').where('job_id', '=', job.id);
  const names = (await ofJob.execute()).map(({ file }) => file);
  if (names.length === 0) lacks(job, 'projections');
  const { paths, companions } = sortInput(spool.inputDir(job.id), names);
  return { paths, read: { ...readOptionsOf(settings, job), ...companions } };
}

export function outputDir({ spool }: Context, job: Job): string {
  return spool.outputDir(job.id, (presentResult(job) ?? lacks(job, 'result')).run);
}

/** The record of a damaged result stays while it is made anew. */
export function presentResult(job: Job): JobResult | undefined {
  return job.state === 'queued' || job.state === 'running' ? undefined : resultOf(job);
}

export function auditLook({ store }: Context, job: Job, actor: Actor, what: string): Promise<void> {
  return store.change(({ db }) => auditOnce(db, actor, 'downloaded', job, what));
}

/** The folder of the run under way, once that has a preview. */
export function previewDir({ spool }: Context, job: Job): string | undefined {
  const folder = job.state === 'running' && job.claim ? spool.outputDir(job.id, job.claim) : undefined;
  return folder && existsSync(previewGridPath(folder)) ? folder : undefined;
}

function lacks({ state }: Job, what: string): never {
  throw new ShortarcError('wrong-state', `the job is ${state} and has no ${what}`);
}
