import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { Metrics } from '../metrics/metrics';
import { messageOf, ShortarcError } from '../support/errors';
import { VERSION } from '../support/product';
import type { Context } from './context';
import { Deliverer } from './delivery/deliverer';
import { Prober } from './delivery/prober';
import { isStoreDamage } from './failure';
import { Films } from './film/film';
import { Health, type Part } from './health';
import { Intake } from './intake/intake';
import { pullNext } from './intake/puller';
import { Claims } from './leases/claims';
import { Membership } from './leases/membership';
import { recover } from './leases/recovery';
import { createRelay } from './leases/relay';
import { Loop } from './loop';
import { observeMove } from './observe';
import type { Peers, Relay } from './ports';
import type { Settings } from './settings';
import { MIB } from './spool/space';
import { Spool } from './spool/spool';
import type { Backend } from './store/database/backend';
import { pairWithSpool } from './store/database/pairing';
import { openPostgres } from './store/database/postgres';
import { openSqlite } from './store/database/sqlite';
import { checkQueueRoom, JobStore, type Move } from './store/store';
import { reconcile, UNFINISHED } from './upkeep/reconcile';
import { applyRetention, DAY_MS } from './upkeep/retention';
import { reviveForRoom } from './upkeep/revive';
import { runNext } from './worker/runner';
import { Supervisor } from './worker/supervisor';

const POLL_MS = 1000;
const SLOW_POLL_MS = 60_000;
const STORE_CHECK_MS = 30_000;
/** A check of the store is followed by a rest of this many times its length. */
const STORE_CHECK_REST = 50;

/** The job system: its store, and the reconstructor and the loops that this process's role calls for. */
export class JobService {
  readonly intake: Intake;
  readonly films: Films;
  /** Present when there may be other gateways. */
  readonly relay?: Relay;
  private readonly supervisor?: Supervisor;
  private readonly deliverer?: Deliverer;
  private readonly health: Health;
  private readonly membership: Membership;
  private readonly heartbeat: Loop;
  private readonly loops: Partial<Record<Part, Loop>> = {};
  /** Ends the upkeep, at the start of a drain. */
  private readonly draining = new AbortController();
  /** Ends the jobs, at its deadline. */
  private readonly halt = new AbortController();
  private hasSeenEndedJobs = false;

