import { execFile } from 'node:child_process';
import { chmodSync, existsSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { Kysely, type KyselyConfig, SqliteDialect } from 'kysely';
import { messageOf, ShortarcError } from '../../../support/errors';
import { PACKAGE_ROOT } from '../../../support/product';
import { isStoreDamage } from '../../failure';
import { newId } from '../../ids';
import { breathe } from '../../loop';
import { oldestIn } from '../store';
import type { Database, Tables } from '../tables';
import type { Backend, Queue } from './backend';
import { migrate } from './migrate';

const CHECK_SCRIPT = join(PACKAGE_ROOT, 'dist', 'jobs', 'store', 'database', 'sqlite-check.js');

/** A store too large to be read in this time is checked once the service is up. */
const START_CHECK_MS = 20_000;

/** With one reconstructor, the table of jobs is queue enough. */
const QUEUE: Queue = {
  add: async () => undefined,
  take: async (db) => (await oldestIn(db, 'queued'))?.id,
};

/** Keeps other services out until it is destroyed. A check or a backup can read it meanwhile. */
export async function openSqlite(path: string): Promise<Backend> {
  // The system drops this lock when its holder dies, so there is never a stale one to clear.
  const lock = openFile(join(dirname(path), 'service.lock'), ['journal_mode = MEMORY'], path);
  let store: Sqlite.Database | undefined;
  try {
    refusing(path, () => lock.exec('BEGIN EXCLUSIVE'));
    const setAside = await setAsideIfTorn(path);
    const pragmas = ['journal_mode = WAL', 'synchronous = FULL', 'foreign_keys = ON', 'secure_delete = ON'];
    store = openFile(path, pragmas, path);
    const db = kyselyOn(store, (event) => {
      if (event.level === 'error' && isStoreDamage(event.error)) backend.onDamage?.(messageOf(event.error));
    });
    const backend: Backend = {
      db,
      queue: QUEUE,
      shared: false,
      setAside,
      // Its transactions already come one at a time.
      takeTurn: async () => undefined,
      findDamage: (signal) => findDamage(path, signal),
      close: () => db.destroy().finally(() => lock.close()),
    };
    await migrate(db);
    return backend;
  } catch (error) {
    store?.close();
    lock.close();
    throw error;
  }
}

/**
 * After a crash, a write-ahead log that has lost frames can leave old and new pages side by side. Such a store
 * would write wrong manifests, so it makes way for a new one, which the job folders fill.
 */
async function setAsideIfTorn(path: string): Promise<string | undefined> {
  if (!existsSync(path) || !(existsSync(`${path}-wal`) || existsSync(`${path}-shm`))) return undefined;
  if (!(await findDamage(path, AbortSignal.timeout(START_CHECK_MS)).catch(() => undefined))) return undefined;
  const aside = join(dirname(path), `damaged-${newId()}.sqlite`);
  // The store first: without it, SQLite disregards the other two.
  renameSync(path, aside);
  if (existsSync(`${path}-wal`)) renameSync(`${path}-wal`, `${aside}-wal`);
  rmSync(`${path}-shm`, { force: true });
  return aside;
}

/** Neither locks the store nor migrates it. */
export function readSqlite(path: string): Database {
  return kyselyOn(refusing(path, () => connect(path, { readonly: true, timeout: 5000 })));
}

/** In another process, since it reads every page, and reads them from the file and not from our cache. */
export function findDamage(path: string, signal?: AbortSignal): Promise<string | undefined> {
  return new Promise((resolve, reject) =>
    execFile(process.execPath, [CHECK_SCRIPT, path], { signal, killSignal: 'SIGKILL' }, (error, damage) =>
      error ? reject(error) : resolve(damage || undefined),
    ),
  );
}

// The driver never waits, so a long row of queries would otherwise keep the ports from answering.
function kyselyOn(database: Sqlite.Database, log?: KyselyConfig['log']): Database {
  return new Kysely<Tables>({ dialect: new SqliteDialect({ database }), log }).withPlugin({
    transformQuery: ({ node }) => node,
    transformResult: ({ result }) => breathe().then(() => result),
  });
}

function openFile(path: string, pragmas: string[], storePath: string): Sqlite.Database {
  const isNew = !existsSync(path);
  const sqlite = connect(path);
  try {
    if (isNew) chmodSync(path, 0o600);
    for (const pragma of pragmas) refusing(storePath, () => sqlite.pragma(pragma));
    return sqlite;
  } catch (error) {
    sqlite.close();
    throw error;
  }
}

function refusing<T>(path: string, step: () => T): T {
  try {
    return step();
  } catch (error) {
    if (isStoreDamage(error)) throw error;
    const isBusy = (error as { code?: string }).code === 'SQLITE_BUSY';
    const cause = isBusy ? 'another service is using it' : messageOf(error);
    throw new ShortarcError('invalid-data-folder', `cannot open the job store ${path}: ${cause}`);
  }
}

function connect(path: string, options?: Sqlite.Options): Sqlite.Database {
  try {
    return new Sqlite(path, { timeout: 500, ...options });
  } catch (error) {
    const isUnbuilt =
      (error as { code?: string }).code === 'ERR_DLOPEN_FAILED' || messageOf(error).includes('bindings file');
    if (!isUnbuilt) throw error;
    const remedy = 'run npm run build in a clone, or approve the install scripts as docs/api.md shows';
    throw new Error(`SQLite's binding is not built for this Node: ${remedy}`, { cause: error });
  }
}
