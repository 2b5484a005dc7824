/**
 * The open transfers of every gateway, and what their ends say about a series. A job is marked when one of its
 * transfers breaks off, and only a transfer that joins it afterwards can make that good.
 */
import type { Actor } from '../store/audit';
import type { Change } from '../store/store';
import type { Database, Job, OpenTransfer } from '../store/tables';

/** In place of a job: until a transfer has brought an instance, it may be of any series that its sender has begun. */
const NO_JOB_YET = '';

interface Identity {
  claim: string;
  actor: Actor;
}

export async function announceTransfer(db: Database, { claim, actor }: Identity): Promise<void> {
  await db
    .insertInto('transfers')
    .values({ claim, sender: actor.name, job_id: NO_JOB_YET })
    .onConflict((conflict) => conflict.doNothing())
    .execute();
}

/** Call for each instance, with its job locked. True for the transfer's first instance of that job. */
export async function joinTransfer(change: Change, { claim, actor }: Identity, job: Job): Promise<boolean> {
  const { db } = change;
  const ofJob = db.updateTable('transfers').where('job_id', '=', job.id);
  const own = await ofJob.set({ superseded: 0 }).where('claim', '=', claim).executeTakeFirst();
  if (own.numUpdatedRows > 0) return false;
  await ofJob.set({ superseded: 1 }).execute();
  await db
    .deleteFrom('transfers')
    .where((row) => row.and({ claim, job_id: NO_JOB_YET }))
    .execute();
  await db.insertInto('transfers').values({ claim, sender: actor.name, job_id: job.id }).execute();
  await change.update(job, { transfer_unfinished: 0 });
  return true;
}

/** Returns the jobs that it brought instances of and that are still receiving, locked. */
export async function endTransfer(
  change: Change,
  { claim, actor }: Identity,
  inGoodOrder: boolean,
): Promise<Job[]> {
  const { db } = change;
  const rows = await db.selectFrom('transfers').select('job_id').where('claim', '=', claim).execute();
  const jobIds = rows.map(({ job_id }) => job_id).filter((id) => id !== NO_JOB_YET);
  const isOfAny = jobIds.length === 0;
  const receiving =
    isOfAny && inGoodOrder
      ? []
      : await db
          .selectFrom('jobs')
          .select('id')
          .where('state', '=', 'receiving')
          .where((job) => (isOfAny ? job('sender', '=', actor.name) : job('id', 'in', jobIds)))
          // In the order in which an instance locks the exposures of its scan.
          .orderBy('id', 'desc')
          .execute();
  const jobs: Job[] = [];
  for (const { id } of receiving) {
    const job = await change.lock('id', id);
    if (job?.state === 'receiving')
      jobs.push(inGoodOrder ? job : await change.update(job, { transfer_unfinished: 1 }));
  }
  await db.deleteFrom('transfers').where('claim', '=', claim).execute();
  return jobs;
}

/** Its gateway died. By the time that is known, the sender may have gone on through another. */
export async function abandonTransfer(change: Change, { claim, job_id }: OpenTransfer): Promise<void> {
  const job = await change.lock('id', job_id);
  const transfer = await change.db
    .deleteFrom('transfers')
    .where((row) => row.and({ claim, job_id }))
    .returning('superseded')
    .executeTakeFirst();
  if (job?.state === 'receiving' && transfer?.superseded === 0)
    await change.update(job, { transfer_unfinished: 1 });
}

export async function hasOpenTransfer(db: Database, { id, sender }: Job): Promise<boolean> {
  const open = await db
    .selectFrom('transfers')
    .select('claim')
    .where((row) => row.or([row('job_id', '=', id), row.and({ job_id: NO_JOB_YET, sender })]))
    .limit(1)
    .executeTakeFirst();
  return open !== undefined;
}
