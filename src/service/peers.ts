import type { Logger } from 'pino';
import type { PeerClient } from '../jobs/ports';
import { requestCommitment } from '../pacs/commitment/request';
import { queryClientOf } from '../pacs/dimse/native';
import type { Peer } from '../pacs/peer';
import { echo, send } from '../pacs/peers';
import { archiveOf, pull } from '../pacs/pull/pull';
import { searchScans } from '../pacs/pull/search';
import type { Receiver } from '../pacs/receive/receiver';
import type { Landing } from '../pacs/types';

/** A configured peer as the jobs see it. Moved instances and commitment reports come back through `receiver`. */
export function clientOf(
  peer: Peer,
  aeTitle: string,
  { moves, reports }: Receiver,
  landing: Landing,
  log: Logger,
): PeerClient {
  const dimse = peer.protocol === 'dicomweb' ? undefined : peer;
  // A client that cannot be had stops the start, not the first pull.
  if (dimse) queryClientOf(dimse, landing);
  const onClient = (client: string): void => log.info({ client }, 'pulling');
  return {
    aeTitle: dimse?.aeTitle,
    echo: (signal) => echo(peer, { aeTitle, signal }),
    store: (paths, signal) => send(peer, paths, { aeTitle, signal }),
    commit: dimse?.storageCommitment
      ? (paths, signal) => requestCommitment(dimse, paths, { aeTitle, signal, reports })
      : undefined,
    search: (query, signal) => searchScans(archiveOf(peer, { aeTitle, signal, moves, landing }), query),
    pull: (query, signal) => pull(peer, query, { aeTitle, signal, moves, landing, onClient }),
  };
}
