import type { Expression, ExpressionBuilder, SelectQueryBuilder, SqlBool } from 'kysely';
import { ShortarcError } from '../../support/errors';
import { insist, whileClaimed } from '../leases/claimed-work';
import type { Context } from '../context';
import { attemptDelivery } from './attempt';
import { endWaits, retryDelayMs } from './plan';
import { asFailure } from '../failure';
import type { Change } from '../store/store';
import type { Delivery, Job, Tables } from '../store/tables';

const HOUR_MS = 3_600_000;

/** Works through the deliveries that are due, in one lane a destination so that a dead one delays no other. */
export class Deliverer {
  private readonly lanes = new Map<string, Promise<void>>();

  constructor(
    private readonly context: Context,
    private readonly halt: AbortSignal,
  ) {}

  async openLanes(): Promise<void> {
    for (const { destination } of await this.due().select('destination').distinct().execute()) {
      if (this.lanes.has(destination)) continue;
      const lane = this.runLane(destination)
        .catch((error: unknown) =>
          this.context.log.error({ err: error, destination }, 'delivery stopped short'),
        )
        .finally(() => this.lanes.delete(destination));
      this.lanes.set(destination, lane);
    }
  }

  /** Resolves when nothing more is due, or soon after the halt. */
  async drain(): Promise<void> {
    await this.openLanes().finally(() => Promise.all(this.lanes.values()));
  }

  private due(): SelectQueryBuilder<Tables, 'deliveries', object> {
    return this.context.store.db.selectFrom('deliveries').where(isDue);
  }

  private async runLane(destination: string): Promise<void> {
    for (let more = true; more && !this.halt.aborted;)
      more = await this.context.claims.during((claim) => this.deliverNext(destination, claim));
  }

  /** False when nothing is due. */
  private async deliverNext(destination: string, claim: string): Promise<boolean> {
    const waiting = this.due().select('job_id').where('destination', '=', destination);
    const next = await waiting.orderBy('next_attempt_at').limit(1).executeTakeFirst();
    if (!next) return false;
    // Another gateway may have taken it since, or even finished it.
    const delivery = await this.context.store.change(({ db }) =>
      db
        .updateTable('deliveries')
        .set({ claim })
        .where((row) => row.and({ ...next, destination }))
        .where(isDue)
        .returningAll()
        .executeTakeFirst(),
    );
    if (delivery) await this.deliver(delivery);
    return true;
  }

  private async deliver(delivery: Delivery): Promise<void> {
    const { store, log, metrics } = this.context;
    const { job_id, destination, claim } = delivery;
    const mine = store.db
      .selectFrom('deliveries')
      .select('claim')
      .where((row) => row.and({ job_id, destination, claim }));
    const failure = await whileClaimed(
      async () => (await mine.executeTakeFirst()) !== undefined,
      this.halt,
      (signal) => attemptDelivery(this.context, delivery, signal),
    ).then(() => undefined, asFailure);
    // A recovery frees the claim, and the attempt does not count.
    if (failure && this.halt.aborted) return;

    const write = (): Promise<boolean> => store.change((change) => this.conclude(change, delivery, failure));
    const counted = await insist(write, this.halt, log);
    if (!counted) return;
    if (!failure) return endWaits(store.db, { destination });
    metrics.deliveryRetries.inc({ destination });
    const err = failure.code === 'internal' ? failure.cause : undefined;
    log.warn({ jobId: job_id, destination, cause: failure.message, err }, 'delivery attempt failed');
  }

  /** False when the claim was lost. */
  private async conclude(change: Change, delivery: Delivery, failure?: ShortarcError): Promise<boolean> {
    const { job_id, destination, claim } = delivery;
    const policy = this.context.settings.delivery;
    const attempts = delivery.attempts + 1;
    const overdue = Date.now() - delivery.started_at >= policy.giveUpHours * HOUR_MS;
    const job = await change.lock('id', job_id);
    const { numUpdatedRows } = await change.db
      .updateTable('deliveries')
      .set({
        state: !failure ? 'delivered' : overdue ? 'failed' : 'pending',
        claim: null,
        attempts,
        last_error: failure?.message ?? null,
        ...(!failure && { delivered_at: Date.now() }),
        next_attempt_at: Date.now() + retryDelayMs(attempts, policy),
      })
      .where((row) => row.and({ job_id, destination, claim }))
      .executeTakeFirst();
    if (!job || numUpdatedRows === 0n) return false;
    if (!failure) change.journal(job);
    await endJobIfSettled(change, job);
    return true;
  }
}

function isDue(row: ExpressionBuilder<Tables, 'deliveries'>): Expression<SqlBool> {
  return row.and([
    row('state', '=', 'pending'),
    row('claim', 'is', null),
    row('next_attempt_at', '<=', Date.now()),
  ]);
}

async function endJobIfSettled(change: Change, job: Job): Promise<void> {
  const deliveries = await change.db
    .selectFrom('deliveries')
    .selectAll()
    .where('job_id', '=', job.id)
    .execute();
  if (deliveries.some(({ state }) => state === 'pending')) return;
  const causes = deliveries
    .filter(({ state }) => state === 'failed')
    .map(
      ({ destination, attempts, last_error }) => `${destination}, after ${attempts} attempts: ${last_error}`,
    );
  if (causes.length === 0) await change.move(job, 'done');
  else await change.fail(job, new ShortarcError('delivery-failed', `not delivered to ${causes.join('; ')}`));
}
