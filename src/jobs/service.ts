import { setMaxListeners } from 'node:events';
import type { Logger } from 'pino';
import { Metrics } from '../metrics/metrics';
import { ShortarcError } from '../support/errors';
import { VERSION } from '../support/product';
import { Claims } from './leases/claims';
import type { Context } from './context';
import { pairWithSpool } from './store/database/pairing';
import { openPostgres } from './store/database/postgres';
import { openSqlite } from './store/database/sqlite';
import { Deliverer } from './delivery/deliverer';
import { Supervisor } from './worker/supervisor';
import { Intake } from './intake/intake';
import { Loop } from './loop';
import { Membership } from './leases/membership';
import { observeMove } from './observe';
import type { Peers, Relay } from './ports';
import { pullNext } from './intake/puller';
import { recover } from './leases/recovery';
import { createRelay } from './leases/relay';
import { applyRetention, DAY_MS } from './spool/retention';
import { runNext } from './worker/runner';
import type { Settings } from './settings';
import { Spool } from './spool/spool';
import { checkQueueRoom, JobStore, type Move } from './store/store';

const MIB = 2 ** 20;
const POLL_MS = 1000;
const RETENTION_POLL_MS = 60_000;

type LoopName = 'recover' | 'run' | 'settle' | 'pull' | 'deliver' | 'retain';

/** The job system: its store, and the reconstructor and the loops that this process's role calls for. */
export class JobService {
  readonly intake: Intake;
  /** Present when there may be other gateways. */
  readonly relay?: Relay;
  private readonly supervisor?: Supervisor;
  private readonly deliverer?: Deliverer;
  private readonly membership: Membership;
  private readonly heartbeat: Loop;
  private readonly loops: Partial<Record<LoopName, Loop>> = {};
  private readonly halt = new AbortController();
  private draining = false;

  private constructor(
    readonly context: Context,
    private readonly shared: boolean,
  ) {
    const { settings, metrics, log } = context;
    const { loops } = this;
    const { signal } = this.halt;
    setMaxListeners(0, signal);
    // A loop looks at least twice within the shortest time that it has to keep.
    const loop = (step: () => Promise<void>, keptMs = Infinity, pollMs = POLL_MS): Loop =>
      new Loop(step, Math.max(20, Math.min(pollMs, keptMs / 2)), log);

    this.intake = new Intake(context);
    this.relay = shared ? createRelay(context) : undefined;
    this.membership = new Membership(context);
    this.heartbeat = new Loop(() => this.membership.beat(), this.membership.intervalMs, log);
    loops.recover = new Loop(() => recover(context), this.membership.intervalMs, log);
    if (settings.role !== 'gateway') {
      const supervisor = (this.supervisor = new Supervisor(
        { onReady: () => loops.run?.wake(), onCrash: () => metrics.engineCrashes.inc() },
        log,
        { engine: settings.engine, requireGpu: settings.requireGpu, metrics },
      ));
      loops.run = loop(() => runNext(context, supervisor, signal));
    }
    if (settings.role !== 'worker') {
      const deliverer = (this.deliverer = new Deliverer(context, signal));
      loops.settle = loop(() => this.intake.settle(), settings.series.quietSeconds * 1000);
      loops.pull = loop(() => pullNext(context, signal));
      loops.deliver = loop(() => deliverer.openLanes(), settings.delivery.firstRetrySeconds * 1000);
      loops.retain = loop(
        () => applyRetention(context),
        settings.retention.fileDays * DAY_MS,
        RETENTION_POLL_MS,
      );
    }
  }

  /** Scans can then be received, but none moves on before `start`. Without a URL, the store is SQLite. */
  static async open(
    dataDir: string,
    settings: Settings,
    peers: Peers,
    log: Logger,
    databaseUrl?: string,
  ): Promise<JobService> {
    const claims = new Claims();
    const spool = await Spool.open(dataDir, settings.limits.diskReserveMiB * MIB, claims.processId);
    const { db, queue, shared } = await (databaseUrl
      ? openPostgres(databaseUrl)
      : openSqlite(spool.databasePath));
    const store = new JobStore(db, queue, (move) => service.onMove(move));
    const metrics = new Metrics();
    metrics.build.set({ version: VERSION }, 1);
    const service: JobService = new JobService(
      { store, spool, claims, settings, peers, metrics, log },
      shared,
    );
    try {
      await pairWithSpool(db, spool);
      // A store that is ours alone lists no process, so whatever the last one held is taken back at once.
      if (shared) await service.membership.beat();
      await recover(service.context);
    } catch (error) {
      await service.close();
      throw error;
    }
    if (shared) service.heartbeat.start();
    return service;
  }

  start(): void {
    this.supervisor?.start();
    for (const loop of Object.values(this.loops)) loop.start();
  }

  async checkReady(): Promise<void> {
    if (this.draining)
      throw new ShortarcError('shutting-down', 'the service is finishing its work before it stops');
    const problem = this.supervisor?.problem;
    if (problem) throw new ShortarcError('engine-unavailable', problem);
    await this.context.store.db.selectFrom('jobs').select('id').limit(1).execute();
  }

  checkQueueRoom(): Promise<void> {
    return checkQueueRoom(this.context.store.db, this.context.settings.limits.queuedJobs);
  }

  /** Finishes the running job and the deliveries that are due. After `graceMs` they are left for another process. */
  async drain(graceMs: number): Promise<void> {
    this.draining = true;
    const deadline = setTimeout(() => this.halt.abort(), graceMs);
    try {
      const { deliver, ...others } = this.loops;
      await Promise.all(Object.values(others).map((loop) => loop.stop()));
      await Promise.all([this.supervisor?.stop(), deliver?.stop()]);
      await this.deliverer?.drain().catch((error: unknown) => this.giveUp(error));
    } finally {
      clearTimeout(deadline);
    }
  }

  /** Call after `drain`, when no request can reach the store any more. */
  async close(): Promise<void> {
    await this.heartbeat.stop();
    if (this.shared) await this.membership.leave().catch((error: unknown) => this.giveUp(error));
    await this.context.store.db.destroy();
  }

  private giveUp(error: unknown): void {
    this.context.log.warn({ err: error }, 'stopping without the job store: another process will take over');
  }

  private onMove(move: Move): void {
    observeMove(this.context, move);
    for (const name of ['pull', 'run', 'deliver'] as const) this.loops[name]?.wake();
  }
}
