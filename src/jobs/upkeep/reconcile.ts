/** Holds the job folders against the store, which may have lost commits or be an older backup. */
import { stat } from 'node:fs/promises';
import type { Context } from '../context';
import { DatabaseOutage, isStoreDamage } from '../failure';
import { ifLost } from '../spool/digests';
import { readManifest } from '../spool/manifest';
import { remove, type Spool } from '../spool/spool';
import { BACKLOG_STATES, type Job, type JobState } from '../store/tables';
import { catchUp } from './restore';

export const UNFINISHED: readonly JobState[] = [...BACKLOG_STATES, 'held', 'delivering'];

const FOLDERS_READ = 500;
/** Far longer than any transaction that may yet be filling a folder. */
const LITTER_MS = 3_600_000;

/**
 * Takes up the folders that the store does not know, catches up with the jobs in `states`, and removes what is
 * left of expired ones. It never deletes input that a sender may have been told is kept. Returns how many folders
 * met a fault.
 */
export async function reconcile(
  context: Context,
  states: readonly JobState[],
  stop?: AbortSignal,
): Promise<number> {
  const { store, spool, unaccounted, log } = context;
  const ids = await spool.jobIds();
  const present = new Set(ids);
  for (const id of unaccounted) if (!present.has(id)) unaccounted.delete(id);
  let faults = 0;
  for (let start = 0; start < ids.length && !stop?.aborted; start += FOLDERS_READ) {
    const page = ids.slice(start, start + FOLDERS_READ);
    const rows = await store.db
      .selectFrom('jobs')
      .select(['id', 'state', 'purged_at'])
      .where('id', 'in', page)
      .execute();
    const known = new Map(rows.map((row) => [row.id, row]));
    for (const id of page) {
      if (stop?.aborted) break;
      try {
        await reconcileFolder(context, id, known.get(id), states);
      } catch (error) {
        if (error instanceof DatabaseOutage || isStoreDamage(error)) throw error;
        log.error({ jobId: id, err: error }, "a job's folder could not be reconciled with the store");
        unaccounted.add(id);
        faults++;
      }
    }
  }
  return faults;
}

async function reconcileFolder(
  context: Context,
  id: string,
  job: Pick<Job, 'state' | 'purged_at'> | undefined,
  states: readonly JobState[],
): Promise<void> {
  const { spool, unaccounted } = context;
  if (job?.purged_at) return remove(spool.jobDir(id));
  if (job && !states.includes(job.state) && !unaccounted.has(id)) return;
  if (job || !(await isLitter(spool, id))) return void (await catchUp(context, id));
  const changedAt = (await stat(spool.jobDir(id)).catch(ifLost))?.mtimeMs ?? Infinity;
  if (Date.now() - changedAt > LITTER_MS) await remove(spool.jobDir(id));
}

/** Of a folder with no record: a crash came before its first answer, or a run wrote on after its job was deleted. */
export async function isLitter(spool: Spool, id: string): Promise<boolean> {
  const isMarked = await stat(spool.unacknowledgedMark(id)).catch(ifLost);
  const holdsNoPromise = isMarked !== undefined || (await spool.inputNames(id)).length === 0;
  return holdsNoPromise && !(await readManifest(spool, id));
}
