/** The demo's hospital: the service, and a PACS that sends it a scan and keeps what comes back. */
import { randomUUID } from 'node:crypto';
import { mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Grid } from '../../geometry/scan';
import { parsePeer } from '../../pacs/peer';
import { send } from '../../pacs/peers';
import { Receiver } from '../../pacs/receive/receiver';
import type { Report } from '../../reconstruct/types';
import { startService } from '../../service/start';
import { print, showStatus } from '../terminal';

const [PACS, SHORTARC, LOOPBACK] = ['DEMO-PACS', 'SHORTARC', '127.0.0.1'];
const POLL_MS = 250;

export interface Outcome {
  report: Report;
  /** The middle slice of the error map. */
  errorsHu: Float32Array;
}

interface Job {
  id: string;
  state: string;
  progress?: number;
  report: Report;
  error?: { message: string };
}

export async function pushThroughService(
  runPath: string,
  calibration: string,
  volume: Grid,
  receivedFolder: string,
): Promise<Outcome> {
  const dataDir = mkdtempSync(join(tmpdir(), 'shortarc-demo-'));
  const pacs = await startPacs(receivedFolder);
  try {
    const service = await startService({
      dataDir,
      logLevel: 'warn',
      http: { port: 0 },
      dicom: { port: 0, senders: [{ aeTitle: PACS }] },
      peers: { pacs: parsePeer(`${PACS}@${LOOPBACK}:${pacs.port}`) },
      destinations: ['pacs'],
      profiles: [
        { name: 'demo', callingAeTitle: PACS, calibration, scan: { volume }, sendUncertainty: true },
      ],
    });
    try {
      const [{ error }] = await send(parsePeer(`${SHORTARC}@${LOOPBACK}:${service.dicomPort}`), [runPath], {
        aeTitle: PACS,
      });
      if (error) throw new Error(`the service did not take the scan: ${error}`);
      print(`Pushed it by C-STORE to the service on port ${service.dicomPort}`);
      const jobsUrl = `http://${LOOPBACK}:${service.httpPort}/jobs`;
      const id = await waitForJob(jobsUrl);
      const { report } = (await (await fetch(`${jobsUrl}/${id}`)).json()) as Job;
      const slice = await fetch(`${jobsUrl}/${id}/slices/${(volume.size[2] >> 1) + 1}?volume=uncertainty`);
      return { report, errorsHu: new Float32Array(await slice.arrayBuffer()) };
    } finally {
      await service.stop();
    }
  } finally {
    await pacs.close(0);
    rmSync(dataDir, { recursive: true, force: true });
  }
}

function startPacs(folder: string): Promise<Receiver> {
  mkdirSync(folder);
  return Receiver.start({
    aeTitle: PACS,
    port: 0,
    senders: [{ aeTitle: SHORTARC }],
    landing: { incomingPath: () => join(folder, randomUUID()), checkRoom: async () => {} },
    openTransfer: () => ({ accept: async (path) => renameSync(path, `${path}.dcm`), end: async () => {} }),
  });
}

/** Gives the job's id. */
async function waitForJob(jobsUrl: string): Promise<string> {
  for (;;) {
    const { jobs } = (await (await fetch(jobsUrl)).json()) as { jobs: Job[] };
    const [{ id, state, progress = 0, error }] = jobs;
    if (state === 'done') return id;
    if (state === 'failed') throw new Error(`the job failed: ${error?.message}`);
    showStatus(`The job is ${state}: ${Math.floor(100 * progress)}%`);
    await sleep(POLL_MS);
  }
}
