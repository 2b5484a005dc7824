import { setTimeout as sleep } from 'node:timers/promises';
import type { Mailbox, Relay } from '../../jobs/ports';
import { ShortarcError } from '../../support/errors';
import { readIdentity } from '../part10';
import type { Staging } from './staging';

const TURN_POLL_MS = 500;

interface Move {
  sourceAe: string;
  staging: Staging;
  ended: Promise<unknown>;
}

/**
 * The C-MOVEs that we have asked for. Their instances come through the receiver like any push, and are held
 * aside here, so that a move that fails half way starts no job.
 */
export class Moves {
  private readonly bySeriesUid = new Map<string, Move>();

  constructor(
    private readonly ownAe: string,
    private readonly relay?: Relay,
  ) {}

  /** Runs `move` with its series going to `staging`. Moves of one series take turns. */
  async during<Result>(
    staging: Staging,
    sourceAe: string,
    move: () => Promise<Result>,
    signal?: AbortSignal,
  ): Promise<Result> {
    const { seriesUid } = staging.series;
    const mailbox = await this.awaitTurn(seriesUid, sourceAe, signal);
    try {
      for (let earlier; (earlier = this.bySeriesUid.get(seriesUid));) await earlier.ended;
      const running = move().finally(() => this.bySeriesUid.delete(seriesUid));
      this.bySeriesUid.set(seriesUid, { sourceAe, staging, ended: running.catch(() => undefined) });
      const result = await running;
      for (const path of (await mailbox?.files()) ?? []) await staging.add(path);
      return result;
    } finally {
      await mailbox?.close();
    }
  }

  /** Takes a received file if it belongs to a move of ours, or of another gateway. */
  async divert(path: string, senderAe: string, moveOriginatorAe?: string): Promise<boolean> {
    const askedByUs = moveOriginatorAe === this.ownAe;
    if (!askedByUs && this.bySeriesUid.size === 0 && !this.relay) return false;
    const { seriesUid } = await readIdentity(path);
    const move = this.bySeriesUid.get(seriesUid);
    // A scanner that pushes the same series meanwhile is promised more than staging gives.
    if (move && (askedByUs || senderAe === move.sourceAe)) {
      await move.staging.add(path);
      return true;
    }
    if (await this.relay?.postFile(seriesUid, path, askedByUs ? undefined : senderAe)) return true;
    if (askedByUs) throw new ShortarcError('unsupported-input', 'no pull is waiting for this series');
    return false;
  }

  private async awaitTurn(
    seriesUid: string,
    sourceAe: string,
    signal?: AbortSignal,
  ): Promise<Mailbox | undefined> {
    if (!this.relay) return undefined;
    for (;;) {
      const mailbox = await this.relay.open(seriesUid, sourceAe);
      if (mailbox) return mailbox;
      await sleep(TURN_POLL_MS, undefined, { signal });
    }
  }
}
