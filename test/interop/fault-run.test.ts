/**
 * Nothing acknowledged is lost, doubled, damaged or misfiled, whatever befalls the service. Needs DCMTK and PostgreSQL.
 * FAULT_SCANS and FAULT_SEED choose a longer run, or another.
 */
import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { writeModel } from '../../src/reconstruct/models/model-folder';
import { networkShapes } from '../../src/reconstruct/format1/weight-names';
import { Random } from '../../src/support/random';
import { initialWeights } from '../../src/training/random-weights';
import { client } from '../support/api';
import { scratch } from '../support/scratch';
import { anyRange, jitter, smallMultiScale } from '../support/networks';
import { usePostgres } from '../support/postgres';
import { freePorts } from '../support/processes';
import { CALIBRATION, makeScan, VIEWS } from '../support/pushed-scans';
import { configFile, isAlive, serve } from '../support/service-process';
import { afterTest, HOST, until } from '../support/site';
import { type FaultScan, faultScan, KINDS, rightSeries, seriesIn } from './support/fault-scans';
import { backUpStore, FILE_HARMS, type Harm, storeHarms } from './support/harms';
import { smallDisk } from './support/small-disk';

const SCANS = Number(process.env.FAULT_SCANS ?? 45);
const SEED = Number(process.env.FAULT_SEED ?? 1);
const KILLS = Math.round(8 + SCANS / 25);
const SENDERS = ['XA1', 'XA2', 'NET'];
const env = { ...process.env, TCP_NODELAY: '1' };
const postgres = usePostgres();

/** How many of the files, in order, were answered Success. */
function store(sender: string, port: number, paths: string[]) {
  const flags = ['-v', '-R', '-aet', sender, '-aec', 'SHORTARC', HOST, String(port)];
  return new Promise<number>((resolve) =>
    execFile('storescu', [...flags, ...paths], { env }, (_, output, errors) =>
      resolve((output + errors).split('Received Store Response (Success)').length - 1),
    ),
  );
}

function tinyModel() {
  const [folder, weights] = [scratch(), initialWeights(networkShapes(smallMultiScale), new Random(1))];
  weights['block0/merge'].values.set([0.2, 0, -0.5, 0.8]);
  writeModel(folder, { name: 'tiny', architecture: smallMultiScale, range: anyRange }, jitter(weights));
  return folder;
}

