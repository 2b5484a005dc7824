import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';

const CHECK_MS = 250;
const INSIST_MS = 1000;

/**
 * Runs `work` with a signal that fires when `halt` does, or when the database says that the claim is lost.
 * That is how a cancel reaches the work, whichever process took the request.
 */
export async function whileClaimed<T>(
  stillClaimed: () => Promise<boolean>,
  halt: AbortSignal,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  halt.throwIfAborted();
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  let isChecking = false;
  // A database that does not answer has not taken the claim away.
  const check = async (): Promise<void> => {
    if (isChecking) return;
    isChecking = true;
    if (!(await stillClaimed().catch(() => true))) abort();
    isChecking = false;
  };
  const timer = setInterval(() => void check(), CHECK_MS);
  halt.addEventListener('abort', abort);
  try {
    return await work(controller.signal);
  } finally {
    clearInterval(timer);
    halt.removeEventListener('abort', abort);
  }
}

/** Repeats the write that ends a claim until it holds. A full disk or an outage then wastes no work. */
export async function insist<T>(write: () => Promise<T>, halt: AbortSignal, log: Logger): Promise<T> {
  for (;;) {
    try {
      return await write();
    } catch (error) {
      if (halt.aborted) throw error;
      log.error({ err: error }, 'the job store refused a write, which will be tried again');
      await sleep(INSIST_MS);
    }
  }
}
