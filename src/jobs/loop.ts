import { setImmediate } from 'node:timers/promises';

const BREATH_MS = 10;
let lastBreathMs = 0;

/** Lets the ports have their turn, if they have not been given one for a while. */
export async function breathe(): Promise<void> {
  if (performance.now() - lastBreathMs < BREATH_MS) return;
  await setImmediate();
  lastBreathMs = performance.now();
}

/** Runs a step at an interval, or at once when woken. Steps never overlap, and one that throws is run again. */
export class Loop {
  private stopped = false;
  private woken = false;
  private interrupt?: () => void;
  private finished?: Promise<void>;

  constructor(
    private readonly step: () => Promise<void>,
    private readonly intervalMs: number,
    /** Told how each step ended. */
    private readonly onEnded: (error?: unknown) => void,
  ) {}

  start(): void {
    this.finished = this.run();
  }

  wake(): void {
    this.woken = true;
    this.interrupt?.();
  }

  /** Resolves when the step under way has ended. */
  async stop(): Promise<void> {
    this.stopped = true;
    this.interrupt?.();
    await this.finished;
  }

  private async run(): Promise<void> {
    while (!this.stopped) {
      this.woken = false;
      await this.step().then(
        () => this.onEnded(),
        (error: unknown) => {
          this.onEnded(error);
          this.woken = false;
        },
      );
      if (this.stopped) return;
      await new Promise<void>((resume) => {
        const timer = setTimeout(resume, this.woken ? 0 : this.intervalMs);
        this.interrupt = () => {
          clearTimeout(timer);
          resume();
        };
      });
    }
  }
}
