import { ShortarcError } from '../../../support/errors';
import type { Spool } from '../../spool/spool';
import type { Database } from '../tables';

/**
 * Ties a job store to one spool for good. A gateway on a volume of its own would acknowledge scans that no
 * worker can read, and a wrong store would take the scans in a spool for litter.
 */
export async function pairWithSpool(database: Database, spool: Spool): Promise<void> {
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
    if (!hasJobs && (await spool.jobIds()).length > 0)
      refuse('holds the scans of another job store: restore that store, or use an empty folder');
    await db
      .updateTable('pairing')
      .set({ spool_id: found ?? (await spool.makeId()) })
      .execute();
  });
}
