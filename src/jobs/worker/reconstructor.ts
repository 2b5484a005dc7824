/** The reconstructor: one task at a time, for as long as the service lives. */
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { loadAddon } from '../../engines/cpu/addon';
import { requireGpu, selectEngine, tensorMeter } from '../../engines/select';
import { messageOf } from '../../support/errors';
import { asFailure } from '../failure';
import type { ReconstructorMessage, Launch, Task } from './messages';
import { runTask } from './task';

const PROGRESS_STEP = 0.01;

function tell(message: ReconstructorMessage): void {
  process.send?.(message);
}

async function answer(task: Task, tellMemory: () => void): Promise<void> {
  let told = 0;
  const onProgress = (fraction: number): void => {
    if (fraction < told + PROGRESS_STEP) return;
    tellMemory();
    tell({ type: 'progress', fraction: (told = fraction) });
  };
  try {
    tell({ type: 'done', result: await runTask(task, onProgress).finally(tellMemory) });
  } catch (error) {
    const { code, message } = asFailure(error);
    tell({ type: 'failed', code, message, stack: error instanceof Error ? error.stack : undefined });
  }
}

async function serve(launch: Launch): Promise<void> {
  // Step sizes and the geometry check need the addon under either engine.
  loadAddon();
  const selection = await selectEngine(launch.engine, launch.requireGpu);
  if (launch.requireGpu) requireGpu(selection);
  const tensorBytes = await tensorMeter(selection);
  const tellMemory = (): void =>
    tell({ type: 'memory', tensorBytes: tensorBytes(), residentBytes: process.memoryUsage.rss() });
  process.on('message', (task: Task) => {
    // Left to choose again, `auto` would fall back to the processor when the card has gone.
    if (launch.requireGpu) Object.assign(task.options, { engine: selection.engine, requireGpu: true });
    void answer(task, tellMemory);
  });
  tellMemory();
  tell({ type: 'ready', selection });
}

const launch = JSON.parse(process.argv[2]) as Launch;
new Worker(join(__dirname, 'watchdog.js'), { workerData: launch.servicePid });
// A terminal or a service manager signals the whole group, and a drain needs the reconstructor to go on.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => undefined);
serve(launch).catch((error: unknown) => tell({ type: 'unfit', problem: messageOf(error) }));