  private constructor(
    readonly context: Context,
    private readonly backend: Backend,
  ) {
    const { settings, metrics, log } = context;
    const { loops } = this;
    const { signal } = this.halt;
    setMaxListeners(0, signal, this.draining.signal);
    const health = (this.health = new Health(metrics, log));
    backend.onDamage = (damage) => health.reportStore(damage);
    // A loop looks at least twice within the shortest time that it has to keep.
    const loop = (part: Part, step: () => Promise<void>, pollMs = POLL_MS, keptMs = Infinity): void => {
      loops[part] = new Loop(step, Math.max(20, Math.min(pollMs, keptMs / 2)), (error) =>
        health.report(part, error),
      );
    };

    this.intake = new Intake(context);
    this.films = new Films(context, this.draining.signal);
    this.relay = backend.shared ? createRelay(context) : undefined;
    const membership = (this.membership = new Membership(context));
    this.heartbeat = new Loop(
      () => membership.beat(),
      membership.intervalMs,
      (error) => health.report('heartbeat', error),
    );
    loop('recover', () => recover(context), membership.intervalMs);
    if (backend.findDamage) loop('store-check', () => this.checkStore(), STORE_CHECK_MS);
    if (settings.role !== 'gateway') {
      const supervisor = (this.supervisor = new Supervisor(
        { onReady: () => loops.run?.wake(), onCrash: () => metrics.engineCrashes.inc() },
        log,
        { engine: settings.engine, requireGpu: settings.requireGpu, metrics },
      ));
      loop('run', () => runNext(context, supervisor, signal));
    }
    if (settings.role !== 'worker') {
      const deliverer = (this.deliverer = new Deliverer(context, signal));
      const prober = new Prober(context);
      loop('settle', () => this.intake.settle(), POLL_MS, settings.series.quietSeconds * 1000);
      loop('pull', () => pullNext(context, signal));
      loop('deliver', () => deliverer.openLanes(), POLL_MS, settings.delivery.firstRetrySeconds * 1000);
      loop('probe', () => prober.probe(this.draining.signal), SLOW_POLL_MS);
      loop('retain', () => this.keepHouse(), SLOW_POLL_MS, settings.retention.fileDays * DAY_MS);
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
    const refuse = (error: unknown): never => {
      if (!isStoreDamage(error)) throw error;
      const remedy = 'move jobs.sqlite* away, and it is rebuilt from the job folders';
      throw new ShortarcError(
        'invalid-data-folder',
        `the job store in ${spool.root} is damaged (${messageOf(error)}): ${remedy}`,
      );
    };
    const backend = await (databaseUrl ? openPostgres(databaseUrl) : openSqlite(spool.databasePath)).catch(
      refuse,
    );
    if (backend.setAside)
      log.error(
        { setAside: backend.setAside },
        'the job store was damaged, and is being rebuilt from the job folders',
      );
    const store = new JobStore(backend, spool, (move) => service.onMove(move));
    const metrics = new Metrics();
    metrics.build.set({ version: VERSION }, 1);
    const context = { store, spool, claims, settings, peers, metrics, log, unaccounted: new Set<string>() };
    const service: JobService = new JobService(context, backend);
    try {
      await pairWithSpool(store.db, spool, backend.shared);
      // A store that is ours alone lists no process, so whatever the last one held is taken back at once.
      if (backend.shared) {
        await service.membership.beat();
        service.heartbeat.start();
      }
      // First, since a move would write an older state over the folder's.
      await reconcile(context, [...UNFINISHED, 'failed']);
      await recover(context);
      await spool.ballast.refill();
    } catch (error) {
      await service.close();
      refuse(error);
    }
    return service;
  }

  start(): void {
    this.supervisor?.start();
    for (const loop of Object.values(this.loops)) loop.start();
  }

  async checkReady(): Promise<void> {
    if (this.draining.signal.aborted)
      throw new ShortarcError('shutting-down', 'the service is finishing its work before it stops');
    const problem = this.supervisor?.problem;
    if (problem) throw new ShortarcError('engine-unavailable', problem);
    this.health.checkReady();
    await this.context.store.db.selectFrom('jobs').select('id').limit(1).execute();
  }

  checkQueueRoom(sender: string): Promise<void> {
    return checkQueueRoom(this.context.store.db, this.context.settings.limits, sender);
  }

  /** Finishes the running job and the deliveries that are due. After `graceMs` they are left for another process. */
  async drain(graceMs: number): Promise<void> {
    this.draining.abort();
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
    if (this.backend.shared) await this.membership.leave().catch((error: unknown) => this.giveUp(error));
    await this.backend.close();
  }

  private async checkStore(): Promise<void> {
    const [{ signal }, startMs] = [this.draining, performance.now()];
    try {
      this.health.reportStore(await this.backend.findDamage?.(signal));
      const restMs = (performance.now() - startMs) * STORE_CHECK_REST - STORE_CHECK_MS;
      if (restMs > 0) await sleep(restMs, undefined, { signal });
    } catch (error) {
      if (!signal.aborted) throw error;
    }
  }

  private async keepHouse(): Promise<void> {
    const [{ context }, { signal }] = [this, this.draining];
    await applyRetention(context, signal);
    await context.spool.ballast.refill();
    await reviveForRoom(context);
    // There may be too many of these for the start to wait for.
    if (!this.hasSeenEndedJobs) await reconcile(context, ['done'], signal);
    this.hasSeenEndedJobs = true;
  }

  private giveUp(error: unknown): void {
    this.context.log.warn({ err: error }, 'stopping without the job store: another process will take over');
  }

  private onMove(move: Move): void {
    observeMove(this.context, move);
    for (const name of ['pull', 'run', 'deliver'] as const) this.loops[name]?.wake();
  }
}
