/** Turns what happens to jobs into log lines and metrics. */
import { resultLabels } from '../metrics/metrics';
import { readCalibrationManifest } from '../reconstruct/corrections/calibration-folder';
import { ShortarcError } from '../support/errors';
import type { Context } from './context';
import { resultOf, reviewOf } from './store/records';
import type { Move } from './store/store';
import { JOB_STATES } from './store/tables';

export function observeMove({ metrics, log }: Context, { before, after, cause }: Move): void {
  const { id: jobId, state, source, error_code: code } = after;
  // Each further late view fails its job anew.
  if (before?.state === state && before.error_code === code) return;
  if (code) {
    log.warn({ jobId, code, cause: after.error_message, err: cause }, 'job failed');
    metrics.failed.inc({ cause: code });
  } else {
    log.info({ jobId, source }, `job ${state}`);
  }

  const result = resultOf(after);
  if (!before || !result) return;
  const labels = resultLabels(result.report);
  if (before.result !== after.result) {
    metrics.reconstruction.observe(labels, result.stageSeconds.reconstruct);
    for (const [stage, seconds] of Object.entries(result.stageSeconds)) {
      metrics.stage.observe({ stage, ...labels }, seconds);
    }
    for (const { code: flag } of result.report.flags) metrics.flagged.inc({ flag });
  }
  // A result that is sent on to a further peer ends its job a second time.
  if (state !== 'done' || before.done_at !== null) return;
  metrics.done.inc({ source });
  const { heldAt = 0, decidedAt = heldAt } = reviewOf(after) ?? {};
  metrics.turnaround.observe(labels, (after.changed_at - after.received_at - (decidedAt - heldAt)) / 1000);
  if (before.state === 'delivering') {
    metrics.stage.observe({ stage: 'deliver', ...labels }, (after.changed_at - before.changed_at) / 1000);
  }
}

/** Gauges are read from the store at each scrape, so they are right after a restart. */
export async function refreshGauges({
  store,
  spool,
  peers,
  settings,
  metrics,
  unaccounted,
}: Context): Promise<void> {
  const ageSeconds = (since?: number): number => (since ? (Date.now() - since) / 1000 : 0);
  const states = await store.db
    .selectFrom('jobs')
    .select(({ fn }) => ['state', fn.countAll().as('count'), fn.min('changed_at').as('since')])
    .where('purged_at', 'is', null)
    .groupBy('state')
    .execute();
  const pending = await store.db
    .selectFrom('deliveries')
    .select(({ fn }) => ['destination', fn.countAll().as('count'), fn.min('started_at').as('since')])
    .where('state', '=', 'pending')
    .groupBy('destination')
    .execute();
  const { most } = await store.db
    .selectFrom('jobs')
    .select(({ fn }) => fn.max<number | null>('interruptions').as('most'))
    .where('state', 'in', ['queued', 'running'])
    .executeTakeFirstOrThrow();
  const { freeBytes, totalBytes } = await spool.space();

  for (const state of JOB_STATES) {
    const jobs = states.find((row) => row.state === state);
    metrics.jobs.set({ state }, Number(jobs?.count ?? 0));
    if (state === 'held') metrics.heldAge.set(ageSeconds(jobs?.since));
    if (state !== 'queued') continue;
    metrics.queueDepth.set(Number(jobs?.count ?? 0));
    metrics.queueAge.set(ageSeconds(jobs?.since));
  }
  metrics.deliveriesPending.reset();
  metrics.deliveryAge.reset();
  for (const destination of new Set([...peers.keys(), ...pending.map((row) => row.destination)])) {
    const deliveries = pending.find((row) => row.destination === destination);
    metrics.deliveriesPending.set({ destination }, Number(deliveries?.count ?? 0));
    metrics.deliveryAge.set({ destination }, ageSeconds(deliveries?.since));
  }
  // A folder can be replaced while the service runs. One that cannot be read fails its jobs, and has no age.
  metrics.calibrationAge.reset();
  for (const { name, calibration } of settings.profiles) {
    try {
      if (calibration)
        metrics.calibrationAge.set(
          { profile: name },
          ageSeconds(Date.parse(readCalibrationManifest(calibration).createdAt)),
        );
    } catch (error) {
      if (!(error instanceof ShortarcError)) throw error;
    }
  }
  metrics.interruptions.set(most ?? 0);
  metrics.unaccounted.set(unaccounted.size);
  metrics.diskFree.set(freeBytes);
  metrics.diskSize.set(totalBytes);
  metrics.diskReserve.set(spool.reserveBytes);
}
