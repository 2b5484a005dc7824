import { ShortarcError } from '../../support/errors';
import { land, type Reception } from '../receive/incoming';
import { fileMeta } from '../../dicom/encoding/encoder';
import type { Channel, Message } from './channel';
import { STATUS, statusOf } from './status';
import { AssociationError } from './wire';

/** Serves one C-STORE request. Success is sent only after `accept` resolves. Returns why it was not, if so. */
export async function serveStore(
  channel: Channel,
  request: Message,
  reception: Reception,
  accept: (path: string) => Promise<void>,
): Promise<unknown> {
  try {
    await land(asFile(channel, request), reception, accept);
  } catch (error) {
    if (error instanceof AssociationError) throw error;
    const ErrorComment = error instanceof ShortarcError ? error.message : 'the instance could not be kept';
    await channel.respond(request, { Status: statusOf(error), ErrorComment });
    return error;
  }
  await channel.respond(request, { Status: STATUS.success });
  return undefined;
}

/** The bytes as they were sent, behind a Part 10 header. */
async function* asFile(
  channel: Channel,
  { context, command, hasDataSet }: Message,
): AsyncGenerator<Uint8Array> {
  const sopInstanceUid = command.AffectedSOPInstanceUID;
  if (!hasDataSet || !sopInstanceUid) {
    throw new ShortarcError('invalid-input', 'the C-STORE request has no data set or no instance UID');
  }
  yield fileMeta(context.sopClassUid, sopInstanceUid, context.transferSyntaxUid);
  yield* channel.dataSet();
}
