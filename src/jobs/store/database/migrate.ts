import { ShortarcError } from '../../../support/errors';
import type { Database } from '../tables';
import { MIGRATIONS } from './migrations';

// Kysely's own migrator runs outside a transaction on SQLite, where a kill would leave half a step behind.
export async function migrate(db: Database): Promise<void> {
  await db.transaction().execute(async (trx) => {
    await trx.schema
      .createTable('versions')
      .ifNotExists()
      .addColumn('version', 'integer', (column) => column.primaryKey())
      .execute();
    const applied = await trx.selectFrom('versions').select('version').execute();
    const found = Math.max(0, ...applied.map(({ version }) => version));
    if (found > MIGRATIONS.length) {
      throw new ShortarcError(
        'invalid-data-folder',
        `the job store has version ${found}, and this release reads up to version ${MIGRATIONS.length}`,
      );
    }
    for (let version = found + 1; version <= MIGRATIONS.length; version++) {
      await MIGRATIONS[version - 1](trx);
      await trx.insertInto('versions').values({ version }).execute();
    }
  });
}
