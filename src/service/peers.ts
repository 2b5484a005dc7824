import type { Peer as Port } from '../jobs/ports';
import { requestCommitment } from '../pacs/commitment/request';
import type { Peer } from '../pacs/peer';
import { echo, send } from '../pacs/peers';
import { pull } from '../pacs/pull/pull';
import type { Receiver } from '../pacs/receive/receiver';
import type { Landing } from '../pacs/types';

/** A configured peer as the jobs see it. Moved instances and commitment reports come back through `receiver`. */
export function portOf(peer: Peer, aeTitle: string, { moves, reports }: Receiver, landing: Landing): Port {
  const dimse = peer.protocol === 'dicomweb' ? undefined : peer;
  return {
    aeTitle: dimse?.aeTitle,
    echo: () => echo(peer, { aeTitle }),
    store: (paths, signal) => send(peer, paths, { aeTitle, signal }),
    commit: dimse?.storageCommitment
      ? (paths, signal) => requestCommitment(dimse, paths, { aeTitle, signal, reports })
      : undefined,
    pull: (query, signal) => pull(peer, query, { aeTitle, signal, moves, landing }),
  };
}
