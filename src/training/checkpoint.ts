/** The state of a training run, saved often enough that little is lost when it stops. */
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import type { CtImages } from '../simulation/anatomy';
import { ShortarcError } from '../support/errors';

const FILE = 'checkpoint.bin';
const SAVE_EVERY_MS = 30_000;

export interface Saved {
  formatVersion: number;
  /** What must not change between sittings. */
  identity: string;
}

export class Checkpoint<State extends Saved> {
  readonly state: State;
  private readonly path: string;
  private savedAtMs = Date.now();

  /** It takes up what the folder holds, or else starts from `fresh`. */
  constructor(
    private readonly folder: string,
    fresh: State,
  ) {
    this.path = join(folder, FILE);
    this.state = existsSync(this.path) ? (deserialize(readFileSync(this.path)) as State) : fresh;
    if (this.state.formatVersion !== fresh.formatVersion || this.state.identity !== fresh.identity) {
      throw new ShortarcError(
        'invalid-option',
        `${this.path} is from another recipe, other CT or a newer Shortarc: choose another folder`,
      );
    }
  }

  get isDue(): boolean {
    return Date.now() - this.savedAtMs > SAVE_EVERY_MS;
  }

  save(): void {
    mkdirSync(this.folder, { recursive: true });
    writeFileSync(`${this.path}.part`, serialize(this.state), { flush: true });
    renameSync(`${this.path}.part`, this.path);
    this.savedAtMs = Date.now();
  }
}

export function fingerprint(series: readonly CtImages[]): string {
  return series.reduce((hash, { hu }) => hash.update(hu), createHash('sha256')).digest('hex');
}
