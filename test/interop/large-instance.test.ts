/** A 600 MB run goes to disk without passing through memory. Needs DCMTK, curl and Linux's /proc. */
import { execFile } from 'node:child_process';
import { openSync, closeSync, statSync, truncateSync, writeSync } from 'node:fs';
import { promisify } from 'node:util';
import { client } from '../support/api';
import { scratch } from '../support/scratch';
import { HOST } from '../support/site';
import { configFile, serve } from '../support/service-process';
import { makeScan } from '../support/pushed-scans';
import { peakBytes } from '../support/processes';

const FRAMES = 300;
const PIXEL_BYTES = FRAMES * 1000 * 1000 * 2;
const run = promisify(execFile);

test('the service stays under half the size of an instance, pushed or uploaded', async () => {
  const tags = {
    Rows: 1000,
    Columns: 1000,
    ImagerPixelSpacing: [0.3, 0.3],
    NumberOfFrames: FRAMES,
    PositionerPrimaryAngleIncrement: Array.from({ length: FRAMES }, (_, view) => view / 2),
  };
  const path = await makeScan().run({ ...tags, PixelData: new Uint16Array(1) });
  const pixelsAt = statSync(path).size - 2;
  const file = openSync(path, 'r+');
  writeSync(file, Uint32Array.of(PIXEL_BYTES), 0, 4, pixelsAt - 4);
  closeSync(file);
  truncateSync(path, pixelsAt + PIXEL_BYTES);

  // With this little memory, each job is refused from its header and spends nothing on the pixels.
  const config = {
    dataDir: scratch(),
    limits: { memoryMiB: 256 },
    http: { port: 0 },
    dicom: { port: 0, senders: [{ aeTitle: 'XA1' }] },
  };
  const service = serve('--config', configFile(config));
  const { httpPort, dicomPort } = await service.logged(/is listening/);
  await run('storescu', ['-aet', 'XA1', '-aec', 'SHORTARC', HOST, String(dicomPort), path]);
  await run('curl', [
    '-sSf',
    '--noproxy',
    '*',
    '-F',
    `projections=@${path}`,
    `http://${HOST}:${httpPort}/reconstruct`,
  ]);
  expect((await client(httpPort).get('/jobs')).jobs).toMatchObject([{ views: FRAMES }, { views: FRAMES }]);

  const peak = peakBytes(service.child.pid);
  process.stdout.write(`peak memory with a 600 MB instance: ${Math.round(peak / 1e6)} MB\n`);
  expect(peak).toBeLessThan(PIXEL_BYTES / 2);
});
