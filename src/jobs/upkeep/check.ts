/** Reads a whole data folder and says what is wrong with it. It changes nothing, and the service may be running. */
import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, ShortarcError } from '../../support/errors';
import { DatabaseOutage } from '../failure';
import { countDamagedInputs, isResultSound } from '../spool/damage';
import { presentResult } from '../spool/job-files';
import { readManifest } from '../spool/manifest';
import { Spool } from '../spool/spool';
import { MIGRATIONS } from '../store/database/migrations';
import { connectPostgres } from '../store/database/postgres';
import { findDamage, readSqlite } from '../store/database/sqlite';
import { instancesOf } from '../store/store';
import { type Database, isPushed } from '../store/tables';
import { isLitter } from './reconcile';

const SECOND_LOOK_MS = 500;

export interface Finding {
  jobId?: string;
  /** The service mends `store-behind` by itself, and `damaged-result` when the result is next needed. */
  kind: 'damaged-store' | 'store-behind' | 'damaged-input' | 'damaged-result' | 'unaccounted-input';
  message: string;
}

export interface CheckReport {
  jobs: number;
  findings: Finding[];
}

export async function checkDataFolder(dataDir: string, databaseUrl?: string): Promise<CheckReport> {
  const spool = await Spool.existing(dataDir);
  const findings: Finding[] = [];
  const db = await openStore(spool, databaseUrl, (message) =>
    findings.push({ kind: 'damaged-store', message }),
  );
  try {
    const rows = await db?.selectFrom('jobs').select('id').where('purged_at', 'is', null).execute();
    const ids = new Set([...(rows ?? []).map(({ id }) => id), ...(await spool.jobIds())].sort());
    const suspects: string[] = [];
    for (const id of ids) if ((await checkJob(spool, db, id)).length > 0) suspects.push(id);
    // A running service may have been in the middle of a change.
    if (suspects.length > 0) await sleep(SECOND_LOOK_MS);
    for (const id of suspects) findings.push(...(await checkJob(spool, db, id)));
    return { jobs: ids.size, findings };
  } finally {
    await db?.destroy();
  }
}

/** Undefined when there is none to trust. The folders are then held against their manifests. */
async function openStore(
  spool: Spool,
  url: string | undefined,
  onDamage: (message: string) => void,
): Promise<Database | undefined> {
  if (!url && !existsSync(spool.databasePath))
    return void onDamage('there is no jobs.sqlite: give --config if the job store is in PostgreSQL');
  const damage = url ? undefined : await findDamage(spool.databasePath);
  if (damage) return void onDamage(`the job store is damaged: ${damage}`);
  const db = url ? connectPostgres(url) : readSqlite(spool.databasePath);
  try {
    const versions = await db.selectFrom('versions').select('version').execute();
    if (versions.some(({ version }) => version > MIGRATIONS.length))
      throw new ShortarcError('invalid-data-folder', 'the job store is newer than this release');
    return db;
  } catch (error) {
    await db.destroy();
    if (error instanceof ShortarcError || error instanceof DatabaseOutage) throw error;
    return void onDamage(`the job store cannot be read: ${messageOf(error)}`);
  }
}

async function checkJob(spool: Spool, db: Database | undefined, jobId: string): Promise<Finding[]> {
  const findings: Finding[] = [];
  const find = (kind: Finding['kind'], message: string): Finding[] => (
    findings.push({ jobId, kind, message }),
    findings
  );
  const names = await spool.inputNames(jobId);
  const manifest = await readManifest(spool, jobId);
  const row = await db?.selectFrom('jobs').selectAll().where('id', '=', jobId).executeTakeFirst();
  if (row?.purged_at) return findings;
  const isBehind = manifest !== undefined && (!row || manifest.job.revision > row.revision);
  const job = isBehind ? manifest.job : row;
  if (!job)
    return (await isLitter(spool, jobId))
      ? findings
      : find('unaccounted-input', 'neither the store nor a manifest knows this input');

  const instances = db && !isBehind ? await instancesOf(db, jobId) : (manifest?.instances ?? []);
  const known = new Set(instances.map(({ file }) => file));
  const unknown = names.filter((name) => !known.has(name));
  const strays = unknown.filter((name) => !isPushed(job) || !/^[0-9a-f]{32}\.dcm$/.test(name)).length;
  if (db && (isBehind || unknown.length > strays)) find('store-behind', 'the folder is ahead of the store');
  if (strays > 0) find('unaccounted-input', `${strays} files in its input are not the job's`);
  const damaged = await countDamagedInputs(spool, instances);
  if (damaged > 0)
    find('damaged-input', `${damaged} of its ${instances.length} files are missing or damaged`);
  const result = presentResult(job);
  if (result && !(await isResultSound(spool.outputDir(jobId, result.run), result)))
    find('damaged-result', 'files of its result are missing or damaged');
  return findings;
}
