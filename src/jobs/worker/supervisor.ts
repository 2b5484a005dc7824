import { type ChildProcess, fork } from 'node:child_process';
import { join } from 'node:path';
import type { Logger } from 'pino';
import type { EngineChoice } from '../../engines/select';
import type { EngineMetrics } from '../../metrics/engine-metrics';
import type { Metrics } from '../../metrics/metrics';
import { ShortarcError } from '../../support/errors';
import { PACKAGE_ROOT } from '../../support/product';
import type { ReconstructorMessage, Launch, Task, TaskResult } from './messages';

const RECONSTRUCTOR_SCRIPT = join(PACKAGE_ROOT, 'dist', 'jobs', 'worker', 'reconstructor.js');
const FIRST_RESTART_MS = 250;
const LONGEST_RESTART_MS = 30_000;
const FAILED_STARTS_WHEN_BROKEN = 3;
/** A process that has grown by this much is replaced, once it has had no task for this long. */
const GROWN_BYTES = 2 ** 27;
const IDLE_MS = 10_000;

export interface SupervisorOptions {
  /** Defaults to `auto`. */
  engine?: EngineChoice;
  /** Take no task unless the engine is on a GPU. */
  requireGpu?: boolean;
  metrics?: Metrics;
}

interface Running {
  onProgress(fraction: number): void;
  resolve(result: TaskResult): void;
  reject(error: unknown): void;
}

/** Keeps one reconstructor alive, and gives it one task at a time. */
export class Supervisor {
  private child?: ChildProcess;
  private closed?: Promise<void>;
  private restart?: NodeJS.Timeout;
  private running?: Running;
  private started = false;
  private stopped = false;
  private failedStarts = 0;
  private whyUnfit?: string;
  private metrics?: EngineMetrics;
  private residentBytes = { fresh: 0, now: 0 };
  private idleSince = 0;
  /** Set when we end the process ourselves: what its task is rejected with. */
  private ending?: { reason: unknown };

  constructor(
    private readonly events: { onReady(): void; onCrash(): void },
    private readonly log: Logger,
    private readonly options: SupervisorOptions = {},
  ) {
    if (options.requireGpu) this.whyUnfit = 'requireGpu is set, and the engine is still looking for a GPU';
  }

  get idle(): boolean {
    return this.started && !this.running && !this.ending;
  }

  get pid(): number | undefined {
    return this.child?.pid;
  }

  /** Why the service is not ready. A restart after a crash or a cancel is no reason. */
  get problem(): string | undefined {
    return this.whyUnfit;
  }

  start(): void {
    const { engine = 'auto', requireGpu = false, metrics } = this.options;
    this.metrics = metrics?.forEngine();
    const launch: Launch = { servicePid: process.pid, engine, requireGpu };
    const child = fork(RECONSTRUCTOR_SCRIPT, [JSON.stringify(launch)], {
      env: process.env,
      execArgv: [],
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    this.child = child;
    child.on('message', (message: ReconstructorMessage) => this.onMessage(message));
    child.on('error', (error) => this.log.error({ err: error }, 'the reconstructor cannot be reached'));
    this.closed = new Promise((resolve) => {
      child.once('close', (code, signal) => resolve(this.onClose(signal ?? `exit code ${code}`)));
    });
  }

  /** Call when idle. An abort rejects with its reason, once the process can write no more. */
  async run(task: Task, onProgress: (fraction: number) => void, signal: AbortSignal): Promise<TaskResult> {
    signal.throwIfAborted();
    if (!this.idle) throw new ShortarcError('engine-crashed', 'the reconstructor died as the job began');
    const abort = (): void => this.end(signal.reason);
    signal.addEventListener('abort', abort);
    try {
      const result = new Promise<TaskResult>((resolve, reject) => {
        this.running = { onProgress, resolve, reject };
        this.child?.send(task);
      });
      void this.metrics?.watchJob(result);
      return await result;
    } finally {
      signal.removeEventListener('abort', abort);
      this.running = undefined;
      this.idleSince = Date.now();
    }
  }

  /** Call when there is no task. Neither the engines nor the allocator give memory back, but a process that ends does. */
  rest(): void {
    const { fresh, now } = this.residentBytes;
    if (!this.idle || now - fresh < GROWN_BYTES || Date.now() - this.idleSince < IDLE_MS) return;
    this.log.info({ residentBytes: now }, 'replacing the idle reconstructor to give its memory back');
    this.end(undefined);
  }

  async stop(): Promise<void> {
    this.stopped = true;
    clearTimeout(this.restart);
    this.end(new ShortarcError('shutting-down', 'the service is stopping'));
    await this.closed;
  }

  // Native code cannot be interrupted, so the only way to stop a task is to end its process.
  private end(reason: unknown): void {
    this.ending ??= { reason };
    this.child?.kill('SIGKILL');
  }

  private onMessage(message: ReconstructorMessage): void {
    if (this.ending) return;
    switch (message.type) {
      case 'ready':
        [this.started, this.failedStarts, this.whyUnfit] = [true, 0, undefined];
        this.residentBytes.fresh = this.residentBytes.now;
        this.log.info({ enginePid: this.child?.pid, ...message.selection }, 'engine ready');
        return this.events.onReady();
      case 'unfit':
        // TensorFlow looks for cards only as it loads, so trying again takes a new process.
        this.failedStarts++;
        this.whyUnfit = message.problem;
        this.log.error({ cause: message.problem }, 'the engine cannot take jobs');
        return this.end(new ShortarcError('engine-unavailable', message.problem));
      case 'memory':
        this.residentBytes.now = message.residentBytes;
        return this.metrics?.tensorBytes.set(message.tensorBytes);
      case 'progress':
        return this.running?.onProgress(message.fraction);
      case 'done':
        return this.running?.resolve(message.result);
      case 'failed': {
        const failure = new ShortarcError(message.code, message.message);
        if (message.code !== 'internal') return this.running?.reject(failure);
        // After a fault that nobody foresaw, such as a card that has failed, the next job gets a fresh process.
        this.log.error({ stack: message.stack }, 'unexpected fault in the reconstructor');
        return this.end(failure);
      }
    }
  }

  private onClose(cause: string): void {
    const { ending, started } = this;
    [this.ending, this.started] = [undefined, false];
    this.metrics?.tensorBytes.set(0);
    if (!ending) {
      if (!started) this.failedStarts++;
      if (this.failedStarts >= FAILED_STARTS_WHEN_BROKEN)
        this.whyUnfit = `the reconstructor does not start (${cause}): see the log`;
      this.log.error({ cause }, 'the reconstructor died');
      this.events.onCrash();
    }
    this.running?.reject(
      ending ? ending.reason : new ShortarcError('engine-crashed', `the reconstructor died (${cause})`),
    );
    if (this.stopped) return;
    const waitMs = Math.min(LONGEST_RESTART_MS, FIRST_RESTART_MS * (2 ** this.failedStarts - 1));
    this.restart = setTimeout(() => this.start(), waitMs);
  }
}
