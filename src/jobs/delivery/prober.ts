import type { Context } from '../context';
import { endWaits } from './plan';

/** Echoes the destinations that deliveries wait for, since by then the next attempt may be hours away. */
export class Prober {
  /** Those that answered last time. One that answers and yet refuses slices is left to the back-off. */
  private readonly answering = new Set<string>();

  constructor(private readonly context: Context) {}

  async probe(stop: AbortSignal): Promise<void> {
    const { store, peers } = this.context;
    const rows = await store.db
      .selectFrom('deliveries')
      .select('destination')
      .distinct()
      .where('state', '=', 'pending')
      .where('attempts', '>', 0)
      .execute();
    const awaited = new Set(rows.map(({ destination }) => destination));
    await Promise.all(
      [...peers].map(async ([name, peer]) => {
        const answers =
          awaited.has(name) &&
          (await peer.echo(stop).then(
            () => true,
            () => false,
          ));
        if (!answers) return void this.answering.delete(name);
        if (!this.answering.has(name)) await endWaits(store.db, { destination: name });
        this.answering.add(name);
      }),
    );
  }
}
