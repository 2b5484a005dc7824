import type { Socket } from 'node:net';
import { messageOf, ShortarcError } from '../../support/errors';

/** PS3.8 section 9.3. */
export const PDU = {
  associateRequest: 1,
  associateAccept: 2,
  associateReject: 3,
  data: 4,
  releaseRequest: 5,
  releaseResponse: 6,
  abort: 7,
} as const;

export const PDU_HEADER_BYTES = 6;
/** What we announce, and the most that we send. */
export const MAX_PDU_BYTES = 2 ** 18;
/** Some devices overrun the announced length. */
const TOLERATED_DATA_PDU_BYTES = 2 ** 22;
const LINGER_MS = 1000;

/** The association is lost: no status can be sent or expected on it. */
export class AssociationError extends ShortarcError {
  constructor(message: string) {
    super('peer-failed', message);
  }
}

/** Whole PDUs over a socket. It reads only when asked, so a slow disk slows the sender instead of filling memory. */
export class Wire {
  /** A wait for the next PDU ran out without a byte of it. */
  fellSilent = false;
  private isBetweenPdus = false;
  private failure?: AssociationError;
  private wake?: () => void;

  constructor(
    private readonly socket: Socket,
    /** The longest wait for one PDU to arrive or leave. */
    public timeoutMs: number,
  ) {
    socket.setNoDelay(true);
    socket.on('error', (error) => this.break(`the connection failed: ${messageOf(error).trim()}`));
    for (const event of ['readable', 'end', 'close', 'drain']) socket.on(event, () => this.wake?.());
  }

  /** The next PDU, header included. */
  read(): Promise<Buffer> {
    return this.timed(async () => {
      this.isBetweenPdus = true;
      const header = await this.take(PDU_HEADER_BYTES);
      this.isBetweenPdus = false;
      const [type] = header;
      const length = header.readUInt32BE(2);
      if (type < PDU.associateRequest || type > PDU.abort) {
        throw new AssociationError('the peer does not speak DICOM, or only one side uses TLS');
      }
      if (length < 4 || length > (type === PDU.data ? TOLERATED_DATA_PDU_BYTES : MAX_PDU_BYTES)) {
        throw new AssociationError(`the peer sent a PDU of ${length} bytes`);
      }
      const body = await this.take(length);
      if (type === PDU.abort) throw new AssociationError('the peer aborted the association');
      return Buffer.concat([header, body]);
    });
  }

  /** Queues a PDU. Call `drained` after each large one. */
  write(pdu: Uint8Array): void {
    if (this.socket.writable) this.socket.write(pdu);
  }

  drained(): Promise<void> {
    return this.timed(async () => {
      while (this.socket.writableNeedDrain || !this.socket.writable || this.failure) await this.event();
    });
  }

  /** Fails the wait under way and all later ones. */
  break(cause: string): void {
    this.failure ??= new AssociationError(cause);
    this.wake?.();
  }

  /** Lets the last PDU leave: closing with unread input would reset the connection and lose it. */
  close(): void {
    this.break('the association is closed');
    if (this.socket.connecting) return void this.socket.destroy();
    this.socket.removeAllListeners('readable').resume().end();
    setTimeout(() => this.socket.destroy(), LINGER_MS).unref();
  }

  private async take(bytes: number): Promise<Buffer> {
    for (;;) {
      const chunk: Buffer | null = this.failure ? null : this.socket.read(bytes);
      if (chunk?.length === bytes) return chunk;
      await this.event();
    }
  }

  private async event(): Promise<void> {
    if (this.socket.destroyed || this.socket.readableEnded) this.break('the peer closed the connection');
    if (this.failure) throw this.failure;
    await new Promise<void>((resume) => (this.wake = resume));
  }

  private async timed<Result>(wait: () => Promise<Result>): Promise<Result> {
    const timer = setTimeout(() => {
      this.fellSilent = !this.failure && this.isBetweenPdus && this.socket.readableLength === 0;
      this.break(`timed out after ${this.timeoutMs / 1000} s`);
    }, this.timeoutMs);
    try {
      return await wait();
    } finally {
      clearTimeout(timer);
    }
  }
}
