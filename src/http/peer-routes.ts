import { endWaits } from '../jobs/delivery/plan';
import type { PeerClient } from '../jobs/ports';
import type { JobService } from '../jobs/service';
import { audit } from '../jobs/store/audit';
import { scanQuerySchema } from '../pacs/pull/query';
import { ShortarcError } from '../support/errors';
import { actorOf } from './access';
import { readJsonBody } from './json-body';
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
        const peer = peers.get(params.name) ?? noSuchPeer();
        // The peer's own time-out ends the wait, and may be longer than that of an idle connection.
        response.setTimeout(0);
        const outcome = underWay.get(peer) ?? echo(peer).finally(() => underWay.delete(peer));
        underWay.set(peer, outcome);
        if ((await outcome).answered) await endWaits(store.db, { destination: params.name });
        response.json(await outcome);
      },
    },
    {
      method: 'post',
      path: '/peers/{name}/search',
      // It shows patients who have no job here.
      scope: 'manage',
      handle: async (request, response) => {
        const { name } = request.params;
        const peer = peers.get(name) ?? noSuchPeer();
        const query = await readJsonBody(request, scanQuerySchema);
        await store.change(({ db }) => audit(db, actorOf(response), 'searched', undefined, `peer ${name}`));
        const callerLeft = new AbortController();
        response.setTimeout(0).once('close', () => callerLeft.abort());
        response.json(await peer.search(query, callerLeft.signal));
      },
    },
  ];
}

function noSuchPeer(): never {
  throw new ShortarcError('not-found', 'no peer of that name is configured');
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
