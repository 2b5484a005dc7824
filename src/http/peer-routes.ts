import { endWaits } from '../jobs/delivery/plan';
import type { PeerClient } from '../jobs/ports';
import type { JobService } from '../jobs/service';
import { ShortarcError } from '../support/errors';
import type { Route } from './route';

export interface PeerView {
  name: string;
  protocol: 'dimse' | 'dicomweb';
  aeTitle?: string;
}

export interface EchoView {
  answered: boolean;
  seconds: number;
  error?: string;
}

export function peerRoutes({ context: { peers, store } }: JobService): Route[] {
  // Callers share an echo that is under way, so that a silent peer is not left with an association for each.
  const underWay = new Map<PeerClient, Promise<EchoView>>();
  return [
    {
      method: 'get',
      path: '/peers',
      scope: 'read',
      handle: (_request, response) => {
        const views = [...peers].map(([name, { aeTitle }]): PeerView => ({
          name,
          protocol: aeTitle ? 'dimse' : 'dicomweb',
          aeTitle,
        }));
        response.json({ peers: views });
      },
    },
    {
      method: 'post',
      path: '/peers/{name}/echo',
      scope: 'manage',
      handle: async ({ params }, response) => {
        const peer = peers.get(params.name);
        if (!peer) throw new ShortarcError('not-found', 'no peer of that name is configured');
        // The peer's own time-out ends the wait, and may be longer than that of an idle connection.
        response.setTimeout(0);
        const outcome = underWay.get(peer) ?? echo(peer).finally(() => underWay.delete(peer));
        underWay.set(peer, outcome);
        if ((await outcome).answered) await endWaits(store.db, params.name);
        response.json(await outcome);
      },
    },
  ];
}

async function echo(peer: PeerClient): Promise<EchoView> {
  const startMs = performance.now();
  const error = await peer.echo().then(
    () => undefined,
    (fault: unknown) => {
      if (fault instanceof ShortarcError) return fault.message;
      throw fault;
    },
  );
  return { answered: error === undefined, seconds: (performance.now() - startMs) / 1000, error };
}