test.each(['SQLite', 'PostgreSQL'])(
  `on %s, ${SCANS} scans survive ${KILLS} kills, rot, a full disk and a PACS that comes and goes`,
  async (kind) => {
    const disk = smallDisk(40 + Math.round(SCANS / 3));
    const [[pacsPort], received, dataDir, backup] = [
      await freePorts(1),
      scratch(),
      disk?.dataDir ?? scratch(),
      join(scratch(), 'backup'),
    ];
    const url = kind === 'PostgreSQL' ? await postgres.createDatabase() : undefined;
    const modelDirs = [tinyModel()];
    const config = configFile({
      ...{ dataDir, modelDirs, method: 'analytic', engine: 'cpu', scan: CALIBRATION, destinations: ['pacs'] },
      ...(url && { database: { url } }),
      dicom: { port: 0, senders: [...SENDERS, 'LINAC', 'HUGE'].map((aeTitle) => ({ aeTitle })) },
      http: { port: 0 },
      profiles: [
        { name: 'network', callingAeTitle: 'NET', method: 'network' },
        { name: 'linac', callingAeTitle: 'LINAC', gatherSeconds: 120, expectedViews: VIEWS },
        {
          name: 'huge',
          callingAeTitle: 'HUGE',
          method: 'tv',
          scan: { volume: { size: [640, 640, 640], voxelMm: [0.2, 0.2, 0.2] } },
        },
      ],
      peers: { pacs: { aeTitle: 'PACS', host: HOST, port: pacsPort } },
      series: { quietSeconds: 1 },
      delivery: { firstRetrySeconds: 0.2, longestRetrySeconds: 1 },
      limits: { diskReserveMiB: 0, memoryMiB: 2000, leaseSeconds: 2 },
    });
    const lives: ReturnType<typeof serve>[] = [];
    const logged = (message: RegExp) =>
      lives.flatMap(({ log }) => log).filter(({ msg }) => message.test(msg));
    const faults: Record<string, number> = {};
    const count = (fault: string) => void (faults[fault] = (faults[fault] ?? 0) + 1);
    let [dicomPort, released, sent, isCalm, finished] = [0, 0, 0, false, false];
    afterTest(() => (finished = true));

    let pacs: ChildProcess | undefined;
    afterTest(() => pacs?.kill('SIGKILL'));
    async function flap() {
      for (const random = new Random(SEED, 0); !finished; await sleep(random.uniform(0, 2500))) {
        pacs = spawn('storescp', ['-q', '-aet', 'PACS', '-od', received, String(pacsPort)], {
          env,
          stdio: 'ignore',
        });
        const gone = once(pacs, 'exit');
        await sleep(random.uniform(0, 6000));
        if (finished || isCalm) return;
        pacs.kill('SIGKILL');
        await gone;
      }
    }

    // A sender never offers again what was acknowledged.
    async function deliver(sender: string, transfers: string[][]) {
      for (let rest of transfers) {
        while (rest.length > 0 && !finished) {
          await until(() => finished || dicomPort);
          rest = rest.slice(await store(sender, dicomPort, rest));
          if (rest.length > 0) await sleep(100, count('transfer broken off'));
        }
      }
    }
    const scans: (FaultScan & { sender: string })[] = [];
    async function sendShare(own: string, share: number) {
      const random = new Random(SEED, 1, share);
      for (let index = share; index < SCANS && !finished; index += SENDERS.length, sent++) {
        await until(() => finished || index < released);
        const scan = await faultScan(index, random.pick(KINDS));
        const sender = scan.kind === 'rt images' ? 'LINAC' : own;
        scans.push({ ...scan, sender });
        await deliver(sender, scan.transfers);
      }
    }

    const harms: [string, Harm][] = Object.entries({ ...FILE_HARMS, ...(!url && storeHarms(backup)) });
    const whileUp: Record<string, () => Promise<unknown>> = {
      ...(disk && { 'full disk': async () => (disk.fill(), await sleep(700), disk.free()) }),
      ...(url
        ? {
            'database crash': () => postgres.crash().then(postgres.start),
            'broken queue': async () => {
              await postgres.query('alter table shortarc_queue.job rename to broken', url);
              await sleep(1200);
              await postgres.query('alter table shortarc_queue.broken rename to job', url);
            },
          }
        : { backup: async () => backUpStore(dataDir, backup) }),
    };

    // A kill comes once part of this life's scans have been sent, so that it falls amid the work at any speed.
    async function killAgainAndAgain() {
      const random = new Random(SEED, 2);
      for (let kill = 0; kill < KILLS; kill++) {
        const life = serve('--config', config);
        lives.push(life);
        if (kill % 7 === 6) {
          await sleep(random.uniform(200, 1200));
        } else {
          const port = (await life.logged(/is listening/)).dicomPort;
          await life.logged(/engine ready/);
          const before = sent;
          [dicomPort, released] = [port, Math.ceil(((kill + 1) / KILLS) * SCANS)];
          const [name, befall] = Object.entries(whileUp)[kill % (2 * Object.keys(whileUp).length)] ?? [];
          const enough = before + (released - before) * random.uniform(0.5, 1);
          await Promise.all([
            until(() => sent >= Math.floor(enough), 300),
            befall &&
              sleep(random.uniform(0, 300))
                .then(befall)
                .then(() => count(name)),
          ]);
          await sleep(random.uniform(0, 60));
        }
        dicomPort = 0;
        expect(await life.kill()).toBeNull();
        await until(() => life.log.every(({ enginePid }) => !enginePid || !isAlive(enginePid)));
        for (const turn of [0, 1, 2]) {
          const [name, harm] = harms[(3 * kill + turn) % harms.length];
          if (harm(dataDir, random.index(2 ** 30))) count(name);
        }
      }
      lives.push(serve('--config', config));
      const listening = await lives[KILLS].logged(/is listening/);
      [dicomPort, released, isCalm] = [listening.dicomPort, SCANS, true];
      return client(listening.httpPort);
    }
    const [api] = await Promise.all([killAgainAndAgain(), flap(), ...SENDERS.map(sendShare)]);
    await deliver('HUGE', [[await makeScan().run()]]);

    async function jobsIn(state: string) {
      const jobs = [];
      for (
        let page, before = '';
        (page = (await api.get(`/jobs?state=${state}&limit=500${before}`)).jobs).length;
        before = `&before=${page.at(-1).id}`
      )
        jobs.push(...page);
      return jobs;
    }
    // What the runbook asks of a person, for the jobs that say that they need one.
    const needingHelp = () =>
      until(async () => {
        await sleep(1500);
        for (const state of ['queued', 'running', 'delivering'])
          if ((await jobsIn(state)).length) return false;
        return [...(await jobsIn('receiving')), ...(await jobsIn('failed'))].filter(
          ({ sender }) => sender !== 'HUGE',
        );
      }, 600);
    for (let round = 0, jobs; (jobs = await needingHelp()).length; round++) {
      expect([round, jobs]).toEqual([Math.min(round, 2), jobs]);
      for (const { id, state, error, expectedViews, studyUid } of jobs) {
        const cause = error?.code ?? (expectedViews ? state : 'no count');
        expect([id, cause, error]).toEqual([
          id,
          expect.stringMatching(/^(damaged-files|disk-full|no count)$/),
          error,
        ]);
        count(`helped: ${cause}`);
        const { sender, transfers } = scans.find(({ studyUids }) => studyUids.includes(studyUid))!;
        if (cause === 'disk-full') await api.call('post', `/jobs/${id}/retry`);
        else await deliver(sender, transfers);
      }
    }
    expect(await jobsIn('failed')).toMatchObject([{ sender: 'HUGE', error: { code: 'limit-exceeded' } }]);

    const right = await rightSeries([
      { isRt: false, options: { method: 'analytic' } },
      { isRt: false, options: { method: 'network', modelDirs } },
      { isRt: true, options: { method: 'analytic' } },
    ]);
    const found = seriesIn(readdirSync(received).map((name) => join(received, name)));
    const outcomeOf = (exposuresOf) =>
      scans.map((scan) => `${scan.patientId}, ${scan.kind}: ${exposuresOf(scan).toSorted()}`);
    expect(
      outcomeOf(({ patientId }) => (found[patientId] ?? []).map((digest) => right.get(digest) ?? 'damaged')),
    ).toEqual(outcomeOf(({ exposures }) => exposures));
    expect(Object.keys(found)).toHaveLength(SCANS);
    expect(logged(/engine ready/).filter(({ enginePid }) => isAlive(enginePid))).toHaveLength(1);

    // The run shows nothing unless the faults met work in progress.
    const met = {
      reconstructions: logged(/job running/).length,
      failedDeliveries: logged(/delivery attempt failed/).length,
      ...faults,
    };
    process.stdout.write(`fault run on ${kind}, seed ${SEED}: ${JSON.stringify(met)}\n`);
    expect(Object.keys(met).length).toBeGreaterThan(7);
    expect((await jobsIn('done')).some(({ report }) => report.model === 'tiny')).toBe(true);
  },
  200_000 + 1000 * SCANS,
);
