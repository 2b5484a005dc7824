import { Kysely, PostgresDialect, sql } from 'kysely';
import { messageOf, ShortarcError } from '../../../support/errors';
import { DatabaseOutage } from '../../failure';
import type { Database, Tables } from '../tables';
import type { Backend } from './backend';
import { openBossQueue } from './boss-queue';
import { migrate } from './migrate';
import { createPool, SCHEMA } from './postgres-pool';

/** Neither migrates the store nor joins its processes. */
export function connectPostgres(url: string): Database {
  return new Kysely<Tables>({ dialect: new PostgresDialect({ pool: createPool(url) }) });
}

/** Any number of processes may open it at once. They take turns to bring it up to date. */
export async function openPostgres(url: string): Promise<Backend> {
  const db = connectPostgres(url);
  try {
    // pg-boss brings transactions of its own, so this one only holds the turn while other connections work.
    return await db.transaction().execute(async (turn) => {
      await sql`select pg_advisory_xact_lock(hashtext('shortarc migrations'))`.execute(turn);
      await db.schema.createSchema(SCHEMA).ifNotExists().execute();
      await migrate(db);
      return { db, queue: await openBossQueue(db), shared: true, takeTurn, close: () => db.destroy() };
    });
  } catch (error) {
    await db.destroy();
    if (error instanceof ShortarcError) throw error;
    const cause = error instanceof DatabaseOutage ? error.reason : messageOf(error);
    throw new ShortarcError('invalid-option', `cannot open the database: ${cause}`);
  }
}

async function takeTurn(db: Database, key: string): Promise<void> {
  await sql`select pg_advisory_xact_lock(hashtext('shortarc scans'), hashtext(${key}))`.execute(db);
}
