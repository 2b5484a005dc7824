import { setTimeout } from 'node:timers/promises';
import type { Outcome } from '../../jobs/ports';
import { messageOf, ShortarcError } from '../../support/errors';
import type { CommitmentReport, CommitmentReports } from './reports';
import { encodeAttributes } from '../dimse/attributes';
import { contextFor, responseTo, withAssociation } from '../dimse/caller';
import type { Channel, Message } from '../dimse/channel';
import { REQUEST } from '../dimse/command';
import { describeStatus, isSuccessOrWarning } from '../dimse/status';
import { AssociationError } from '../dimse/wire';
import { type Identity, readIdentity } from '../part10';
import type { DimsePeer } from '../peer';
import type { CallOptions } from '../types';
import { newUid, SOP_CLASS, STORAGE_COMMITMENT_INSTANCE_UID } from '../uids';

const REQUEST_COMMITMENT = 1;
/** How long the association stays open for a report. Some archives report only after it is released. */
const HOLD_MS = 5000;

export interface CommitmentOptions extends CallOptions {
  /** Those of the receiver that the PACS knows by our AE title. */
  reports: CommitmentReports;
}

/** Asks the peer to commit to files that it was sent, and waits for its report. Never throws for its faults. */
export async function requestCommitment(
  peer: DimsePeer,
  paths: string[],
  options: CommitmentOptions,
): Promise<Outcome[]> {
  if (paths.length === 0) return [];
  try {
    const identities: Identity[] = [];
    for (const path of paths) identities.push(await readIdentity(path));
    const report = await transact(peer, identities, options);
    const committed = new Set(report.ReferencedSOPSequence.map((item) => item.ReferencedSOPInstanceUID));
    const failed = new Map(
      report.FailedSOPSequence.map((item) => [item.ReferencedSOPInstanceUID, item.FailureReason]),
    );
    return identities.map(({ sopInstanceUid }, index) => {
      const path = paths[index];
      if (committed.has(sopInstanceUid) && !failed.has(sopInstanceUid)) return { path };
      const reason = failed.get(sopInstanceUid);
      return {
        path,
        error: `the peer did not commit: ${reason ? describeStatus(reason) : 'it gave no reason'}`,
      };
    });
  } catch (error) {
    return paths.map((path) => ({ path, error: `storage commitment failed: ${messageOf(error)}` }));
  }
}

async function transact(
  peer: DimsePeer,
  identities: Identity[],
  options: CommitmentOptions,
): Promise<CommitmentReport> {
  const transactionUid = newUid();
  const arrival = new AbortController();
  let report: CommitmentReport | undefined;
  const forget = await options.reports.expect(transactionUid, (received) => {
    report = received;
    arrival.abort();
  });
  try {
    const seconds = peer.commitmentTimeoutSeconds;
    await withAssociation(peer, [{ sopClassUid: SOP_CLASS.storageCommitment }], options, async (channel) => {
      const serve = (request: Message): Promise<void> => options.reports.serve(channel, request);
      const { Status } = await responseTo(channel, await ask(channel, transactionUid, identities), serve);
      if (!isSuccessOrWarning(Status)) {
        throw new ShortarcError('peer-failed', `the peer answered N-ACTION with ${describeStatus(Status)}`);
      }
      await hold(channel, Math.min(HOLD_MS, seconds * 1000), arrival.signal, serve);
    });
    await wait(
      seconds * 1000,
      AbortSignal.any([arrival.signal, ...(options.signal ? [options.signal] : [])]),
    );
    if (report) return report;
    options.signal?.throwIfAborted();
    throw new ShortarcError('peer-failed', `no report came within ${seconds} s`);
  } finally {
    await forget();
  }
}

function ask(channel: Channel, TransactionUID: string, identities: Identity[]): Promise<number> {
  const context = contextFor(channel, SOP_CLASS.storageCommitment, 'storage commitment');
  const command = {
    CommandField: REQUEST.nAction,
    RequestedSOPClassUID: context.sopClassUid,
    RequestedSOPInstanceUID: STORAGE_COMMITMENT_INSTANCE_UID,
    ActionTypeID: REQUEST_COMMITMENT,
  };
  const ReferencedSOPSequence = identities.map(({ sopClassUid, sopInstanceUid }) => ({
    ReferencedSOPClassUID: sopClassUid,
    ReferencedSOPInstanceUID: sopInstanceUid,
  }));
  return channel.request(
    context,
    command,
    encodeAttributes({ TransactionUID, ReferencedSOPSequence }, context),
  );
}

/** Serves reports on the request's own association, and releases it when one has come by either way. */
async function hold(
  channel: Channel,
  holdMs: number,
  arrived: AbortSignal,
  serve: (request: Message) => Promise<void>,
): Promise<void> {
  const ended = new AbortController();
  let serving = Promise.resolve();
  const released = wait(holdMs, AbortSignal.any([arrived, ended.signal]))
    .then(() => serving)
    .then(
      () => channel.requestRelease(),
      () => undefined,
    );
  try {
    for (let request; (request = await channel.receive());) await (serving = serve(request));
  } catch (error) {
    // The request was taken, so its report can still come on a new association.
    if (!(error instanceof AssociationError)) throw error;
    channel.abort();
  } finally {
    ended.abort();
    await released;
  }
}

/** Ends early, and quietly, on `signal`. */
function wait(milliseconds: number, signal: AbortSignal): Promise<void> {
  return setTimeout(milliseconds, undefined, { signal }).catch(() => undefined);
}
