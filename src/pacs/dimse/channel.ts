import type { Socket } from 'node:net';
import { constants } from 'dcmjs-dimse';
import { type Command, decodeCommand, encodeCommand, RESPONSE_BIT } from './command';
import { decodeFragments, encodeFragment, type Fragment, FRAGMENT_HEADER_BYTES } from './fragments';
import { type Association, Negotiator, type Rejection } from './negotiator';
import { describeRejection } from './status';
import { AssociationError, MAX_PDU_BYTES, PDU, Wire } from './wire';

/** An accepted presentation context. */
export interface Context {
  id: number;
  sopClassUid: string;
  transferSyntaxUid: string;
}

export interface Message {
  context: Context;
  command: Command;
  hasDataSet: boolean;
}

/** Commands, identifiers and commitment reports are held in memory. */
const MAX_COMMAND_BYTES = 2 ** 16;
const MAX_ATTRIBUTE_BYTES = 2 ** 22;

/** One association, from either end, as a sequence of messages. One operation is outstanding at a time. */
export class Channel {
  readonly wire: Wire;
  contexts: Context[] = [];
  private readonly negotiator: Negotiator;
  private fragments: Iterator<Fragment, void> = [].values();
  private fragmentBytes = 0;
  private unreadDataSet?: Context;
  private lastMessageId = 0;
  private isBetweenMessages = false;
  private releasing = false;
  private closed = false;

  constructor(socket: Socket, timeoutMs: number) {
    this.wire = new Wire(socket, timeoutMs);
    this.negotiator = new Negotiator(this.wire);
  }

  /** The wait for a message ran out: the peer broke nothing off, but had no more to say. */
  get fellIdle(): boolean {
    return this.isBetweenMessages && this.wire.fellSilent;
  }

  async propose(association: Association): Promise<void> {
    this.negotiator.sendAssociationRequest(association);
    const pdu = await this.wire.read();
    if (pdu[0] === PDU.associateReject) {
      const rejection = await this.negotiator.readRejection(pdu);
      this.close();
      throw new AssociationError(`the association was rejected: ${describeRejection(rejection)}`);
    }
    this.adopt(await this.negotiator.readAcceptance(expected(pdu, PDU.associateAccept)));
  }

  async readProposal(): Promise<Association> {
    return this.negotiator.readRequest(expected(await this.wire.read(), PDU.associateRequest));
  }

  /** Accepts the proposal, with the results that the caller has set on its contexts. */
  accept(association: Association): void {
    this.adopt(association);
    association.setMaxPduLength(MAX_PDU_BYTES);
    association.setNegotiateAsyncOps(false);
    this.negotiator.sendAssociationAccept();
  }

  reject({ result, source, reason }: Rejection): void {
    this.negotiator.sendAssociationReject(result, source, reason);
    this.close();
  }

  /** The next message, or nothing once the peer has asked for release or confirmed ours. */
  async receive(): Promise<Message | undefined> {
    await this.skipDataSet();
    this.isBetweenMessages = true;
    const first = await this.nextFragment();
    this.isBetweenMessages = false;
    if (!first) return undefined;
    const context = this.contexts.find(({ id }) => id === first.contextId);
    if (!context) throw new AssociationError('the peer used a presentation context that was not accepted');
    const message = decodeCommand(await gather(this.run(context, true, first), MAX_COMMAND_BYTES));
    if (message.hasDataSet) this.unreadDataSet = context;
    return { context, ...message };
  }

  /** What is still unread of the last message's data set, as it arrives. */
  async *dataSet(): AsyncGenerator<Uint8Array> {
    if (this.unreadDataSet) yield* this.run(this.unreadDataSet, false);
  }

  wholeDataSet(): Promise<Buffer> {
    return gather(this.dataSet(), MAX_ATTRIBUTE_BYTES);
  }

  /** Sends a request and returns its message ID. */
  async request(context: Context, command: Command, dataSet?: Uint8Array): Promise<number> {
    this.lastMessageId = (this.lastMessageId % 0xffff) + 1;
    await this.send(context, { ...command, MessageID: this.lastMessageId }, dataSet);
    return this.lastMessageId;
  }

