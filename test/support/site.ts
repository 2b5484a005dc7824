import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import type { AddressInfo, Server, Socket } from 'node:net';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { type DicomwebPeer, type DimsePeer, peerSchema } from '../../src/pacs/peer';
import { type Fault, Receiver, type ReceiverOptions } from '../../src/pacs/receive/receiver';
import { scratch } from './scratch';

export const HOST = '127.0.0.1';

const cleanups: (() => unknown)[] = [];
afterEach(async () => {
  // One that fails must not leave a server open.
  const faults: unknown[] = [];
  for (const cleanup of cleanups.splice(0).reverse())
    await Promise.resolve()
      .then(cleanup)
      .catch((fault) => faults.push(fault));
  if (faults.length > 0) throw faults[0];
});
export const afterTest = (cleanup: () => unknown) => void cleanups.push(cleanup);

export function dimsePeer(aeTitle: string, port: number, settings = {}) {
  return peerSchema.parse({ aeTitle, host: HOST, port, ...settings }) as DimsePeer;
}

export function dicomwebPeer(url: string, settings = {}) {
  return peerSchema.parse({ protocol: 'dicomweb', url, ...settings }) as DicomwebPeer;
}

export function makeLanding() {
  const folder = scratch();
  let count = 0;
  return {
    incomingPath: () => join(folder, String(count++)),
    checkRoom: async () => {},
    files: () => readdirSync(folder),
  };
}

/** Stands for the service: it records the files that it is given, and how each transfer ended. */
export function makeIntake() {
  const intake = {
    landing: makeLanding(),
    accepted: [] as Buffer[],
    refusals: [] as unknown[],
    endings: [] as boolean[],
    accept: async (path: string) => void intake.accepted.push(readFileSync(path)),
    openTransfer: () => ({
      accept: (path: string) => intake.accept(path),
      refused: (cause: unknown) => void intake.refusals.push(cause),
      end: async (inGoodOrder: boolean) => void intake.endings.push(inGoodOrder),
    }),
  };
  return intake;
}

export async function startSite(options: Partial<ReceiverOptions> = {}) {
  const intake = makeIntake();
  const faults: Fault[] = [];
  const receiver = await Receiver.start({
    aeTitle: 'SHORTARC',
    port: 0,
    senders: [{ aeTitle: 'PACS' }],
    landing: intake.landing,
    openTransfer: intake.openTransfer,
    onFault: (fault) => faults.push(fault),
    ...options,
  });
  afterTest(() => receiver.close());
  const { moves, reports, port } = receiver;
  const calling = { aeTitle: 'SHORTARC', landing: intake.landing, moves, reports };
  return Object.assign(intake, { receiver, faults, port, calling, asPeer: dimsePeer('SHORTARC', port) });
}

/** Listens on a free loopback port until the test ends. */
export async function listen(server: Server) {
  const sockets: Socket[] = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', () => {})));
  await once(server.listen(0, HOST), 'listening');
  afterTest(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return (server.address() as AddressInfo).port;
}

export async function until<T>(
  condition: () => T | Promise<T>,
  seconds = Number(process.env.UNTIL_SECONDS ?? 90),
) {
  for (const deadline = Date.now() + seconds * 1000; Date.now() < deadline; await setTimeout(20)) {
    const result = await condition();
    if (result) return result as NonNullable<T>;
  }
  throw new Error(`waited ${seconds} s for ${condition}`);
}
