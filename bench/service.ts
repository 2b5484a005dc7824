// The service's own share of a job, between DCMTK's storescu and storescp, and how it answers meanwhile.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { startService } from '../dist/service/start';
import { writeXaRun } from '../dist/dicom/projection-writers';
import type { Report } from '../dist/reconstruct/types';
import { parsePeer } from '../dist/pacs/peer';
import { type Row, timing } from './rows';
import { coneScan, linesOf } from './scans';

const [OVERHEAD_TARGET, ANSWER_TARGET_MS, POLL_MS] = [0.1, 1000, 200];
const LOOPBACK = '127.0.0.1';
// DCMTK's tools wait 40 ms for each small packet without this.
const env = { ...process.env, TCP_NODELAY: '1' };

/** What is read here of the REST API's answers. */
interface Job {
  id: string;
  state: string;
  error: { message: string };
  report: Report;
}

async function freePort(): Promise<number> {
  const server = net.createServer().listen(0, LOOPBACK);
  await once(server, 'listening');
  const { port } = server.address() as net.AddressInfo;
  await once(server.close(), 'close');
  return port;
}

async function elapsedMs(work: () => Promise<unknown>): Promise<number> {
  const startMs = performance.now();
  await work();
  return performance.now() - startMs;
}

export async function* serviceRows(folder: string): AsyncGenerator<Row> {
  const scan = coneScan(150);
  const [run, received] = [path.join(folder, 'run.dcm'), path.join(folder, 'received')];
  const { airIntensity } = await writeXaRun(run, scan, linesOf(scan));
  fs.mkdirSync(received);
  const pacsPort = await freePort();
  const service = await startService({
    dataDir: path.join(folder, 'data'),
    logLevel: 'silent',
    engine: 'cpu',
    http: { port: 0 },
    dicom: { port: 0, senders: [{ aeTitle: 'PACS' }] },
    peers: { pacs: parsePeer(`PACS@${LOOPBACK}:${pacsPort}`) },
    destinations: ['pacs'],
    scan: { airIntensity, waterPerMm: scan.waterPerMm, volume: scan.volume },
  });
  const pacs = spawn('storescp', ['-od', received, String(pacsPort)], { env, stdio: 'ignore' });
  const get = async <Answer>(route: string): Promise<Answer> =>
    (await fetch(`http://${LOOPBACK}:${service.httpPort}${route}`)).json() as Promise<Answer>;
  const dcmtk = (tool: string, ...files: string[]): Promise<unknown> =>
    promisify(execFile)(
      tool,
      ['-aet', 'PACS', '-aec', 'SHORTARC', LOOPBACK, String(service.dicomPort), ...files],
      {
        env,
      },
    );
  try {
    let job!: Job;
    const slowestMs = { 'C-ECHO': 0, '/healthz': 0 };
    const totalMs = await elapsedMs(async () => {
      await dcmtk('storescu', run);
      do {
        await sleep(POLL_MS);
        slowestMs['C-ECHO'] = Math.max(slowestMs['C-ECHO'], await elapsedMs(() => dcmtk('echoscu')));
        slowestMs['/healthz'] = Math.max(slowestMs['/healthz'], await elapsedMs(() => get('/healthz')));
        [job] = (await get<{ jobs: Job[] }>('/jobs')).jobs;
        if (job.state === 'failed') throw new Error(job.error.message);
      } while (job.state !== 'done');
    });
    const { seconds } = (await get<Job>(`/jobs/${job.id}`)).report;
    const share = 1 - (1000 * seconds) / totalMs;
    yield {
      work: 'Service overhead, 256³, push to delivery',
      ours: timing({ seconds: totalMs / 1000 - seconds }),
      against: `the job, ${timing({ seconds: totalMs / 1000 })}`,
      result: `${(100 * share).toFixed(1)}%`,
      target: `${100 * OVERHEAD_TARGET}%`,
      met: share < OVERHEAD_TARGET,
    };
    for (const [name, ms] of Object.entries(slowestMs)) {
      const [result, target] = [`${ms.toFixed(0)} ms`, `${ANSWER_TARGET_MS} ms`];
      yield {
        work: `Slowest ${name} in that job`,
        ours: '',
        against: '',
        result,
        target,
        met: ms < ANSWER_TARGET_MS,
      };
    }
  } finally {
    pacs.kill();
    await service.stop();
  }
}