  async respond(request: Message, fields: Partial<Command>, dataSet?: Uint8Array): Promise<void> {
    const { CommandField, MessageID, AffectedSOPClassUID, AffectedSOPInstanceUID } = request.command;
    await this.skipDataSet();
    const response = {
      CommandField: CommandField | RESPONSE_BIT,
      MessageIDBeingRespondedTo: MessageID,
      AffectedSOPClassUID,
      AffectedSOPInstanceUID,
      ...fields,
    };
    await this.send(request.context, response, dataSet);
  }

  /** After this, `receive` gives the messages that crossed the request, and then nothing. */
  requestRelease(): void {
    if (!this.releasing) this.negotiator.sendAssociationReleaseRequest();
    this.releasing = true;
  }

  confirmRelease(): void {
    this.negotiator.sendAssociationReleaseResponse();
    this.close();
  }

  /** Does nothing to a channel that is closed. */
  abort(): void {
    if (!this.closed) this.negotiator.sendAbort();
    this.close();
  }

  private close(): void {
    if (this.closed) return;
    this.closed = true;
    this.negotiator.close();
    this.wire.close();
  }

  private adopt(association: Association): void {
    const peerLimit = association.getMaxPduLength() || MAX_PDU_BYTES;
    // DCMTK refuses a fragment of odd length.
    this.fragmentBytes = (Math.min(peerLimit, MAX_PDU_BYTES) - FRAGMENT_HEADER_BYTES) & ~1;
    if (this.fragmentBytes <= 0) throw new AssociationError(`the peer takes PDUs of only ${peerLimit} bytes`);
    this.contexts = association
      .getPresentationContexts()
      .filter(({ context }) => context.getResult() === constants.PresentationContextResult.Accept)
      .map(({ id, context }) => ({
        id,
        sopClassUid: context.getAbstractSyntaxUid(),
        transferSyntaxUid: context.getAcceptedTransferSyntaxUid() ?? '',
      }));
  }

  private async send(context: Context, command: Command, dataSet?: Uint8Array): Promise<void> {
    await this.sendFragments(context, true, encodeCommand(command, dataSet !== undefined));
    if (dataSet) await this.sendFragments(context, false, dataSet);
  }

  private async sendFragments({ id }: Context, isCommand: boolean, whole: Uint8Array): Promise<void> {
    for (let start = 0, isLast = false; !isLast; start += this.fragmentBytes) {
      const bytes = whole.subarray(start, start + this.fragmentBytes);
      isLast = start + bytes.length === whole.length;
      this.wire.write(encodeFragment({ contextId: id, isCommand, isLast, bytes }));
      await this.wire.drained();
    }
  }

  /** The fragments of one command or one data set. */
  private async *run(context: Context, isCommand: boolean, first?: Fragment): AsyncGenerator<Uint8Array> {
    for (let fragment = first ?? (await this.nextFragment()); ; fragment = await this.nextFragment()) {
      if (fragment?.contextId !== context.id || fragment.isCommand !== isCommand) {
        throw new AssociationError('the peer broke off in the middle of a message');
      }
      if (fragment.isLast) this.unreadDataSet = undefined;
      yield fragment.bytes;
      if (fragment.isLast) return;
    }
  }

  private async skipDataSet(): Promise<void> {
    const rest = this.dataSet();
    while (!(await rest.next()).done);
  }

  private async nextFragment(): Promise<Fragment | undefined> {
    for (;;) {
      const next = this.fragments.next();
      if (!next.done) return next.value;
      const pdu = await this.wire.read();
      if (pdu[0] === PDU.releaseRequest) return undefined;
      if (pdu[0] === PDU.releaseResponse && this.releasing) return void this.close();
      this.fragments = decodeFragments(expected(pdu, PDU.data));
    }
  }
}

function expected(pdu: Buffer, type: number): Buffer {
  if (pdu[0] !== type) throw new AssociationError(`the peer sent a PDU of type ${pdu[0]} out of turn`);
  return pdu;
}

async function gather(chunks: AsyncIterable<Uint8Array>, limitBytes: number): Promise<Buffer> {
  const parts: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of chunks) {
    // An empty fragment counts, so that an endless run of them ends too.
    bytes += chunk.length + FRAGMENT_HEADER_BYTES;
    if (bytes > limitBytes) throw new AssociationError(`the peer sent a message of over ${limitBytes} bytes`);
    parts.push(Buffer.from(chunk));
  }
  return Buffer.concat(parts);
}
