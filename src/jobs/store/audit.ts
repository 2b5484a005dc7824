import { newId } from '../ids';
import type { Database, Job } from './tables';

const SAME_LOOK_MS = 10 * 60_000;

export type AuditAction =
  | 'received'
  | 'pull-requested'
  | 'sent'
  | 'downloaded'
  | 'cancelled'
  | 'retried'
  | 'rerun'
  | 'released'
  | 'rejected'
  | 'send-requested'
  | 'searched'
  | 'deleted'
  | 'expired'
  | 'restored';

/** An AE title or the name of a token, and where it called from. */
export interface Actor {
  name: string;
  address?: string;
}

export const THE_SERVICE: Actor = { name: 'shortarc' };

export interface AuditEntry {
  id: string;
  time: string;
  actor: string;
  address?: string;
  action: string;
  jobId?: string;
  studyUid?: string;
  seriesUid?: string;
  detail?: string;
}

/** Pass the transaction of the deed, so that neither is stored without the other. */
export async function audit(
  db: Database,
  actor: Actor,
  action: AuditAction,
  job: Job | undefined,
  detail?: string,
): Promise<void> {
  await db
    .insertInto('audit')
    .values({
      id: newId(),
      recorded_at: Date.now(),
      actor: actor.name,
      address: actor.address,
      action,
      job_id: job?.id,
      study_uid: job?.study_uid,
      series_uid: job?.series_uid,
      detail,
    })
    .execute();
}

/** Scrolling through a volume is hundreds of requests, and a search is polled. One entry stands for ten minutes. */
export async function auditOnce(
  db: Database,
  actor: Actor,
  action: AuditAction,
  job: Job | undefined,
  detail: string,
): Promise<void> {
  const recent = await db
    .selectFrom('audit')
    .select('address')
    .where((row) => row.and({ actor: actor.name, action, detail, ...(job && { job_id: job.id }) }))
    .where('recorded_at', '>=', Math.max(Date.now() - SAME_LOOK_MS, job?.changed_at ?? 0))
    .execute();
  if (!recent.some(({ address }) => address === actor.address)) await audit(db, actor, action, job, detail);
}

/** Newest first. */
export async function listAudit(
  db: Database,
  { jobId, before, limit }: { jobId?: string; before?: string; limit: number },
): Promise<AuditEntry[]> {
  let query = db.selectFrom('audit').selectAll().orderBy('id', 'desc').limit(limit);
  if (jobId) query = query.where('job_id', '=', jobId);
  if (before) query = query.where('id', '<', before);
  return (await query.execute()).map((row) => ({
    id: row.id,
    time: new Date(row.recorded_at).toISOString(),
    actor: row.actor,
    address: row.address ?? undefined,
    action: row.action,
    jobId: row.job_id ?? undefined,
    studyUid: row.study_uid ?? undefined,
    seriesUid: row.series_uid ?? undefined,
    detail: row.detail ?? undefined,
  }));
}
