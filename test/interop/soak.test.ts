/** Nothing grows with the number of jobs. Reads Linux's /proc. */
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { send } from '../../src/pacs/peers';
import { client, form } from '../support/api';
import { scratch } from '../support/scratch';
import { startPacs } from '../support/scripted-pacs';
import { afterTest, dimsePeer, until } from '../support/site';
import { configFile, serve } from '../support/service-process';
import { CALIBRATION, makeScan, SLICES } from '../support/pushed-scans';

const [ROUNDS, JOBS_A_ROUND] = [20, 10];
/** The first rounds compile code and size the heaps. The last five are compared with the five after those. */
const [EARLY, LATE] = [
  [5, 10],
  [15, 20],
];
/** A volume is half a MiB, so keeping one of each job would add 48 MiB between the two. */
const SIZE = [112, 112, SLICES];
const ALLOWED_GROWTH = { liveMiB: 2, residentMiB: 30, files: 0 };

/** Makes each process that is started from now on collect its garbage on a signal, and say what is left. */
function useProbe() {
  const folder = scratch();
  writeFileSync(
    join(folder, 'probe.js'),
    `const { renameSync, writeFileSync } = require('node:fs');
    require('node:v8').setFlagsFromString('--expose-gc');
    const collect = require('node:vm').runInNewContext('gc');
    process.on('SIGUSR2', () => {
      // V8 widens its young generation by tens of MiB when it likes. This makes it do so before every sample.
      for (let k = 0, kept = []; k < 4e6; k++) kept[k % 2e5] = { k };
      collect();
      setImmediate(() => {
        collect();
        writeFileSync(__dirname + '/draft', JSON.stringify(process.memoryUsage()));
        renameSync(__dirname + '/draft', __dirname + '/usage');
      });
    });`,
  );
  const NODE_OPTIONS = `--require "${join(folder, 'probe.js')}"`;
  const env = jest.replaceProperty(process, 'env', { ...process.env, NODE_OPTIONS });
  afterTest(() => env.restore());
  return async (pid: number) => {
    const [answer, files] = [join(folder, 'usage'), readdirSync(`/proc/${pid}/fd`).length];
    process.kill(pid, 'SIGUSR2');
    await until(() => existsSync(answer));
    const { heapUsed, external, rss } = JSON.parse(readFileSync(answer, 'utf8'));
    rmSync(answer);
    return { liveMiB: (heapUsed + external) / 2 ** 20, residentMiB: rss / 2 ** 20, files };
  };
}

test(`over ${ROUNDS * JOBS_A_ROUND} jobs, memory, open files and the spool stay flat`, async () => {
  const [pacs, dataDir] = [await startPacs(), scratch()];
  const config = configFile({
    ...{ dataDir, method: 'analytic', engine: 'cpu', destinations: ['pacs'] },
    scan: { ...CALIBRATION, volume: { size: SIZE, voxelMm: [1.2, 1.2, 4] } },
    dicom: { port: 0, senders: [{ aeTitle: 'XA1' }] },
    http: { port: 0 },
    peers: { pacs: pacs.peer() },
    retention: { fileDays: 0.5 / 86_400 },
  });
  const usageOf = useProbe();
  const service = serve('--config', config);
  const { httpPort, dicomPort } = await service.logged(/is listening/);
  const { enginePid } = await service.logged(/engine ready/);
  const api = client(httpPort);
  const count = (message: string) => service.log.filter(({ msg }) => msg === message).length;
  const spooled = () => ['jobs', 'incoming'].flatMap((folder) => readdirSync(join(dataDir, folder)));

  const samples: Record<'service' | 'engine', Awaited<ReturnType<typeof usageOf>>>[] = [];
  for (let round = 1; round <= ROUNDS; round++) {
    const runs = await Promise.all(Array.from({ length: JOBS_A_ROUND - 2 }, () => makeScan().run()));
    const views = await makeScan({ ImagesInAcquisition: 12 }).views();
    await send(dimsePeer('SHORTARC', dicomPort), [...runs, ...views], { aeTitle: 'XA1' });
    const upload = form(['projections', { file: await makeScan().run() }], ['destinations', 'pacs']);
    await api.call('post', '/reconstruct', upload);
    await until(() => count('job done') + count('job failed') === round * JOBS_A_ROUND);
    expect(pacs.stored.splice(0)).toHaveLength(JOBS_A_ROUND * SLICES);
    await api.metrics();
    await until(() => spooled().length === 0);
    samples.push({ service: await usageOf(service.child.pid!), engine: await usageOf(enginePid) });
  }
  expect([count('job failed'), count('engine ready')]).toEqual([0, 1]);

  // A socket or a buffer may be caught in use, but a leak raises the floor.
  const grown = (['service', 'engine'] as const).flatMap((name) =>
    Object.entries(ALLOWED_GROWTH).flatMap(([key, allowed]) => {
      const values = samples.map((sample) => sample[name][key]);
      const [early, late] = [EARLY, LATE].map((rounds) => Math.min(...values.slice(...rounds)));
      const line = `${name} ${key}: ${+early.toFixed(1)} to ${+late.toFixed(1)}`;
      process.stdout.write(`soak, ${line}\n`);
      return late - early <= allowed ? [] : [`${line}, by way of ${values.map(Math.round).join(' ')}`];
    }),
  );
  expect(grown).toEqual([]);
}, 600_000);
