import { ShortarcError } from '../../support/errors';
import { audit, THE_SERVICE } from '../store/audit';
import type { Context } from '../context';
import { instancePaths } from '../spool/output';
import { type Outcome, peerNamed } from '../ports';
import { soundOutput } from '../remake';
import type { Database, Delivery } from '../store/tables';

/**
 * Sends the slices that a destination lacks, then asks for commitment where that is configured.
 * Rejects unless the destination ends up with them all. The files never change, so neither do their UIDs.
 */
export async function attemptDelivery(
  context: Context,
  delivery: Delivery,
  signal: AbortSignal,
): Promise<void> {
  const { store, peers, metrics, log } = context;
  const { job_id: jobId, destination } = delivery;
  const peer = peerNamed(peers, destination);
  const job = await store.get(jobId);
  const paths = await instancePaths(await soundOutput(context, job, () => false));

  const advance = async (
    from: 'pending' | 'stored',
    to: 'stored' | 'committed',
    call: (paths: string[]) => Promise<Outcome[]>,
  ): Promise<void> => {
    const slices = await slicesIn(store.db, delivery, from);
    if (slices.length === 0) return;
    const wanted = new Set(slices.map((slice) => paths[slice]));
    await soundOutput(context, job, (path) => wanted.has(path));
    const outcomes = await call([...wanted]);
    const warnings = outcomes.flatMap(({ warning }) => warning ?? []);
    const warning =
      warnings.length > 0
        ? `${warnings.length} slices were stored with ${[...new Set(warnings.map(({ text }) => text))].join(', ')}`
        : undefined;
    const errors = new Map(outcomes.map(({ path, error }) => [path, error]));
    const errorOf = (slice: number): string | undefined =>
      errors.has(paths[slice]) ? errors.get(paths[slice]) : 'the peer gave no answer';
    const refused = slices.filter((slice) => errorOf(slice) !== undefined);
    await store.change(async (change) => {
      // A retry may have replaced the result meanwhile, and these answers say nothing of the new one.
      if ((await change.lock('id', jobId))?.result === job.result) {
        for (const slice of slices) await record(change.db, delivery, slice, from, to, errorOf(slice));
        if (warning)
          await change.db
            .updateTable('deliveries')
            .set({ warning })
            .where((row) => row.and({ job_id: jobId, destination }))
            .execute();
      }
      if (to === 'stored' && refused.length < slices.length) {
        const detail = `${slices.length - refused.length} of ${paths.length} slices to ${destination}`;
        await audit(change.db, THE_SERVICE, 'sent', job, warning ? `${detail}; ${warning}` : detail);
      }
    });
    for (const { status } of warnings) metrics.deliveryWarnings.inc({ destination, status });
    if (warning) log.warn({ jobId, destination, cause: warning }, 'the destination gave a warning');
    if (refused.length > 0) {
      const message = `${refused.length} of ${paths.length} slices were not ${to}: ${errorOf(refused[0])}`;
      throw new ShortarcError('peer-failed', message);
    }
  };

  await advance('pending', 'stored', (files) => peer.store(files, signal));
  const { commit } = peer;
  if (commit) await advance('stored', 'committed', (files) => commit(files, signal));
}

async function slicesIn(
  db: Database,
  { job_id, destination }: Delivery,
  state: 'pending' | 'stored',
): Promise<number[]> {
  const rows = await db
    .selectFrom('delivery_instances')
    .select('slice')
    .where((row) => row.and({ job_id, destination, state }))
    .orderBy('slice')
    .execute();
  return rows.map(({ slice }) => slice);
}

/** A slice that the peer will not commit to is sent again. A late answer undoes nothing of another gateway's. */
async function record(
  db: Database,
  { job_id, destination }: Delivery,
  slice: number,
  from: 'pending' | 'stored',
  reached: 'stored' | 'committed',
  error: string | undefined,
): Promise<void> {
  await db
    .updateTable('delivery_instances')
    .set({ state: error === undefined ? reached : 'pending', last_error: error ?? null })
    .where((row) => row.and({ job_id, destination, slice, state: from }))
    .execute();
}
