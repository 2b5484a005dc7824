import { writeManifest } from '../spool/manifest';
import type { Spool } from '../spool/spool';
import type { Database } from './tables';

/** Copies a locked job's rows to its folder, as the last step before the commit. */
export async function saveManifest(
  db: Database,
  spool: Spool,
  id: string,
  { isNeeded, shared }: { isNeeded: boolean; shared: boolean },
): Promise<void> {
  const job = await db
    .updateTable('jobs')
    .set((row) => ({ revision: row('revision', '+', 1) }))
    .where('id', '=', id)
    .returningAll()
    .executeTakeFirstOrThrow();
  if (job.purged_at !== null) return;
  const instances = await db.selectFrom('instances').selectAll().where('job_id', '=', id).execute();
  const deliveries = await db.selectFrom('deliveries').selectAll().where('job_id', '=', id).execute();
  // Whoever reads this will not know how a transfer that is open now has ended.
  const open = await db.selectFrom('transfers').select('claim').where('job_id', '=', id).execute();
  if (open.length > 0) job.transfer_unfinished = 1;
  try {
    await writeManifest(spool, { shared, job, instances, deliveries });
  } catch (error) {
    if (isNeeded) throw error;
  }
}
