import { ShortarcError } from '../../support/errors';
import { type Admission, admit, endPush, type Push } from './admit';
import { readPushed } from './arrival';
import type { Actor } from '../store/audit';
import { enqueue, judge } from './completeness';
import type { Context } from '../context';
import { asFailure, DatabaseOutage } from '../failure';
import type { Transfer } from '../ports';
import type { Change } from '../store/store';
import type { Database, Job } from '../store/tables';
import { announceTransfer, hasOpenTransfer } from './transfers';

interface Arriving extends Push {
  hasJob: boolean;
  lostInstance: boolean;
  hasPassedOver?: boolean;
}

const WARNINGS: Partial<Record<Admission['outcome'], string>> = {
  conflict: 'an instance came again with other bytes',
  repeat: 'a second exposure came under the same UIDs, and was given a job of its own',
  repaired: 'a resend replaced a damaged or missing file',
};

/** Gathers pushed instances into jobs. */
export class Intake {
  private readonly open = new Set<Arriving>();
  /** Ends that the database could not be told of. */
  private readonly unrecorded = new Set<Arriving>();
  /** Nobody could send before this, so earlier quiet is no sign that a series is whole, or abandoned. */
  private listeningSince = Date.now();

  constructor(private readonly context: Context) {}

  openTransfer(source: Push['source'], actor: Actor): Transfer {
    const claim = this.context.claims.take();
    const transfer = { source, actor, claim, exposures: new Map(), hasJob: false, lostInstance: false };
    this.open.add(transfer);
    return {
      accept: (path) => this.accept(transfer, path),
      refused: (cause) => {
        this.context.metrics.instances.inc({ outcome: 'refused' });
        // An image of a kind that cannot be read is no view of a scan that can.
        if (asFailure(cause).code !== 'unsupported-input') transfer.lostInstance = true;
      },
      passedOver: () => this.context.metrics.instances.inc({ outcome: 'no-projections' }),
      end: async (inGoodOrder) => {
        this.open.delete(transfer);
        transfer.lostInstance ||= !inGoodOrder;
        await this.recordEnd(transfer).catch(() => this.unrecorded.add(transfer));
      },
    };
  }

  /** Queues the series that have fallen quiet, and fails those that have waited too long. */
  async settle(): Promise<void> {
    const { store } = this.context;
    try {
      for (const transfer of this.unrecorded) await this.recordEnd(transfer);
      for (const transfer of this.open) if (!transfer.hasJob) await announceTransfer(store.db, transfer);
      for (const seen of await store.db
        .selectFrom('jobs')
        .selectAll()
        .where('state', '=', 'receiving')
        .execute()) {
        // Most wait on, and need no lock to tell.
        if (!(await this.nextStep(store.db, seen))) continue;
        await store.changeIfUnmoved(seen, async (change, job) =>
          (await this.nextStep(change.db, job))?.(change),
        );
      }
    } catch (error) {
      if (error instanceof DatabaseOutage) this.listeningSince = Date.now();
      throw error;
    }
  }

  private async nextStep(db: Database, job: Job): Promise<((change: Change) => Promise<Job>) | undefined> {
    const { settings } = this.context;
    const quietSeconds = (Date.now() - Math.max(job.changed_at, this.listeningSince)) / 1000;
    if (quietSeconds < settings.series.quietSeconds) return undefined;
    const verdict = await judge(db, settings, job);
    if (verdict.whole) return (change) => enqueue(change, settings, job, verdict.assumption);
    if (quietSeconds < settings.series.incompleteSeconds || (await hasOpenTransfer(db, job)))
      return undefined;
    const last = await judge(db, settings, job, { waitsNoLonger: true });
    return (change) =>
      last.whole ? enqueue(change, settings, job, last.assumption) : change.fail(job, last.failure);
  }

  private async accept(transfer: Arriving, path: string): Promise<void> {
    const { metrics, log } = this.context;
    try {
      metrics.instances.inc({ outcome: await this.take(transfer, path) });
    } catch (error) {
      if (error instanceof DatabaseOutage) throw error;
      const failure = asFailure(error);
      if (failure.code !== 'internal') throw failure;
      log.error({ err: error }, 'an instance could not be kept');
      throw new Error(failure.message, { cause: error });
    }
  }

  private async take(transfer: Arriving, path: string): Promise<string> {
    const { context } = this;
    const { source, actor } = transfer;
    const arrival = await readPushed(path, context.settings, source === 'store' ? actor.name : null);
    // A PACS that forwards a study stops at a refusal, or offers that instance for ever.
    if (typeof arrival === 'string') {
      if (arrival === 'no-projections' && !transfer.hasPassedOver)
        context.log.info({ sender: actor.name }, 'passing over instances that hold no projections');
      transfer.hasPassedOver ||= arrival === 'no-projections';
      return arrival;
    }
    const { job, outcome } = await context.store.change((change) =>
      admit(context, change, transfer, arrival),
    );
    if (outcome === 'other-patient') {
      throw new ShortarcError('mixed-series', 'its UIDs are those of another patient or study');
    }
    const warning = WARNINGS[outcome];
    if (warning) context.log.warn({ jobId: job.id }, warning);
    transfer.hasJob = true;
    return outcome;
  }

  private async recordEnd(transfer: Arriving): Promise<void> {
    await endPush(this.context, transfer, !transfer.lostInstance);
    this.unrecorded.delete(transfer);
    this.context.claims.release(transfer.claim);
  }
}
