/** Copies a data folder while its service runs. The copy is itself a data folder. */
import { existsSync } from 'node:fs';
import { chmod, copyFile, readdir } from 'node:fs/promises';
import { isAbsolute, join, relative, resolve } from 'node:path';
import { sql } from 'kysely';
import { ShortarcError } from '../../support/errors';
import { codeOf } from '../failure';
import { MANIFEST_NAME } from '../spool/manifest';
import { RESERVATION_NAME } from '../spool/space';
import { flush, makeFolder, remove, Spool } from '../spool/spool';
import { readSqlite } from '../store/database/sqlite';

export interface BackupReport {
  jobs: number;
  /** False when the job store is in PostgreSQL. */
  hasStore: boolean;
}

/**
 * The store is copied first, then each job's manifest, then its files. So whatever a record names is in the copy,
 * and a service that starts on it catches up with the rest as it would after any loss of commits.
 */
export async function backUp(dataDir: string, destination: string): Promise<BackupReport> {
  const [spool, target] = [await Spool.existing(dataDir), resolve(destination)];
  const within = relative(spool.root, target);
  if (!/^\.\.([/\\]|$)/.test(within) && !isAbsolute(within))
    throw new ShortarcError('invalid-option', 'the backup must lie outside the data folder');
  if ((await readdir(target).catch(ifGone))?.length)
    throw new ShortarcError('invalid-option', `${target} is not empty`);
  await makeFolder(join(target, 'jobs'));

  const hasStore = existsSync(spool.databasePath);
  if (hasStore) await copyStore(spool.databasePath, join(target, relative(spool.root, spool.databasePath)));
  const ids = await spool.jobIds();
  for (const id of ids) await copyJob(spool, id, join(target, 'jobs', id));
  // Last, so that a service refuses a copy that was cut short.
  for (const name of ['spool-id', 'spool-version']) await copy(join(spool.root, name), join(target, name));
  await flush(target);
  return { jobs: ids.length, hasStore };
}

async function copyStore(from: string, to: string): Promise<void> {
  const db = readSqlite(from);
  await sql`vacuum into ${to}`.execute(db).finally(() => db.destroy());
  await chmod(to, 0o600);
  await flush(to);
}

async function copyJob(spool: Spool, id: string, to: string): Promise<void> {
  const from = spool.jobDir(id);
  const names = await readdir(from).catch(ifGone);
  // A job that is only now being made has been promised to nobody.
  if (!names?.length || (existsSync(spool.unacknowledgedMark(id)) && !existsSync(join(from, MANIFEST_NAME))))
    return;
  await makeFolder(to);
  await copy(join(from, MANIFEST_NAME), join(to, MANIFEST_NAME));
  for (const folder of [spool.inputDir(id), ...((await spool.outputDirs(id).catch(ifGone)) ?? [])])
    await copyFolder(folder, join(to, relative(from, folder)));
  // It expired or was deleted meanwhile.
  await (existsSync(from) ? flush(to) : remove(to));
}

async function copyFolder(from: string, to: string): Promise<void> {
  const entries = await readdir(from, { withFileTypes: true }).catch(ifGone);
  if (!entries) return;
  await makeFolder(to);
  for (const entry of entries) {
    if (entry.name === RESERVATION_NAME) continue;
    await (entry.isDirectory() ? copyFolder : copy)(join(from, entry.name), join(to, entry.name));
  }
  await flush(to);
}

async function copy(from: string, to: string): Promise<void> {
  await copyFile(from, to).then(() => flush(to), ifGone);
}

function ifGone(error: unknown): undefined {
  if (codeOf(error) === 'ENOENT') return undefined;
  throw error;
}
