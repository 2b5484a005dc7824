import { randomUUID } from 'node:crypto';
import { mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { readCtFolder } from '../dicom/ct-reader';
import { writeXaRun } from '../dicom/projection-writers';
import { parsePeer } from '../pacs/peer';
import { send } from '../pacs/peers';
import { Receiver } from '../pacs/receive/receiver';
import { reconstruct } from '../reconstruct/reconstruct';
import { writePng } from '../support/png';
import { chestScan } from '../simulation/chest-scan';
import { middleSlice, WIDE_WINDOW_HU } from './preview';
import { startService } from '../service/start';
import { print, showStatus } from './terminal';

const [PACS, SHORTARC, LOOPBACK] = ['DEMO-PACS', 'SHORTARC', '127.0.0.1'];
const POLL_MS = 250;

export async function runDemo(out: string): Promise<void> {
  mkdirSync(out, { recursive: true });
  const folder = mkdtempSync(join(out, 'run-'));
  const [runPath, seriesFolder, picturePath] = [
    join(folder, 'run.dcm'),
    join(folder, 'series'),
    join(out, 'demo.png'),
  ];
  const { scan, lines } = chestScan(224, 16, 141);
  const { airIntensity } = await writeXaRun(runPath, scan, lines);
  print(`Made a ${scan.anglesDeg.length}-view cone-beam scan of a chest phantom: ${runPath}`);

  const dataDir = mkdtempSync(join(tmpdir(), 'shortarc-demo-'));
  const pacs = await startPacs(seriesFolder);
  try {
    const service = await startService({
      dataDir,
      logLevel: 'warn',
      http: { port: 0 },
      dicom: { port: 0, senders: [{ aeTitle: PACS }] },
      peers: { pacs: parsePeer(`${PACS}@${LOOPBACK}:${pacs.port}`) },
      destinations: ['pacs'],
      scan: { airIntensity, waterPerMm: scan.waterPerMm, volume: scan.volume },
    });
    try {
      const [{ error }] = await send(parsePeer(`${SHORTARC}@${LOOPBACK}:${service.dicomPort}`), [runPath], {
        aeTitle: PACS,
      });
      if (error) throw new Error(`the service did not take the scan: ${error}`);
      print(`Pushed it by C-STORE to the service on port ${service.dicomPort}`);
      await waitForJob(service.httpPort);
    } finally {
      await service.stop();
    }
  } finally {
    await pacs.close(0);
    rmSync(dataDir, { recursive: true, force: true });
  }

  const [{ columns, rows, zMm, hu }] = await readCtFolder(seriesFolder);
  print(`The receiver got a CT series of ${zMm.length} slices: ${seriesFolder}`);
  const fdk = await reconstruct({ scan, values: lines, quantity: 'lineIntegral' }, { method: 'analytic' });
  const network = middleSlice({ size: [columns, rows, zMm.length], hu: Float32Array.from(hu) });
  writePng(picturePath, [[middleSlice(fdk.volume), network]], WIDE_WINDOW_HU);
  print(`FDK on the left, the network on the right: ${picturePath}`);
}

/** A receiver that keeps whatever the service sends. */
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

async function waitForJob(httpPort: number): Promise<void> {
  type Job = { state: string; progress?: number; error?: { message: string } };
  for (;;) {
    const { jobs } = (await (await fetch(`http://${LOOPBACK}:${httpPort}/jobs`)).json()) as { jobs: Job[] };
    const [{ state, progress = 0, error }] = jobs;
    if (state === 'done') return;
    if (state === 'failed') throw new Error(`the job failed: ${error?.message}`);
    showStatus(`The job is ${state}: ${Math.floor(100 * progress)}%`);
    await sleep(POLL_MS);
  }
}
