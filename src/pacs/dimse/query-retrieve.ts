import { PROJECTION_SOP_CLASSES } from '../../dicom/sop-classes';
import { checkLimit } from '../../support/limits';
import { type Identifier, identifierFrom, type Level, MAX_MATCHES } from '../pull/archive';
import type { DimsePeer } from '../peer';
import type { FoundSeries, Staging } from '../pull/staging';
import type { CallOptions } from '../types';
import { LOSSLESS_SYNTAXES, SOP_CLASS, TRANSFER_SYNTAX } from '../uids';
import { encodeAttributes, readAttributes } from './attributes';
import { contextFor, type Response, responseTo, withAssociation } from './caller';
import type { Channel, Context, Message } from './channel';
import { type Command, MEDIUM_PRIORITY, REQUEST } from './command';
import { isPending, STATUS } from './status';
import { serveStore } from './store-provider';

export interface FindResult {
  status: number;
  matches: Identifier[];
}

/** The final response to a C-MOVE or C-GET. */
export interface RetrieveResult {
  status: number;
  completed?: number;
  failed?: number;
}

/** What either library can do. */
export interface QueryClient {
  name: Exclude<DimsePeer['queryClient'], 'auto'>;
  find(peer: DimsePeer, level: Level, keys: Identifier, options: CallOptions): Promise<FindResult>;
  move(peer: DimsePeer, series: FoundSeries, options: CallOptions): Promise<RetrieveResult>;
}

export const dcmjsClient: QueryClient = {
  name: 'dcmjs-dimse',

  find: (peer, level, keys, options) =>
    withAssociation(peer, [{ sopClassUid: SOP_CLASS.find }], options, async (channel) => {
      const context = contextFor(channel, SOP_CLASS.find, 'Study Root C-FIND');
      const id = await ask(channel, context, { CommandField: REQUEST.cFind }, level, keys);
      const matches: Identifier[] = [];
      for (;;) {
        const { Status: status } = await responseTo(channel, id);
        if (!isPending(status)) return { status, matches };
        checkLimit('matches of a query', matches.length + 1, MAX_MATCHES);
        const elements = await readAttributes(channel, context);
        matches.push(identifierFrom((keyword) => elements[keyword]));
      }
    }),

  move: (peer, series, options) =>
    withAssociation(peer, [{ sopClassUid: SOP_CLASS.move }], options, (channel) => {
      const command = { CommandField: REQUEST.cMove, MoveDestination: options.aeTitle };
      return retrieve(
        channel,
        contextFor(channel, SOP_CLASS.move, 'Study Root C-MOVE'),
        command,
        peer,
        series,
      );
    }),
};

/** C-GET, with the instances streamed into `staging`. */
export async function get(peer: DimsePeer, staging: Staging, options: CallOptions): Promise<RetrieveResult> {
  // Lossy syntaxes are left out, so that no PACS is tempted to compress.
  const first = await getIn(LOSSLESS_SYNTAXES, peer, staging, options);
  if (first.completed || !first.failed) return first;
  // DCMTK's archive sends in the first context of a class, whatever it holds, so each is tried alone.
  for (const syntax of first.accepted.filter((uid) => !Object.values(TRANSFER_SYNTAX).includes(uid))) {
    const again = await getIn([syntax], peer, staging, options);
    if (again.completed) return again;
  }
  return first;
}

function getIn(
  syntaxes: string[],
  peer: DimsePeer,
  staging: Staging,
  options: CallOptions,
): Promise<RetrieveResult & { accepted: string[] }> {
  // A PACS picks one syntax in a context before it knows which it holds, and many cannot convert.
  const storage = PROJECTION_SOP_CLASSES.flatMap(({ uid }) =>
    syntaxes.map((syntax, index) => ({
      sopClassUid: uid,
      transferSyntaxUids: [syntax],
      // The role is the class's, and is to be stated once.
      asProvider: index === 0,
    })),
  );
  return withAssociation(peer, [{ sopClassUid: SOP_CLASS.get }, ...storage], options, async (channel) => {
    const context = contextFor(channel, SOP_CLASS.get, 'Study Root C-GET');
    const accepted = syntaxes.filter((uid) =>
      channel.contexts.some(({ transferSyntaxUid }) => transferSyntaxUid === uid),
    );
    const result = await retrieve(
      channel,
      context,
      { CommandField: REQUEST.cGet },
      peer,
      staging.series,
      async (request) => {
        if (request.command.CommandField !== REQUEST.cStore) {
          return channel.respond(request, { Status: STATUS.unrecognizedOperation });
        }
        const failure = await serveStore(channel, request, staging, (path) => staging.add(path));
        if (failure) throw failure;
      },
    );
    return { ...result, accepted };
  });
}

export function keysOf({ studyUid, seriesUid }: FoundSeries): Identifier {
  return { StudyInstanceUID: studyUid, SeriesInstanceUID: seriesUid };
}

async function retrieve(
  channel: Channel,
  context: Context,
  command: Command,
  peer: DimsePeer,
  series: FoundSeries,
  serve?: (request: Message) => Promise<void>,
): Promise<RetrieveResult> {
  const id = await ask(channel, context, command, 'SERIES', keysOf(series));
  channel.wire.timeoutMs = peer.retrieveTimeoutSeconds * 1000;
  let response: Response;
  do response = await responseTo(channel, id, serve);
  while (isPending(response.Status));
  channel.wire.timeoutMs = peer.timeoutSeconds * 1000;
  return {
    status: response.Status,
    completed: response.NumberOfCompletedSuboperations,
    failed: response.NumberOfFailedSuboperations,
  };
}

function ask(
  channel: Channel,
  context: Context,
  command: Command,
  level: Level,
  keys: Identifier,
): Promise<number> {
  return channel.request(
    context,
    { ...command, AffectedSOPClassUID: context.sopClassUid, Priority: MEDIUM_PRIORITY },
    encodeAttributes({ QueryRetrieveLevel: level, ...keys }, context),
  );
}
