import type { Socket } from 'node:net';
import type { TlsOptions } from 'node:tls';
import type { Relay, Transfer } from '../../jobs/ports';
import { messageOf } from '../../support/errors';
import { answerContext, isAllowed } from './admission';
import { CommitmentReports } from '../commitment/reports';
import { Channel, type Message } from '../dimse/channel';
import { REQUEST } from '../dimse/command';
import { REJECTIONS, STATUS } from '../dimse/status';
import { serveStore } from '../dimse/store-provider';
import type { Reception } from './incoming';
import { Listener } from './listener';
import { Moves } from '../pull/moves';
import type { AllowedSender, ServerTls } from '../peer';
import { serverTlsOptions } from '../tls';
import type { Origin } from '../types';
import { isStorageClass, isUnreadable } from '../uids';

const DEFAULTS = { host: '127.0.0.1', maxAssociations: 32, idleSeconds: 60 };
const MAX_STRANGERS = 256;

/** Something refused or broken off. It holds no patient data. */
export interface Fault extends Partial<Origin> {
  message: string;
}

export interface ReceiverOptions extends Reception {
  aeTitle: string;
  /** Loopback by default. */
  host?: string;
  port: number;
  tls?: ServerTls;
  /** Nobody else is let in. */
  senders: readonly AllowedSender[];
  maxAssociations?: number;
  idleSeconds?: number;
  /** Present when other gateways answer to the same AE title. */
  relay?: Relay;
  /** Called for each association that may bring instances, and again for those that follow an echo. */
  openTransfer(origin: Origin): Transfer;
  onFault?(fault: Fault): void;
}

/** The SCP: verification, storage, and the reports of storage commitment. */
export class Receiver {
  readonly reports: CommitmentReports;
  readonly moves: Moves;
  private readonly listener: Listener;
  private readonly idleMs: number;
  private readonly associations = new Map<Channel, Promise<void>>();

  private constructor(
    private readonly options: ReceiverOptions,
    tls?: TlsOptions,
  ) {
    this.reports = new CommitmentReports(options.relay);
    this.moves = new Moves(options.aeTitle, options.relay);
    this.idleMs = (options.idleSeconds ?? DEFAULTS.idleSeconds) * 1000;
    this.listener = new Listener({
      host: options.host ?? DEFAULTS.host,
      port: options.port,
      tls: tls && { ...tls, handshakeTimeout: this.idleMs },
      maxStrangers: MAX_STRANGERS,
      onConnection: (socket) => void this.greet(socket),
      onFault: (message, address) => options.onFault?.({ message, address }),
    });
  }

  static async start(options: ReceiverOptions): Promise<Receiver> {
    const receiver = new Receiver(options, options.tls && (await serverTlsOptions(options.tls)));
    await receiver.listener.listen();
    return receiver;
  }

  get port(): number {
    return this.listener.port;
  }

  /** Takes no new association, lets the open ones run for `graceMs`, and then aborts them. */
  async close(graceMs = 0): Promise<void> {
    this.listener.close();
    const timer = setTimeout(() => {
      for (const { wire } of this.associations.keys()) wire.break('the service is stopping');
    }, graceMs);
    await Promise.all(this.associations.values());
    clearTimeout(timer);
  }

  private async greet(socket: Socket): Promise<void> {
    const channel = new Channel(socket, this.idleMs);
    const address = socket.remoteAddress ?? '';
    try {
      const proposal = await channel.readProposal();
      // Whatever a stranger calls itself goes to the log.
      const origin = { aeTitle: proposal.getCallingAeTitle().replace(/[^\x20-\x7e]/g, '\\'), address };
      const refusal = this.refusal(origin, proposal.getCalledAeTitle());
      if (refusal) {
        channel.reject(REJECTIONS[refusal]);
        return this.options.onFault?.({ message: `association rejected: ${refusal}`, ...origin });
      }
      for (const { context } of proposal.getPresentationContexts()) answerContext(context);
      channel.accept(proposal);
      this.listener.recognise(socket);
      const served = this.serve(channel, origin)
        .catch((error: unknown) => this.options.onFault?.({ message: messageOf(error), ...origin }))
        .finally(() => {
          this.associations.delete(channel);
          channel.abort();
        });
      this.associations.set(channel, served);
    } catch (error) {
      // A port probe sends nothing, and is no fault.
      if (socket.bytesRead > 0) this.options.onFault?.({ message: messageOf(error), address });
      channel.abort();
    }
  }

  private refusal(origin: Origin, calledAe: string): keyof typeof REJECTIONS | undefined {
    const { senders, aeTitle, maxAssociations = DEFAULTS.maxAssociations } = this.options;
    if (!isAllowed(senders, origin)) return 'calling AE title not recognized';
    if (calledAe !== aeTitle) return 'called AE title not recognized';
    return this.associations.size < maxAssociations ? undefined : 'local limit exceeded';
  }

  /** A transfer is open for as long as instances may be coming. An echo shows a sender with none to send. */
  private async serve(channel: Channel, origin: Origin): Promise<void> {
    const open = (): Transfer => this.options.openTransfer(origin);
    let transfer = channel.contexts.some(({ sopClassUid }) => isStorageClass(sopClassUid))
      ? open()
      : undefined;
    try {
      for (let request; (request = await channel.receive());) {
        const { CommandField } = request.command;
        if (CommandField === REQUEST.cStore && isStorageClass(request.context.sopClassUid)) {
          await this.store(channel, request, origin, (transfer ??= open()));
        } else if (CommandField === REQUEST.cEcho) {
          await transfer?.end(true);
          transfer = undefined;
          await channel.respond(request, { Status: STATUS.success });
        } else if (CommandField === REQUEST.nEventReport) await this.reports.serve(channel, request);
        else await channel.respond(request, { Status: STATUS.unrecognizedOperation });
      }
    } catch (error) {
      channel.abort();
      await transfer?.end(channel.fellIdle);
      throw error;
    }
    await transfer?.end(true);
    channel.confirmRelease();
  }

  private async store(channel: Channel, request: Message, origin: Origin, transfer: Transfer): Promise<void> {
    if (isUnreadable(request.context)) {
      await channel.respond(request, { Status: STATUS.success });
      return transfer.passedOver?.();
    }
    const { MoveOriginatorApplicationEntityTitle: moveOriginator } = request.command;
    const failure = await serveStore(channel, request, this.options, async (path) => {
      if (!(await this.moves.divert(path, origin.aeTitle, moveOriginator))) await transfer.accept(path);
    });
    if (!failure) return;
    transfer.refused?.(failure);
    this.options.onFault?.({ message: `instance refused: ${messageOf(failure)}`, ...origin });
  }
}
