import { chmodSync, existsSync } from 'node:fs';
import Sqlite from 'better-sqlite3';
import { Kysely, SqliteDialect } from 'kysely';
import { messageOf, ShortarcError } from '../../../support/errors';
import { oldestIn } from '../store';
import type { Tables } from '../tables';
import type { Backend, Queue } from './backend';
import { migrate } from './migrate';

/** With one reconstructor, the table of jobs is queue enough. */
const QUEUE: Queue = {
  add: async () => undefined,
  take: async (db) => (await oldestIn(db, 'queued'))?.id,
};

/** Keeps other processes out until it is destroyed. */
export async function openSqlite(path: string): Promise<Backend> {
  const db = new Kysely<Tables>({ dialect: new SqliteDialect({ database: lockFile(path) }) });
  try {
    await migrate(db);
  } catch (error) {
    await db.destroy();
    throw error;
  }
  return { db, queue: QUEUE, shared: false };
}

function lockFile(path: string): Sqlite.Database {
  const isNew = !existsSync(path);
  const sqlite = connect(path);
  try {
    if (isNew) chmodSync(path, 0o600);
    // The system drops this lock when its holder dies, so there is never a stale one to clear.
    sqlite.pragma('locking_mode = EXCLUSIVE');
    sqlite.pragma('journal_mode = WAL');
    sqlite.pragma('synchronous = FULL');
    sqlite.pragma('foreign_keys = ON');
    sqlite.pragma('secure_delete = ON');
    sqlite.exec('BEGIN EXCLUSIVE; COMMIT');
    return sqlite;
  } catch (error) {
    sqlite.close();
    const isBusy = (error as { code?: string }).code === 'SQLITE_BUSY';
    const cause = isBusy ? 'another service is using it' : messageOf(error);
    throw new ShortarcError('invalid-data-folder', `cannot open the job store ${path}: ${cause}`);
  }
}

function connect(path: string): Sqlite.Database {
  try {
    return new Sqlite(path, { timeout: 500 });
  } catch (error) {
    const isUnbuilt =
      (error as { code?: string }).code === 'ERR_DLOPEN_FAILED' || messageOf(error).includes('bindings file');
    if (!isUnbuilt) throw error;
    const remedy = 'run npm run build in a clone, or approve the install scripts as docs/api.md shows';
    throw new Error(`SQLite's binding is not built for this Node: ${remedy}`, { cause: error });
  }
}
