import { once } from 'node:events';
import { type AddressInfo, createServer as createPlainServer, type Server, type Socket } from 'node:net';
import { createServer as createSecureServer, type TlsOptions } from 'node:tls';
import { messageOf, ShortarcError } from '../../support/errors';

export interface ListenerOptions {
  host: string;
  port: number;
  tls?: TlsOptions;
  /** How many connections may be open without having said who they are. */
  maxStrangers: number;
  onConnection(socket: Socket): void;
  onFault(message: string, address?: string): void;
}

/** The listening socket. The oldest silent connection makes way for a new one, so none can lock a sender out. */
export class Listener {
  private readonly server: Server;
  /** By address and port, which a TLS socket shares with the TCP socket under it. */
  private readonly strangers = new Map<string, Socket>();

  constructor(private readonly options: ListenerOptions) {
    const { tls, onConnection } = options;
    this.server = tls ? createSecureServer(tls, onConnection) : createPlainServer(onConnection);
    this.server.prependListener('connection', (socket: Socket) => this.track(socket));
    this.server.on('tlsClientError', (error: Error & { reason?: string }, socket: Socket) => {
      options.onFault(`the TLS handshake failed: ${error.reason ?? error.message}`, socket.remoteAddress);
      socket.destroy();
    });
  }

  get port(): number {
    return (this.server.address() as AddressInfo).port;
  }

  async listen(): Promise<void> {
    const { host, port, onFault } = this.options;
    try {
      await once(this.server.listen(port, host), 'listening');
    } catch (error) {
      throw new ShortarcError('invalid-option', `cannot open the DICOM port: ${messageOf(error)}`);
    }
    this.server.on('error', (error) => onFault(error.message));
  }

  /** The connection has become an association. */
  recognise(socket: Socket): void {
    this.strangers.delete(endpointOf(socket));
  }

  /** Stops listening and drops every connection that is not an association. */
  close(): void {
    this.server.close();
    for (const socket of this.strangers.values()) socket.destroy();
  }

  private track(socket: Socket): void {
    const endpoint = endpointOf(socket);
    this.strangers.set(endpoint, socket);
    socket.on('close', () => this.strangers.get(endpoint) === socket && this.strangers.delete(endpoint));
    if (this.strangers.size <= this.options.maxStrangers) return;
    const [[oldestEndpoint, oldest]] = this.strangers;
    this.strangers.delete(oldestEndpoint);
    oldest.destroy();
  }
}

function endpointOf(socket: Socket): string {
  return `${socket.remoteAddress} ${socket.remotePort}`;
}
