import { Socket } from 'node:net';
import { log as parserLog } from 'dcmjs';
import { type association, Implementation, log, Scp } from 'dcmjs-dimse';
import { IMPLEMENTATION_CLASS_UID, IMPLEMENTATION_VERSION_NAME } from '../../dicom/encoding/encoder';
import { AssociationError, MAX_PDU_BYTES, type Wire } from './wire';

export type Association = association.Association;

/** The three fields of an A-ASSOCIATE-RJ. */
export interface Rejection {
  result: number;
  source: number;
  reason: number;
}

// These would print every association, and pieces of damaged messages, to the console.
for (const logger of [log, parserLog, ...Object.values(parserLog.getLoggers())]) logger.disableAll(false);
Implementation.setImplementationClassUid(IMPLEMENTATION_CLASS_UID);
Implementation.setImplementationVersion(IMPLEMENTATION_VERSION_NAME);
Implementation.setMaxPduLength(MAX_PDU_BYTES);

/** What dcmjs-dimse takes for its socket. It never connects, and the wire keeps the time. */
class SocketAdapter extends Socket {
  constructor(private readonly wire: Wire) {
    super();
  }

  override write(pdu: Uint8Array): boolean {
    this.wire.write(pdu);
    return true;
  }

  override setTimeout(): this {
    return this;
  }
}

/**
 * dcmjs-dimse's side of an association: setting it up, releasing and aborting it. P-DATA never comes here,
 * because the library reads it with no back pressure and no bound, and re-encodes what it sends.
 */
export class Negotiator extends Scp {
  private readonly adapter: SocketAdapter;

  constructor(wire: Wire) {
    const adapter = new SocketAdapter(wire);
    super(adapter);
    this.adapter = adapter;
  }

  readRequest(pdu: Buffer): Promise<Association> {
    return this.decode(pdu, 'associationRequested');
  }

  readAcceptance(pdu: Buffer): Promise<Association> {
    return this.decode(pdu, 'associationAccepted');
  }

  readRejection(pdu: Buffer): Promise<Rejection> {
    return this.decode(pdu, 'associationRejected');
  }

  /** The caller of `readRequest` answers; the library's default is to reject. */
  override associationRequested(): void {}

  /** Stops the library's timer. */
  override close(): void {
    this.adapter.emit('close');
  }

  private decode<Content>(pdu: Buffer, event: string): Promise<Content> {
    return new Promise((resolve, reject) => {
      this.on(event, (content: Content) => resolve(content));
      this.on('networkError', () => reject(new AssociationError('the peer sent a damaged A-ASSOCIATE PDU')));
      this.adapter.emit('data', pdu);
    });
  }
}
