import type { Outcome } from '../jobs/ports';
import { messageOf } from '../support/errors';
import { echoDicomweb } from './dicomweb/archive';
import { sendDicomweb } from './dicomweb/stow-out';
import { echoDimse, sendDimse } from './dimse/send';
import type { Peer } from './peer';
import type { CallOptions } from './types';

/** Resolves when the peer answers us: C-ECHO, or for DICOMweb a search that matches nothing. */
export function echo(peer: Peer, options: CallOptions): Promise<void> {
  return peer.protocol === 'dicomweb' ? echoDicomweb(peer, options) : echoDimse(peer, options);
}

/** Sends Part 10 files, and says of each, in order, whether the peer stored it. Never throws for its faults. */
export async function send(peer: Peer, paths: string[], options: CallOptions): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  const record = (outcome: Outcome): void => void outcomes.push(outcome);
  if (paths.length === 0) return outcomes;
  try {
    if (peer.protocol === 'dicomweb') await sendDicomweb(peer, paths, options, record);
    else await sendDimse(peer, paths, options, record);
  } catch (error) {
    for (const path of paths.slice(outcomes.length)) record({ path, error: messageOf(error) });
  }
  return outcomes;
}
