/** Brings the store up to what a job's folder holds. */
import { join } from 'node:path';
import { ShortarcError } from '../../support/errors';
import type { Context } from '../context';
import { insertSlices } from '../delivery/plan';
import { newId } from '../ids';
import { admit, advance, endPush, recordView } from '../intake/admit';
import { type Arrival, fileNameOf, identityColumns, readPushed } from '../intake/arrival';
import { exposuresOf, scanKeyOf } from '../intake/exposures';
import { countDamagedInputs } from '../spool/damage';
import { type Manifest, readManifest } from '../spool/manifest';
import { remove } from '../spool/spool';
import { audit, THE_SERVICE } from '../store/audit';
import { instanceCountOf, resultOf } from '../store/records';
import { type Change, insertInstances, instancesOf } from '../store/store';
import { type Database, isPushed, type Job } from '../store/tables';

/**
 * Takes over a manifest that is ahead of the store and the pushed views that have no row, and writes a manifest
 * that is missing or behind. False when the folder is left with input that no job accounts for.
 */
export async function catchUp(context: Context, id: string): Promise<boolean> {
  const { store, unaccounted, log } = context;
  const [job, manifest] = [await store.find(id), await readManifest(context.spool, id)];
  if (!job && manifest) await takeUp(context, manifest);
  else if (job && !(await agrees(context, job, manifest))) await restore(context, id);

  // Under the lock, since another gateway may be between a view's file and its row.
  const isAccounted =
    (await store.find(id))?.state === 'pulling' ||
    (await unknownInput(context, store.db, id)).length === 0 ||
    (await store.change(async (change) => {
      await change.lock('id', id);
      return (await unknownInput(context, change.db, id)).length === 0;
    }));
  if (isAccounted) unaccounted.delete(id);
  else if (!unaccounted.has(id)) {
    log.error({ jobId: id }, 'a folder holds input that no job accounts for, and is kept');
    unaccounted.add(id);
  }
  return isAccounted;
}

async function agrees(context: Context, job: Job, manifest?: Manifest): Promise<boolean> {
  const unknown = await unknownInput(context, context.store.db, job.id);
  // With no input and no manifest, the folder was deleted after the store was backed up.
  if (!manifest) return (await context.spool.inputNames(job.id)).length === 0;
  return manifest.job.revision === job.revision && unknown.length === 0;
}

async function unknownInput({ spool }: Context, db: Database, id: string): Promise<string[]> {
  const names = await spool.inputNames(id);
  const rows = await db.selectFrom('instances').select('file').where('job_id', '=', id).execute();
  const known = new Set(rows.map(({ file }) => file));
  return names.filter((name) => !known.has(name));
}

/** With `lost`, the job has no row. Nobody else writes to a job's folder while its row is locked. */
async function restore(context: Context, id: string, lost?: Job): Promise<void> {
  const { store, spool, metrics, log } = context;
  const isRestored = await store.change(async (change) => {
    if (lost) await insertLost(change, lost);
    let job = await change.lock('id', id);
    if (!job || job.purged_at !== null) return false;
    const manifest = await readManifest(spool, id);
    if (!manifest && job.revision < 0) throw new Error('the manifest went as its job was taken up');
    const before = job;
    if (manifest && manifest.job.revision > job.revision) job = await apply(context, change, job, manifest);
    job = await adoptViews(context, change, job);
    if (job !== before) await audit(change.db, THE_SERVICE, 'restored', job);
    if (job !== before || manifest?.job.revision !== job.revision) change.journal(job);
    return job !== before;
  });
  if (!isRestored) return;
  metrics.restored.inc();
  log.warn({ jobId: id }, 'the job store was behind, and a job was restored from its folder');
}

// If its own transaction is still under way at another gateway, this waits for that and then does nothing.
async function insertLost(change: Change, job: Job): Promise<void> {
  const key = scanKeyOf(job);
  if (key) await change.takeTurn(key);
  const isKeyTaken =
    key && (await exposuresOf(change.db, key)).some(({ scan_key }) => scan_key === job.scan_key);
  await change.db
    .insertInto('jobs')
    .values({ ...job, revision: -1, ...(isKeyTaken && { scan_key: newId(), repeat_of: key }) })
    .onConflict((conflict) => conflict.doNothing())
    .execute();
}

