import { ShortarcError } from '../../../support/errors';
import { readManifest } from '../../spool/manifest';
import type { Spool } from '../../spool/spool';
import type { Database } from '../tables';

/**
 * Ties a job store to one spool for good. A gateway on a volume of its own would acknowledge scans that no
 * worker can read, and a wrong store would take up the jobs that another is working on.
 */
export async function pairWithSpool(database: Database, spool: Spool, shared: boolean): Promise<void> {
  const refuse = (cause: string): never => {
    throw new ShortarcError('invalid-data-folder', `the data folder ${spool.root} ${cause}`);
  };
  await database.transaction().execute(async (db) => {
    // The update locks the row, so that of several new processes only the first names the spool.
    const { spool_id: paired } = await db
      .updateTable('pairing')
      .set((row) => ({ spool_id: row.ref('spool_id') }))
      .returningAll()
      .executeTakeFirstOrThrow();
    const found = await spool.readId();
    if (paired !== null) {
      if (paired === found) return;
      refuse('is not the one that this job store was made with: all processes must share one volume');
    }
    const hasJobs = await db.selectFrom('jobs').select('id').limit(1).executeTakeFirst();
    if (!hasJobs && found !== undefined && !(await mayBeRebuilt(spool, shared))) {
      const remedy =
        'restore that store, or if it is lost, delete the file spool-id to rebuild it from the folder';
      refuse(`holds the scans of another job store: ${remedy}`);
    }
    await db
      .updateTable('pairing')
      .set({ spool_id: found ?? (await spool.makeId()) })
      .execute();
  });
}

/** An empty SQLite file in the place of an earlier one can be no mistake of configuration. */
async function mayBeRebuilt(spool: Spool, shared: boolean): Promise<boolean> {
  const ids = (await spool.jobIds()).sort().reverse();
  for (const id of shared ? [] : ids) {
    const manifest = await readManifest(spool, id);
    if (manifest) return !manifest.shared;
  }
  return ids.length === 0;
}
