import { destination, type Logger, pino, stdTimeFunctions } from 'pino';
import { isLoopback } from '../http/access';
import { createApp } from '../http/app';
import { type HttpServer, listen } from '../http/server';
import type { PeerClient } from '../jobs/ports';
import { JobService } from '../jobs/service';
import { Receiver } from '../pacs/receive/receiver';
import { DISCLAIMER, VERSION } from '../support/product';
import { checkConfig, type Config, type ConfigInput, parseConfig } from './config/schema';
import { checkPaths } from './config/paths';
import { clientOf } from './peers';
import { readDatabaseUrl, readTokens } from './config/secrets';

export interface Service {
  httpPort: number;
  /** 0 for a worker, which has none. */
  dicomPort: number;
  /** Drains for up to `limits.drainSeconds`, then closes both ports and the data folder. */
  stop(): Promise<void>;
}

/** Runs the service, or its role in a cluster, in this process. A port of 0 is chosen by the system. */
export async function startService(input: ConfigInput = {}): Promise<Service> {
  const config = parseConfig(input);
  checkConfig(config);
  const tokens = await readTokens(config.http.tokens);
  const databaseUrl = await readDatabaseUrl(config.database);
  checkPaths(config);
  const log = pino(
    { level: config.logLevel, timestamp: stdTimeFunctions.isoTime },
    destination({ sync: true }),
  );

  const peers = new Map<string, PeerClient>();
  const jobs = await JobService.open(config.dataDir, config, peers, log, databaseUrl);
  let receiver: Receiver | undefined;
  let http: HttpServer | undefined;
  const close = async (graceMs: number): Promise<void> => {
    await Promise.all([receiver?.close(graceMs), http?.close(graceMs)]);
    await jobs.close();
  };
  try {
    if (config.role !== 'worker') {
      receiver = await startReceiver(config, jobs, log);
      for (const [name, peer] of Object.entries(config.peers)) {
        peers.set(
          name,
          clientOf(peer, config.dicom.aeTitle, receiver, jobs.context.spool, log.child({ peer: name })),
        );
      }
    }
    http = await listen(createApp(jobs, tokens, { statusOnly: !receiver }), config.http);
  } catch (error) {
    await close(0);
    throw error;
  }
  jobs.start();
  const ports = { httpPort: http.port, dicomPort: receiver?.port ?? 0 };
  announce(config, ports, jobs.context.claims.processId, log);

  // The ports close last: commitment reports need them, and a scan that comes meanwhile is safe in the spool.
  const stop = async (): Promise<void> => {
    const deadline = Date.now() + config.limits.drainSeconds * 1000;
    log.info('draining');
    await jobs
      .drain(config.limits.drainSeconds * 1000)
      .finally(() => close(Math.max(0, deadline - Date.now())));
    log.info('stopped');
  };
  let stopped: Promise<void> | undefined;
  return { ...ports, stop: () => (stopped ??= stop()) };
}

function startReceiver({ dicom }: Config, jobs: JobService, log: Logger): Promise<Receiver> {
  return Receiver.start({
    ...dicom,
    landing: jobs.context.spool,
    relay: jobs.relay,
    openTransfer: ({ aeTitle, address }) => jobs.intake.openTransfer('store', { name: aeTitle, address }),
    onFault: ({ message, ...origin }) => log.warn(origin, message),
  });
}

function announce(
  { role, dicom, http, dataDir }: Config,
  { httpPort, dicomPort }: Omit<Service, 'stop'>,
  processId: string,
  log: Logger,
): void {
  const where = { role, processId, dataDir, httpHost: http.host, httpPort };
  const dicomWhere = role === 'worker' ? {} : { dicomHost: dicom.host, dicomPort, aeTitle: dicom.aeTitle };
  log.info({ ...where, ...dicomWhere }, `Shortarc ${VERSION} is listening. ${DISCLAIMER}.`);
  if (role === 'worker') return;
  if (dicom.senders.length === 0) log.info('no DICOM sender is allowed yet: give --peer, or dicom.senders');
  for (const [name, { host, tls }] of Object.entries({ dicom, http })) {
    if (!tls && !isLoopback(host))
      log.warn(`${name}.tls is not set, so patient data crosses the network in the clear`);
  }
}
