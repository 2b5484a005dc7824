/** Jobs as callers see them. openapi.yaml describes these shapes. */
import type { Flag, Report } from '../reconstruct/types';
import type { ErrorCode } from '../support/errors';
import { expectedViewsOf, profileOf } from './choices';
import type { Context } from './context';
import { distinctFlags, notesOf, requestOf, resultOf } from './store/records';
import type { Delivery, Job, JobSource, JobState } from './store/tables';

export interface DeliveryView {
  destination: string;
  state: Delivery['state'];
  attempts: number;
  nextAttemptAt?: string;
  lastError?: string;
  warning?: string;
}

export interface InstanceView {
  destination: string;
  instanceNumber: number;
  state: 'pending' | 'stored' | 'committed';
  lastError?: string;
}

export interface JobView {
  id: string;
  state: JobState;
  progress: number;
  source: JobSource;
  sender: string;
  profile?: string;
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
  deliveries: DeliveryView[];
  siblings?: string[];
}

const timeOf = (ms: number): string => new Date(ms).toISOString();

export async function viewJob({ store, settings }: Context, job: Job): Promise<JobView> {
  const deliveries = store.db.selectFrom('deliveries').selectAll().where('job_id', '=', job.id);
  const report = resultOf(job)?.report;
  return {
    id: job.id,
    state: job.state,
    progress: job.progress,
    source: job.source,
    sender: job.sender,
    profile: profileOf(settings, job)?.name,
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
    deliveries: (await deliveries.orderBy('destination').execute()).map(viewDelivery),
    siblings: requestOf(job).siblings,
  };
}

function viewDelivery({
  destination,
  state,
  attempts,
  next_attempt_at,
  last_error,
  warning,
}: Delivery): DeliveryView {
  const nextAttemptAt = state === 'pending' ? timeOf(next_attempt_at) : undefined;
  return {
    destination,
    state,
    attempts,
    nextAttemptAt,
    lastError: last_error ?? undefined,
    warning: warning ?? undefined,
  };
}

/** Newest first. */
export async function listJobs(
  context: Context,
  { state, before, limit }: { state?: JobState; before?: string; limit: number },
): Promise<JobView[]> {
  let query = context.store.db.selectFrom('jobs').selectAll().orderBy('id', 'desc').limit(limit);
  if (state) query = query.where('state', '=', state);
  if (before) query = query.where('id', '<', before);
  return Promise.all((await query.execute()).map((job) => viewJob(context, job)));
}

export async function listInstances({ store }: Context, job: Job): Promise<InstanceView[]> {
  const ofJob = store.db.selectFrom('delivery_instances').selectAll().where('job_id', '=', job.id);
  const rows = await ofJob.orderBy('destination').orderBy('slice').execute();
  return rows.map(({ destination, slice, state, last_error }) => ({
    destination,
    instanceNumber: slice + 1,
    state,
    lastError: last_error ?? undefined,
  }));
}
