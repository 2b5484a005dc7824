/** Nothing acknowledged is lost and nothing is made twice, whenever the service is killed. Needs DCMTK. */
import { type ChildProcess, execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { client } from '../support/api';
import { elementsOf, scratch } from '../support/instances';
import { afterTest, HOST, until } from '../support/site';
import { configFile, isAlive, serve } from '../support/service-process';
import { CALIBRATION, makeScan, SLICES, VIEWS } from '../support/pushed-scans';

const [SCANS, KILLS] = [100, 24];
const SENDERS = ['XA1', 'XA2', 'XA3', 'XA4'];
const SEED = Number(process.env.FAULT_SEED ?? 1);
const env = { ...process.env, TCP_NODELAY: '1' };

const drawn = <T>(arbitrary: fc.Arbitrary<T>, count: number, stream: number) =>
  fc.sample(arbitrary, { seed: SEED * 10 + stream, numRuns: count, unbiased: true });

async function freePort() {
  const server = createServer().listen(0, HOST);
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** How many of the files, in order, were answered Success. */
function store(sender: string, port: number, paths: string[]) {
  const flags = ['-v', '-R', '-aet', sender, '-aec', 'SHORTARC', HOST, String(port)];
  return new Promise<number>((resolve) =>
    execFile('storescu', [...flags, ...paths], { env }, (_, output, errors) =>
      resolve((output + errors).split('Received Store Response (Success)').length - 1),
    ),
  );
}

test(`${SCANS} scans from ${SENDERS.length} senders survive ${KILLS} kills and a PACS that comes and goes`, async () => {
  for (const tool of ['storescu', 'storescp']) execFileSync(tool, ['--version']);
  const [pacsPort, received, dataDir] = [await freePort(), scratch(), scratch()];
  const config = configFile({
    ...{ dataDir, method: 'analytic', engine: 'cpu', scan: CALIBRATION, destinations: ['pacs'] },
    dicom: { port: 0, senders: SENDERS.map((aeTitle) => ({ aeTitle })) },
    http: { port: 0 },
    peers: { pacs: { aeTitle: 'PACS', host: HOST, port: pacsPort } },
    delivery: { firstRetrySeconds: 0.2, longestRetrySeconds: 1 },
  });
  const lives: ReturnType<typeof serve>[] = [];
  const logged = (message: RegExp) => lives.flatMap(({ log }) => log).filter(({ msg }) => message.test(msg));
  let [dicomPort, released, finished] = [0, 0, false];
  afterTest(() => (finished = true));

  let pacs: ChildProcess | undefined;
  const startPacs = () =>
    spawn('storescp', ['-q', '-aet', 'PACS', '-od', received, String(pacsPort)], { env, stdio: 'ignore' });
  afterTest(() => pacs?.kill('SIGKILL'));
  async function flap() {
    for (const [upMs, downMs] of drawn(fc.tuple(fc.nat(6000), fc.nat(2500)), 1000, 0)) {
      const gone = once((pacs = startPacs()), 'exit');
      await sleep(upMs);
      if (finished || lives.length > KILLS) return;
      pacs.kill('SIGKILL');
      await Promise.all([gone, sleep(downMs)]);
      if (finished) return;
    }
  }

  // A sender never offers again what was acknowledged, except that a few scans are sent twice on purpose.
  const scans = Array.from({ length: SCANS }, () => makeScan({ ImagesInAcquisition: VIEWS }));
  let brokenOff = 0;
  async function sendShare(sender: string, share: number) {
    for (let index = share; index < SCANS; index += SENDERS.length) {
      const files = index % 3 === 0 ? [await scans[index].run()] : await scans[index].views();
      for (let rest = index % 10 === 0 ? [...files, ...files] : files; rest.length > 0;) {
        await until(() => finished || (dicomPort && index < released));
        if (finished) return;
        rest = rest.slice(await store(sender, dicomPort, rest));
        if (rest.length > 0) brokenOff++;
      }
    }
  }

  // A moment is counted in log lines, so that it falls amid the work on a machine of any speed.
  async function killAgainAndAgain() {
    const moments = drawn(fc.tuple(fc.nat(5), fc.nat(20), fc.nat(60)), KILLS, 1);
    for (const [kill, [kind, lines, delayMs]] of moments.entries()) {
      const life = serve('--config', config);
      lives.push(life);
      if (kind === 0) {
        await until(() => life.log.length > 0 || readdirSync(dataDir).includes('jobs.sqlite'));
        await sleep(delayMs * 15);
      } else {
        const port = (await life.logged(/is listening/)).dicomPort;
        if (kind > 1) await life.logged(/engine ready/);
        [dicomPort, released] = [port, Math.ceil(((kill + 1) / KILLS) * SCANS)];
        const [before, deadline] = [life.log.length, Date.now() + 2000];
        await until(() => life.log.length > before + lines || Date.now() > deadline);
        await sleep(delayMs);
      }
      dicomPort = 0;
      expect(await life.kill()).toBeNull();
    }
    lives.push(serve('--config', config));
    const listening = await lives[KILLS].logged(/is listening/);
    [dicomPort, released] = [listening.dicomPort, SCANS];
    return client(listening.httpPort);
  }

  const [api] = await Promise.all([killAgainAndAgain(), flap(), ...SENDERS.map(sendShare)]);
  const jobs = await until(async () => {
    await sleep(500);
    const { jobs } = await api.get('/jobs?limit=500');
    return jobs.every(({ state }) => state === 'done' || state === 'failed') && jobs;
  });
  expect(jobs.map(({ state, error, report }) => [state, error, report?.views])).toEqual(
    Array(SCANS).fill(['done', undefined, VIEWS]),
  );

  const slices = readdirSync(received).map((name) => elementsOf(join(received, name)));
  expect(slices).toHaveLength(SCANS * SLICES);
  for (const { studyUid, patientId } of scans) {
    const own = slices.filter(({ StudyInstanceUID }) => StudyInstanceUID === studyUid);
    const distinct = (key: string) => [...new Set(own.map((slice) => slice[key]))];
    expect(distinct('SeriesInstanceUID')).toHaveLength(1);
    expect(distinct('InstanceNumber')).toHaveLength(SLICES);
    expect(distinct('PatientID')).toEqual([patientId]);
  }
  expect(readdirSync(join(dataDir, 'incoming'))).toEqual([]);
  expect(logged(/engine ready/).filter(({ enginePid }) => isAlive(enginePid))).toHaveLength(1);

  // The run shows nothing unless the faults met work in progress.
  const faults = {
    transfersBrokenOff: brokenOff,
    reconstructionsRepeated: logged(/job running/).length - SCANS,
    failedDeliveries: logged(/delivery attempt failed/).length,
  };
  process.stdout.write(`fault run, seed ${SEED}: ${JSON.stringify(faults)}\n`);
  for (const count of Object.values(faults)) expect(count).toBeGreaterThan(0);
}, 240_000);
