/** Jobs as callers see them. openapi.yaml describes these shapes. */
import type { SelectQueryBuilder } from 'kysely';
import type { Flag, Method, Report } from '../reconstruct/types';
import type { ErrorCode } from '../support/errors';
import { destinationsOf, expectedViewsOf, isUrgent, methodOf, profileOf } from './choices';
import type { Context } from './context';
import { obstacleToSending } from './delivery/release';
import { jobsOfScan, seriesUidsOf } from './results';
import type { Tuning } from './settings';
import { previewDir } from './spool/job-files';
import { distinctFlags, notesOf, requestOf, resultOf, type Review, reviewOf } from './store/records';
import type { Database, Delivery, Job, JobSource, JobState, Tables } from './store/tables';
import { type Verdict, verdictOf } from './verdict';

export interface DeliveryView {
  destination: string;
  state: Delivery['state'];
  attempts: number;
  nextAttemptAt?: string;
  lastError?: string;
  warning?: string;
  deliveredAt?: string;
}

export interface InstanceView {
  destination: string;
  /** Absent for a slice of the volume itself. */
  series?: 'uncertainty';
  instanceNumber: number;
  state: 'pending' | 'stored' | 'committed';
  lastError?: string;
}

export interface JobView {
  id: string;
  state: JobState;
  progress: number;
  secondsLeft?: number;
  hasPreview: boolean;
  urgent: boolean;
  source: JobSource;
  sender: string;
  profile?: string;
  method: Method;
  options: Tuning;
  calibration?: string;
  destinations: string[];
  studyUid?: string;
  seriesUid?: string;
  views: number;
  expectedViews?: number;
  createdAt: string;
  changedAt: string;
  expiredAt?: string;
  error?: { code: ErrorCode; message: string };
  flags: Flag[];
  report?: Report;
  result?: { seriesUid: string; uncertaintySeriesUid?: string; createdAt?: string; canBeSent: boolean };
  review?: { state: Review['state']; by?: string; decidedAt?: string };
  verdict: Verdict;
  deliveries: DeliveryView[];
  siblings?: string[];
  originId?: string;
  supersededBy?: string;
}

const timeOf = (ms: number): string => new Date(ms).toISOString();

export async function viewJob(context: Context, job: Job): Promise<JobView> {
  const { store, settings } = context;
  const [request, profile, review] = [requestOf(job), profileOf(settings, job), reviewOf(job)];
  const deliveries = store.db.selectFrom('deliveries').selectAll().where('job_id', '=', job.id);
  const report = resultOf(job)?.report;
  const view: Omit<JobView, 'verdict'> = {
    id: job.id,
    state: job.state,
    progress: job.progress,
    secondsLeft: job.expected_at ? Math.max(0, Math.round((job.expected_at - Date.now()) / 1000)) : undefined,
    hasPreview: previewDir(context, job) !== undefined,
    urgent: isUrgent(settings, job),
    source: job.source,
    sender: job.sender,
    profile: profile?.name,
    method: report?.method ?? methodOf(settings, job),
    options: { ...profile?.options, ...request.options },
    calibration: request.calibration ?? (profile?.calibration && profile.name),
    destinations: destinationsOf(settings, job),
    studyUid: job.study_uid ?? undefined,
    seriesUid: job.series_uid ?? undefined,
    views: job.views,
    expectedViews: expectedViewsOf(settings, job),
    createdAt: timeOf(job.created_at),
    changedAt: timeOf(job.changed_at),
    expiredAt: job.purged_at === null ? undefined : timeOf(job.purged_at),
    error: job.error_code ? { code: job.error_code, message: job.error_message ?? '' } : undefined,
    flags: distinctFlags([...(report?.flags ?? []), ...notesOf(job).flags]),
    report,
    result: viewResult(job),
    review: review && {
      state: review.state,
      by: review.by,
      decidedAt: review.decidedAt ? timeOf(review.decidedAt) : undefined,
    },
    deliveries: (await deliveries.orderBy('destination').execute()).map(viewDelivery),
    siblings: request.siblings,
    originId: job.origin_id ?? undefined,
    supersededBy: job.superseded_by ?? undefined,
  };
  return { ...view, verdict: verdictOf(view) };
}

function viewResult(job: Job): JobView['result'] {
  const result = resultOf(job);
  if (!result || job.purged_at !== null) return undefined;
  const { volume, uncertainty } = seriesUidsOf(job, result);
  return {
    seriesUid: volume,
    uncertaintySeriesUid: uncertainty,
    createdAt: result.seal && timeOf(result.seal.createdAt),
    canBeSent: job.input === 'dicom' && !obstacleToSending(job),
  };
}

function viewDelivery({
  destination,
  state,
  attempts,
  next_attempt_at,
  last_error,
  warning,
  delivered_at,
}: Delivery): DeliveryView {
  const nextAttemptAt = state === 'pending' ? timeOf(next_attempt_at) : undefined;
  return {
    destination,
    state,
    attempts,
    nextAttemptAt,
    lastError: last_error ?? undefined,
    warning: warning ?? undefined,
    deliveredAt: delivered_at ? timeOf(delivered_at) : undefined,
  };
}

export interface Page {
  state?: JobState;
  before?: string;
  limit: number;
}

/** Newest first. A result that was set aside is no piece of work, unless it is being sent. */
export function pageOfJobs(
  db: Database,
  { state, before, limit }: Page,
): SelectQueryBuilder<Tables, 'jobs', Job> {
  let query = db
    .selectFrom('jobs')
    .selectAll()
    .where((row) => row.or([row('superseded_by', 'is', null), row('state', '!=', 'done')]));
  if (state) query = query.where('state', '=', state);
  if (before) query = query.where('id', '<', before);
  return query.orderBy('id', 'desc').limit(limit);
}

export async function listJobs(context: Context, page: Page): Promise<JobView[]> {
  return Promise.all(
    (await pageOfJobs(context.store.db, page).execute()).map((job) => viewJob(context, job)),
  );
}

export async function listResults(context: Context, job: Job): Promise<JobView[]> {
  return Promise.all((await jobsOfScan(context.store.db, job)).map((other) => viewJob(context, other)));
}

export async function listInstances({ store }: Context, job: Job): Promise<InstanceView[]> {
  const ofJob = store.db.selectFrom('delivery_instances').selectAll().where('job_id', '=', job.id);
  const rows = await ofJob.orderBy('destination').orderBy('slice').execute();
  const slices = resultOf(job)?.slices ?? Infinity;
  return rows.map(({ destination, slice, state, last_error }) => ({
    destination,
    series: slice < slices ? undefined : 'uncertainty',
    instanceNumber: (slice % slices) + 1,
    state,
    lastError: last_error ?? undefined,
  }));
}
