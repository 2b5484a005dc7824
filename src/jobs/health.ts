import type { Logger } from 'pino';
import type { Metrics } from '../metrics/metrics';
import { ShortarcError } from '../support/errors';
import { asFailure, DatabaseOutage } from './failure';

/** The job store, or one of the loops. */
export type Part =
  | 'store'
  | 'store-check'
  | 'heartbeat'
  | 'recover'
  | 'run'
  | 'settle'
  | 'pull'
  | 'deliver'
  | 'probe'
  | 'retain';

/** Without these, no scan gets through. */
const VITAL: Partial<Record<Part, string>> = {
  store: 'the job store is damaged',
  run: 'no job can be taken from the queue',
  settle: 'no series can be queued',
  deliver: 'no delivery can be started',
};

/** What keeps failing in this process, for readiness, the log and the metrics. */
export class Health {
  private readonly broken = new Set<Part>();

  constructor(
    private readonly metrics: Metrics,
    private readonly log: Logger,
  ) {}

  /** Call at the end of each step of a loop, with its error if it had one. */
  report(part: Part, error?: unknown): void {
    if (error !== undefined)
      this.log.error({ part, err: error }, 'background work failed and will be tried again');
    this.metrics.failing.set({ part }, error === undefined ? 0 : 1);
    // Readiness asks the database itself. On a full disk, jobs must still be within reach to be deleted.
    const passes = error instanceof DatabaseOutage || asFailure(error).code === 'disk-full';
    if (error === undefined || passes) this.broken.delete(part);
    else this.broken.add(part);
  }

  reportStore(damage?: string): void {
    if (damage === undefined) return this.report('store');
    if (!this.broken.has('store'))
      this.log.error({ cause: damage }, 'the job store is damaged: see docs/backup.md');
    this.metrics.failing.set({ part: 'store' }, 1);
    this.broken.add('store');
  }

  checkReady(): void {
    for (const [part, problem] of Object.entries(VITAL)) {
      if (this.broken.has(part as Part))
        throw new ShortarcError('database-unavailable', `${problem}: see the log`);
    }
  }
}
