/** What the blocks saw in the last few scans. Each new one goes through recent weights, so the pool follows them. */
import { on } from 'node:events';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import type { Network } from '../reconstruct/network/design';
import type { CtImages } from '../simulation/anatomy';
import type { Draw } from '../simulation/varied-case';
import { type ErrorCode, ShortarcError } from '../support/errors';
import { PACKAGE_ROOT } from '../support/product';
import type { Recipe } from './recipe';
import type { Replay } from './replay';

export interface Setup {
  series: readonly CtImages[];
  recipe: Recipe & Draw;
}

export interface Order {
  index: number;
  network: Network;
}

export type Answer = { replay: Replay } | { refusal: { code: ErrorCode; message: string } };

/** Scans differ tenfold in their work, so several are under way at once. */
const ORDERS_AHEAD = 3;

export class ReplayPool implements Replay {
  crops: Replay['crops'] = [];
  spectra: Replay['spectra'] = [];
  private readonly scans: Replay[] = [];
  private readonly worker: Worker;
  private readonly answers: AsyncIterator<Answer[]>;

  /** `network` is read whenever a scan is ordered. `next` is the number of the first scan. */
  constructor(
    private readonly setup: Setup,
    private readonly network: Network,
    private next: number,
  ) {
    this.worker = new Worker(join(PACKAGE_ROOT, 'dist', 'training', 'replay-worker.js'), {
      workerData: setup,
    });
    this.answers = on(this.worker, 'message');
    for (let k = 0; k < ORDERS_AHEAD; k++) this.order();
  }

  /** Takes in the next scan, for which the oldest makes room. */
  async renew(): Promise<void> {
    const [answer] = (await this.answers.next()).value as Answer[];
    if ('refusal' in answer) throw new ShortarcError(answer.refusal.code, answer.refusal.message);
    this.order();
    if (this.scans.push(answer.replay) > this.setup.recipe.poolScans) this.scans.shift();
    this.crops = this.scans.flatMap(({ crops }) => crops);
    this.spectra = this.scans.flatMap(({ spectra }) => spectra);
  }

  async close(): Promise<void> {
    await this.worker.terminate();
  }

  private order(): void {
    this.worker.postMessage({ index: this.next++, network: this.network } satisfies Order);
  }
}
