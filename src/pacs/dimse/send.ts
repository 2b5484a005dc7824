import type { Outcome } from '../../jobs/ports';
import { ShortarcError } from '../../support/errors';
import { dataSetOf, type Identity, readIdentity, syntaxesFor } from '../part10';
import type { DimsePeer } from '../peer';
import type { CallOptions } from '../types';
import { SOP_CLASS } from '../uids';
import { contextFor, type Proposal, responseTo, withAssociation } from './caller';
import type { Channel } from './channel';
import { MEDIUM_PRIORITY, REQUEST } from './command';
import { describeStatus, isSuccessOrWarning, STATUS, storageWarning } from './status';

export function echoDimse(peer: DimsePeer, options: CallOptions): Promise<void> {
  return withAssociation(peer, [{ sopClassUid: SOP_CLASS.verification }], options, async (channel) => {
    const context = contextFor(channel, SOP_CLASS.verification, 'C-ECHO');
    const id = await channel.request(context, {
      CommandField: REQUEST.cEcho,
      AffectedSOPClassUID: context.sopClassUid,
    });
    const { Status } = await responseTo(channel, id);
    if (Status !== STATUS.success) {
      throw new ShortarcError('peer-failed', `the peer answered C-ECHO with ${describeStatus(Status)}`);
    }
  });
}

export async function sendDimse(
  peer: DimsePeer,
  paths: string[],
  options: CallOptions,
  record: (outcome: Outcome) => void,
): Promise<void> {
  const identities: Identity[] = [];
  for (const path of paths) identities.push(await readIdentity(path));
  await withAssociation(peer, proposalsFor(identities), options, async (channel) => {
    for (const [index, path] of paths.entries())
      record({ path, ...(await store(channel, path, identities[index])) });
  });
}

// A context for each syntax leaves the choice between them with us.
function proposalsFor(identities: Identity[]): Proposal[] {
  const proposals = new Map<string, Proposal>();
  for (const identity of identities) {
    const { sopClassUid } = identity;
    for (const uid of syntaxesFor(identity))
      proposals.set(`${sopClassUid} ${uid}`, { sopClassUid, transferSyntaxUids: [uid] });
  }
  return [...proposals.values()];
}

async function store(channel: Channel, path: string, identity: Identity): Promise<Omit<Outcome, 'path'>> {
  const { sopClassUid, sopInstanceUid } = identity;
  const [context] = syntaxesFor(identity).flatMap((uid) =>
    channel.contexts.filter(
      (accepted) => accepted.sopClassUid === sopClassUid && accepted.transferSyntaxUid === uid,
    ),
  );
  if (!context)
    return {
      error: `the peer does not take SOP class ${sopClassUid} in any transfer syntax that we can send`,
    };
  const command = {
    CommandField: REQUEST.cStore,
    AffectedSOPClassUID: sopClassUid,
    AffectedSOPInstanceUID: sopInstanceUid,
    Priority: MEDIUM_PRIORITY,
  };
  const id = await channel.request(
    context,
    command,
    await dataSetOf(path, identity, context.transferSyntaxUid),
  );
  const { Status } = await responseTo(channel, id);
  // After a lost response, some archives answer the resend by saying that they have the instance already.
  if (Status === STATUS.success || Status === STATUS.duplicateInstance) return {};
  if (isSuccessOrWarning(Status)) return { warning: storageWarning(Status) };
  return { error: `the peer answered C-STORE with ${describeStatus(Status)}` };
}