async function apply({ store }: Context, change: Change, held: Job, manifest: Manifest): Promise<Job> {
  const { db } = change;
  const { id, scan_key, repeat_of } = held;
  const state = manifest.job.state === 'running' ? 'queued' : manifest.job.state;
  const job = await db
    .updateTable('jobs')
    .set({ ...manifest.job, scan_key, repeat_of, state, claim: null })
    .where('id', '=', id)
    .returningAll()
    .executeTakeFirstOrThrow();
  for (const table of ['instances', 'deliveries', 'delivery_instances', 'transfers'] as const)
    await db.deleteFrom(table).where('job_id', '=', id).execute();
  await insertInstances(db, manifest.instances);
  const result = resultOf(job);
  // Which slices an unfinished delivery had got through is not known. Sent again, they have the same UIDs.
  for (const delivery of manifest.deliveries) {
    await db
      .insertInto('deliveries')
      .values({ ...delivery, claim: null })
      .execute();
    await insertSlices(
      db,
      delivery,
      result ? instanceCountOf(result) : 0,
      delivery.state === 'delivered' ? 'stored' : 'pending',
    );
  }
  if (state === 'queued') await store.queue.add(db, job);
  return job;
}

/** The manifest is not written for each view. A file that cannot be read as one of this job's is left as it is. */
async function adoptViews(context: Context, change: Change, held: Job): Promise<Job> {
  let job = held;
  for (const name of isPushed(job) ? await unknownInput(context, change.db, job.id) : []) {
    const arrival = await readView(context, job, name);
    if (arrival && fileNameOf(arrival) === name && identityColumns(arrival).patient_key === job.patient_key)
      job = await recordView(change, job, arrival, null);
  }
  if (job === held) return job;
  return advance(context, change, await change.update(job, { transfer_unfinished: 1 }), 'kept');
}

async function readView({ spool, settings }: Context, job: Job, name: string): Promise<Arrival | undefined> {
  try {
    const arrival = await readPushed(join(spool.inputDir(job.id), name), settings, job.calling_ae);
    return typeof arrival === 'string' ? undefined : arrival;
  } catch (error) {
    if (error instanceof ShortarcError) return undefined;
    throw error;
  }
}

/** A job that has no row. If its sender has since pushed the scan again, the two must not make two series. */
async function takeUp(context: Context, manifest: Manifest): Promise<void> {
  const { store, spool, claims } = context;
  const { job, instances } = manifest;
  if (!(await wasSentAgain(context, manifest))) return restore(context, job.id, job);

  const names = await spool.inputNames(job.id);
  const present = instances.filter(({ file }) => names.includes(file));
  if ((await countDamagedInputs(spool, present)) > 0) return;
  const source = job.source === 'stow' ? 'stow' : 'store';
  await claims.during(async (claim) => {
    const push = { source, actor: { name: job.sender }, claim, exposures: new Map() } as const;
    for (const name of names) {
      const arrival = await readView(context, job, name);
      if (!arrival) return;
      const { outcome } = await store.change((change) => admit(context, change, push, arrival));
      if (outcome === 'other-patient') return;
    }
    await endPush(context, push, true);
    await remove(spool.jobDir(job.id));
  });
}

async function wasSentAgain({ store, spool }: Context, { job, instances }: Manifest): Promise<boolean> {
  const key = scanKeyOf(job);
  if (!key || job.result !== null || job.error_code === 'cancelled') return false;
  const digests = new Set(instances.map(({ content_digest }) => content_digest));
  return store.change(async (change) => {
    await change.takeTurn(key);
    const others = await exposuresOf(change.db, key);
    if (others.some(({ id }) => id === job.id)) return false;
    for (const other of others) {
      // One with no folder was deleted after the store was backed up.
      if ((await spool.inputNames(other.id)).length === 0) continue;
      const rows = await instancesOf(change.db, other.id);
      if (other.scan_key === job.scan_key || rows.some((row) => digests.has(row.content_digest))) return true;
    }
    return false;
  });
}
