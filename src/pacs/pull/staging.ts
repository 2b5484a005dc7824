import { rename, rm } from 'node:fs/promises';
import { ShortarcError } from '../../support/errors';
import { checkLimit, LIMITS } from '../../support/limits';
import { readIdentity } from '../part10';
import type { Landing } from '../types';

export interface FoundSeries {
  studyUid: string;
  seriesUid: string;
  /** Not every PACS says. */
  instanceCount?: number;
}

/** The instances of a series that is being pulled, until it is known to be whole. */
export class Staging {
  private readonly pathByInstanceUid = new Map<string, string>();
  private discarded = false;

  constructor(
    readonly series: FoundSeries,
    readonly landing: Landing,
  ) {}

  get paths(): string[] {
    return [...this.pathByInstanceUid.values()];
  }

  /** Moves the file away. Of an instance that comes twice, the first is kept. */
  async add(source: string): Promise<void> {
    const { studyUid, seriesUid, sopInstanceUid } = await readIdentity(source);
    if (studyUid !== this.series.studyUid || seriesUid !== this.series.seriesUid) {
      throw new ShortarcError('mixed-series', 'the PACS sent an instance of another study or series');
    }
    if (this.pathByInstanceUid.has(sopInstanceUid)) return;
    checkLimit('instances of a series', this.pathByInstanceUid.size + 1, LIMITS.views);
    const path = this.landing.incomingPath();
    await rename(source, path);
    if (!this.discarded && !this.pathByInstanceUid.has(sopInstanceUid))
      this.pathByInstanceUid.set(sopInstanceUid, path);
    else await rm(path);
  }

  async discard(): Promise<void> {
    this.discarded = true;
    for (const path of this.paths) await rm(path, { force: true });
  }
}
