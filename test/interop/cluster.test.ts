/** Two gateways and two workers, each a process of the built program, on one PostgreSQL and one folder. */
import { readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { send } from '../../src/pacs/peers';
import { client } from '../support/api';
import { scratch } from '../support/scratch';
import { startPacs } from '../support/scripted-pacs';
import { dimsePeer, HOST, until } from '../support/site';
import { makeGate } from '../support/gate';
import { configFile, isAlive, serve } from '../support/service-process';
import { CALIBRATION, makeScan, SCAN, SLICES, VIEWS, writeArray } from '../support/pushed-scans';
import { PASSWORD, usePostgres } from '../support/postgres';

jest.setTimeout(300_000);
const postgres = usePostgres();
const COUNTED = { ImagesInAcquisition: VIEWS };
const LEASE_SECONDS = 6;

/** All four start at once, on an empty database. A scan with a gate's attributes runs until it is opened. */
async function startCluster() {
  const [pacs, dataDir, url] = [await startPacs(), scratch(), await postgres.createDatabase()];
  const gates = ['A', 'B', 'C'].map((name) => {
    const { flatFieldFile } = makeGate().profile;
    const { rows, columns } = SCAN.detector;
    const air = new Float32Array(rows * columns).fill(CALIBRATION.airIntensity);
    return {
      profile: { name, stationName: name, flatFieldFile },
      scan: makeScan({ StationName: name }),
      /** For the next engine. The one that is waiting stays stuck. */
      open: async () => renameSync(await writeArray([rows, columns], air), flatFieldFile),
    };
  });
  const config = configFile({
    ...{ dataDir, database: { url }, method: 'analytic', engine: 'cpu', scan: CALIBRATION },
    dicom: { port: 0, senders: [{ aeTitle: 'XA1' }] },
    http: { port: 0 },
    peers: { pacs: pacs.peer() },
    destinations: ['pacs'],
    profiles: gates.map(({ profile }) => profile),
    series: { quietSeconds: 2 },
    delivery: { firstRetrySeconds: 0.5 },
    limits: { leaseSeconds: LEASE_SECONDS },
  });

  const members: Awaited<ReturnType<typeof startMember>>[] = [];
  async function startMember(role: string) {
    const running = serve('--config', config, '--role', role);
    const { httpPort, dicomPort } = await running.logged(/is listening/);
    if (role === 'worker') await running.logged(/engine ready/);
    const member = {
      ...{ ...running, ...client(httpPort), dicomPort },
      status: async (path: string) => (await fetch(`http://${HOST}:${httpPort}${path}`)).status,
      push: async (paths: string[]) =>
        (await send(dimsePeer('SHORTARC', dicomPort), paths, { aeTitle: 'XA1' })).map(({ error }) => error),
      lines: (message: string) => running.log.filter(({ msg }) => msg.includes(message)),
    };
    members.push(member);
    return member;
  }
  const [a, b, ...workers] = await Promise.all(['gateway', 'gateway', 'worker', 'worker'].map(startMember));

  const jobOf = async ({ seriesUid }) =>
    (await a.get('/jobs')).jobs.find((job) => job.seriesUid === seriesUid);
  const slicesOf = ({ patientId }) =>
    pacs.stored.map((slice) => slice.getElements()).filter(({ PatientID }) => PatientID === patientId);
  return {
    ...{ a, b, workers, members, gates, url, startMember, jobOf, slicesOf },
    lines: (message: string) => members.flatMap((member) => member.lines(message)),
    /** Pushes the scan, and gives the worker whose reconstructor has it. */
    async workerOn(scan: ReturnType<typeof makeScan>) {
      expect(await b.push([await scan.run()])).toEqual([undefined]);
      const { id } = await jobOf(scan);
      return until(() => members.find(({ lines }) => lines('job handed').some(({ jobId }) => jobId === id)));
    },
    /** The PACS has one whole series of it, and the job one result. */
    async expectOneSeries(scan: ReturnType<typeof makeScan>) {
      const job = await a.ended((await jobOf(scan)).id);
      expect(job).toMatchObject({ state: 'done', report: { views: VIEWS } });
      const distinct = (key: string) => new Set(slicesOf(scan).map((slice) => slice[key])).size;
      expect([distinct('SeriesInstanceUID'), distinct('SOPInstanceUID')]).toEqual([1, SLICES]);
      expect(readdirSync(join(dataDir, 'jobs', job.id)).sort()).toEqual([
        'input',
        'job.json',
        expect.stringMatching(/^output/),
      ]);
      return job;
    },
  };
}

test('a series whose views arrive through both gateways is reconstructed once, and delivered once', async () => {
  const { a, b, workers, lines, slicesOf, expectOneSeries, url } = await startCluster();
  const scans = [makeScan(), ...Array.from({ length: 5 }, () => makeScan(COUNTED))];
  await Promise.all(
    scans.map(async (scan) => {
      const views = await scan.views();
      // Both send the first view, at the same time. Each then has every second one.
      const shareOf = (rest: number) => views.filter((_, index) => index === 0 || index % 2 === rest);
      const errors = await Promise.all([a.push(shareOf(0)), b.push(shareOf(1))]);
      expect(errors.flat()).toEqual(Array(VIEWS + 1).fill(undefined));
    }),
  );
  for (const scan of scans) {
    await expectOneSeries(scan);
    expect(slicesOf(scan)).toHaveLength(SLICES);
  }
  expect((await b.get('/jobs')).jobs).toHaveLength(scans.length);
  expect(workers.flatMap((worker) => worker.lines('job running'))).toHaveLength(scans.length);
  expect(lines('engine ready')).toHaveLength(workers.length);
  expect(await postgres.query('select from shortarc_queue.job', url)).toEqual([]);

  const listed = await postgres.query("select from shortarc.processes where models <> '[]'", url);
  expect(listed).toHaveLength(workers.length);
  await postgres.query(
    `update shortarc.processes set models = '[{"name":"own","formatVersion":2,"range":{}}]'`,
    url,
  );
  expect((await a.get('/models')).models).toMatchObject([{ name: 'own' }]);

  const [worker] = workers;
  expect(worker.dicomPort).toBeUndefined();
  expect(await Promise.all(['/readyz', '/metrics', '/jobs'].map(worker.status))).toEqual([200, 200, 404]);
  for (const { child, exited } of [a, worker]) expect(await (child.kill('SIGTERM'), exited)).toBe(0);
  expect(await postgres.query('select from shortarc.processes', url)).toHaveLength(2);
});

test("a killed worker's job is finished by the other; so is a frozen one's, which then changes nothing", async () => {
  const { a, gates, workerOn, expectOneSeries, startMember, jobOf, slicesOf } = await startCluster();
  const [first, second, third] = gates;

  const killed = await workerOn(first.scan);
  await killed.kill();
  await first.open();
  await expectOneSeries(first.scan);

  await startMember('worker');
  const frozen = await workerOn(second.scan);
  frozen.child.kill('SIGSTOP');
  await second.open();
  const finished = await a.ended((await jobOf(second.scan)).id);
  frozen.child.kill('SIGCONT');
  // A drain ends only when the worker has done with the job.
  await until(async () => (await frozen.status('/readyz')) === 200);
  frozen.child.kill('SIGTERM');
  expect(await frozen.exited).toBe(0);
  expect(frozen.lines('job delivering').filter(({ jobId }) => jobId === finished.id)).toEqual([]);
  expect(await expectOneSeries(second.scan)).toEqual(finished);
  expect(slicesOf(second.scan)).toHaveLength(SLICES);

  // A cancel at a gateway reaches the engine of a worker.
  const busy = await workerOn(third.scan);
  const { reconstructorPid } = busy.lines('job handed').at(-1)!;
  expect(isAlive(reconstructorPid)).toBe(true);
  await a.call('post', `/jobs/${(await jobOf(third.scan)).id}/cancel`);
  await until(() => !isAlive(reconstructorPid));
  expect((await jobOf(third.scan)).error.code).toBe('cancelled');
});

test('a crash of the database loses nothing that was acknowledged, and nothing is acknowledged without it', async () => {
  const { a, b, members, gates, lines, workerOn, expectOneSeries, jobOf, url } = await startCluster();
  const [{ scan: long }] = gates;
  await workerOn(long);

  // A sender never offers again what was acknowledged. The crash follows an acknowledgement at once.
  const scans = Array.from({ length: 8 }, () => makeScan(COUNTED));
  const errors: string[] = [];
  let [acknowledged, crashed] = [0, undefined as Promise<unknown> | undefined];
  const sending = [a, b].map(async (gateway, share) => {
    for (const scan of scans.filter((_, index) => index % 2 === share)) {
      for (const view of await scan.views()) {
        await until(async () => {
          const [error] = await gateway.push([view]);
          if (error) await sleep(250, errors.push(error));
          return !error;
        }, 200);
        if (++acknowledged === 4.5 * VIEWS) crashed = postgres.crash();
      }
    }
  });
  await until(() => crashed?.then(() => true), 200);
  for (const { status } of members)
    expect([await status('/healthz'), await status('/readyz')]).toEqual([200, 503]);
  const before = acknowledged;
  // An outage that is longer than the lease must make nobody look dead.
  await sleep(1500 * LEASE_SECONDS);
  expect(acknowledged).toBe(before);
  await postgres.start();
  await Promise.all(sending);

  for (const scan of scans) await expectOneSeries(scan);
  expect(new Set(errors.map((error) => /status (\w+)/.exec(error)?.[1]))).toEqual(new Set(['A700']));
  const { id, state } = await jobOf(long);
  expect([state, lines('job running').filter(({ jobId }) => jobId === id).length]).toEqual(['running', 1]);
  expect(lines('fell silent')).toEqual([]);
  for (const { status } of members) expect(await status('/readyz')).toBe(200);
  const output = JSON.stringify(members.map(({ log, errors }) => [log, errors()]));
  expect(output).toContain('the database is unavailable');
  for (const secret of [PASSWORD, url, ...scans.map(({ seriesUid }) => seriesUid)])
    expect(output).not.toContain(secret);
});
