/** The copy of a job's rows that its folder keeps, so that the folder is enough to take the job up again. */
import { readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Delivery, InstanceRow, Job } from '../store/tables';
import { sha256 } from '../../support/sha256';
import { ifLost } from './digests';
import { flush, makeFolder, remove, type Spool } from './spool';

/** Version 1 holds the columns of job store 3. A migration that changes them must convert here too. */
const MANIFEST_VERSION = 1;
export const MANIFEST_NAME = 'job.json';

export interface Manifest {
  /** The store was PostgreSQL. */
  shared: boolean;
  job: Job;
  instances: InstanceRow[];
  deliveries: Delivery[];
}

/** The caller holds the job's row. */
export async function writeManifest(spool: Spool, manifest: Manifest): Promise<void> {
  const folder = spool.jobDir(manifest.job.id);
  const draft = join(folder, `${MANIFEST_NAME}.draft`);
  const file = { version: MANIFEST_VERSION, digest: sha256(JSON.stringify(manifest)), manifest };
  await makeFolder(folder);
  try {
    await writeFile(draft, JSON.stringify(file), { flush: true, mode: 0o600 });
    await rename(draft, join(folder, MANIFEST_NAME));
  } catch (error) {
    await remove(draft);
    throw error;
  }
  await remove(spool.unacknowledgedMark(manifest.job.id));
  await flush(folder);
}

/** Undefined when it is missing or damaged. */
export async function readManifest(spool: Spool, jobId: string): Promise<Manifest | undefined> {
  const text = await readFile(join(spool.jobDir(jobId), MANIFEST_NAME), 'utf8').catch(ifLost);
  try {
    const { version, digest, manifest } = JSON.parse(text ?? '');
    const isSound = version === MANIFEST_VERSION && digest === sha256(JSON.stringify(manifest));
    return isSound && manifest.job.id === jobId ? manifest : undefined;
  } catch {
    return undefined;
  }
}
