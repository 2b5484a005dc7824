import { ShortarcError } from '../../support/errors';
import type { Context } from '../context';
import { ownModels } from '../models';
import type { Settings } from '../settings';

const BEATS_PER_LEASE = 6;

/** For how long another process has been seen to stay at one count of beats. */
interface Silence {
  beats: number;
  ms: number;
}

/**
 * Keeps this process on the list of the living, and strikes off those that fall silent. Silence is counted in
 * our own beats, so neither a wrong clock nor an outage of the database makes anyone look dead.
 */
export class Membership {
  readonly intervalMs: number;
  private silences = new Map<string, Silence>();
  private models?: string;

  constructor(private readonly context: Context) {
    this.intervalMs = (context.settings.limits.leaseSeconds * 1000) / BEATS_PER_LEASE;
  }

  async beat(): Promise<void> {
    const { store, claims, settings, log } = this.context;
    const earlier = this.silences;
    // A beat that fails starts every count again.
    this.silences = new Map();
    await store.db
      .insertInto('processes')
      .values({
        id: claims.processId,
        beats: 0,
        lease_ms: settings.limits.leaseSeconds * 1000,
        models: (this.models ??= modelsToList(settings)),
      })
      .onConflict((conflict) =>
        conflict.column('id').doUpdateSet((row) => ({ beats: row('processes.beats', '+', 1) })),
      )
      .execute();

    const others = store.db.selectFrom('processes').selectAll().where('id', '!=', claims.processId);
    for (const { id, beats, lease_ms } of await others.execute()) {
      const last = earlier.get(id);
      const ms = last?.beats === beats ? last.ms + this.intervalMs : 0;
      this.silences.set(id, { beats, ms });
      if (ms < lease_ms) continue;
      const silent = store.db.deleteFrom('processes').where((row) => row.and({ id, beats }));
      if ((await silent.executeTakeFirst()).numDeletedRows > 0)
        log.warn({ silentProcessId: id }, 'a process fell silent, and its work will be taken over');
    }
  }

  /** Whatever it still holds is taken over without the wait for its lease. */
  async leave(): Promise<void> {
    const { store, claims } = this.context;
    await store.db.deleteFrom('processes').where('id', '=', claims.processId).execute();
  }
}

// A damaged model fails the jobs that need it, and must not stop the heartbeat.
function modelsToList(settings: Settings): string {
  try {
    return JSON.stringify(settings.role === 'gateway' ? [] : ownModels(settings));
  } catch (error) {
    if (error instanceof ShortarcError) return '[]';
    throw error;
  }
}
