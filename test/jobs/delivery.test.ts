import { once } from 'node:events';
import { existsSync, mkdirSync } from 'node:fs';
import { readHeader } from '../../src/dicom/header';
import { cancelJob, fetchOutput, retryJob } from '../../src/jobs/control';
import { planDeliveries, retryDelayMs } from '../../src/jobs/delivery/plan';
import { Prober } from '../../src/jobs/delivery/prober';
import { newId } from '../../src/jobs/ids';
import { applyRetention } from '../../src/jobs/upkeep/retention';
import { settingsSchema } from '../../src/jobs/settings';
import { listInstances } from '../../src/jobs/listing';
import { LIMITS } from '../../src/support/limits';
import { until } from '../support/site';
import { makeScan, SLICES, VIEWS } from '../support/pushed-scans';
import { ADMIN, openJobs, useClock } from '../support/jobs';

const DAY = 86_400;

/** A destination behind the port. It keeps what it is given unless it is `down`. */
function makeArchive(down = false) {
  const archive = {
    down,
    calls: 0,
    held: [] as string[],
    series: new Set<string | undefined>(),
    async store(paths: string[]) {
      archive.calls++;
      if (archive.down) return paths.map((path) => ({ path, error: 'connection refused' }));
      for (const path of paths) archive.series.add((await readHeader(path)).seriesUid);
      archive.held.push(...paths);
      return paths.map((path) => ({ path }));
    },
  };
  return archive;
}

test('waits double from seconds to hours', () => {
  const { delivery } = settingsSchema.parse({});
  for (const [attempts, seconds] of [
    [1, 2],
    [2, 4],
    [10, 1024],
    [13, 7200],
    [5000, 7200],
  ]) {
    expect(retryDelayMs(attempts, delivery)).toBeGreaterThanOrEqual(seconds * 750);
    expect(retryDelayMs(attempts, delivery)).toBeLessThanOrEqual(seconds * 1000);
  }
});

test('the longest series that the limits allow can be planned', async () => {
  const { context, push } = await openJobs({ destinations: ['pacs'] });
  const job = await context.store.get((await push([await makeScan().run()])).id);
  await planDeliveries(context.store.db, context.settings, job, LIMITS.axisLength);
  expect(await listInstances(context, job)).toHaveLength(LIMITS.axisLength);
});

test('a destination that hangs or stays silent holds up no other, and a cancel lets go of it', async () => {
  let signal: AbortSignal | undefined;
  const hung = { store: (_: string[], given: AbortSignal) => once((signal = given), 'abort').then(() => []) };
  const peers = { hung, mute: { store: async () => [] }, well: makeArchive() };
  const profiles = [{ name: 'one', callingAeTitle: 'XA2', destinations: ['well'] }];
  const jobs = await openJobs({ destinations: Object.keys(peers), profiles }, peers);
  jobs.start();
  const { id } = await jobs.push([await makeScan().run()]);
  await jobs.reaches((await jobs.push([await makeScan().run()], 'XA2')).id, 'done');
  await until(async () => (await jobs.view(id)).deliveries[1].attempts);
  expect(await jobs.view(id)).toMatchObject({
    state: 'delivering',
    deliveries: [
      { destination: 'hung', state: 'pending', attempts: 0 },
      { destination: 'mute', state: 'pending', lastError: expect.stringMatching(/10 of 10 .* no answer/) },
      { destination: 'well', state: 'delivered' },
    ],
  });
  await cancelJob(jobs.context, id, ADMIN);
  await until(() => signal!.aborted);
  expect(peers.well.held).toHaveLength(2 * SLICES);
});

test('back-off survives a restart; after giving up, a retry sends the same files to those that lack them', async () => {
  const peers = { away: makeArchive(true), well: makeArchive() };
  const settings = { destinations: ['away', 'well'], delivery: { firstRetrySeconds: 1000 } };
  const before = await openJobs(settings, peers);
  before.start();
  const { id } = await before.push([await makeScan().run()]);
  await until(async () => (await before.view(id)).deliveries.filter(({ attempts }) => attempts).length === 2);
  const { deliveries } = await before.view(id);
  await before.stop();

  // A drain makes the attempts that are due, and starts no reconstructor.
  const jobs = await openJobs(settings, peers, before.dataDir);
  const pass = useClock();
  async function after(seconds: number) {
    pass(seconds);
    await jobs.service.drain(100_000);
    await applyRetention(jobs.context);
    return jobs.view(id);
  }
  expect((await after(0)).deliveries).toEqual(deliveries);
  expect(peers.away.calls).toBe(1);
  expect((await after(1001)).deliveries[0]).toMatchObject({ state: 'pending', attempts: 2 });
  const { error } = await after(8 * DAY);
  expect(error).toEqual({
    code: 'delivery-failed',
    message: expect.stringMatching(/away.*connection refused/),
  });
  expect((await after(400 * DAY)).expiredAt).toBeUndefined();

  peers.away.down = false;
  expect((await retryJob(jobs.context, id, ADMIN)).state).toBe('delivering');
  expect((await after(0)).state).toBe('done');
  expect(peers.away.held).toEqual(peers.well.held);
  expect(peers.well.held).toHaveLength(SLICES);
});

test('a resend makes no second series; late views fail the job visibly, and only a retry makes one', async () => {
  const pacs = makeArchive();
  const jobs = await openJobs({ destinations: ['pacs'] }, { pacs });
  const views = await makeScan().views();
  const { id } = await jobs.push(views.slice(0, -2));
  const pass = useClock();
  pass(61);
  jobs.start();
  const { report } = await jobs.reaches(id, 'done');
  expect(report?.assumptions.join()).toMatch(/60 s of quiet/);
  expect((await jobs.push(views.slice(0, -2))).state).toBe('done');
  await jobs.push(pacs.held);
  expect(await jobs.all()).toMatchObject([{ state: 'done' }]);

  const late = await jobs.push(views);
  expect(late).toMatchObject({ id, views: VIEWS, state: 'failed', error: { code: 'incomplete-series' } });
  expect(pacs.series.size).toBe(1);
  pass(61);
  await retryJob(jobs.context, id, ADMIN);
  expect((await jobs.reaches(id, 'done')).report?.views).toBe(VIEWS);
  expect(pacs.series.size).toBe(2);
});

test('retention deletes what was delivered or cancelled, and nothing else', async () => {
  const peers = { away: makeArchive(true), well: makeArchive() };
  const profiles = [{ name: 'a', callingAeTitle: 'XA2', destinations: ['away'] }];
  const jobs = await openJobs({ destinations: ['well'], profiles }, peers);
  const { context } = jobs;
  const run = await makeScan().run();
  const push = async (path: string | Promise<string>, sender?: string) =>
    (await jobs.push([await path], sender)).id;
  const cancelled = (await cancelJob(context, await push(makeScan().run()), ADMIN)).id;
  const kept = [
    await push(makeScan().run(), 'XA2'),
    await push(makeScan().run({ PixelIntensityRelationship: 'DISP' })),
    await push(makeScan().view(0)),
  ];
  const done = await push(run);
  jobs.start();
  await jobs.reaches(done, 'done');
  await jobs.service.drain(100_000);
  expect(await Promise.all(kept.map(jobs.view))).toMatchObject([
    { state: 'delivering' },
    { state: 'failed' },
    { state: 'receiving' },
  ]);
  const stray = context.spool.jobDir(newId());
  mkdirSync(stray);
  const pass = useClock();
  const after = (days: number) => (pass(days * DAY), applyRetention(context));

  await after(0);
  expect(existsSync(stray)).toBe(true);
  await after(6);
  expect(await context.spool.jobIds()).toHaveLength(5);
  await after(2);
  expect((await context.spool.jobIds()).sort()).toEqual(kept);
  expect(existsSync(stray)).toBe(false);
  expect(await jobs.view(done)).toMatchObject({
    state: 'done',
    expiredAt: expect.any(String),
    seriesUid: undefined,
  });
  expect(await listInstances(context, await context.store.get(done))).toEqual([]);
  await expect(fetchOutput(context, done, ADMIN, 'volume.npy')).rejects.toMatchObject({ code: 'expired' });
  await expect(retryJob(context, cancelled, ADMIN)).rejects.toMatchObject({ code: 'expired' });
  expect(await jobs.push([run])).toMatchObject({ id: done, state: 'done' });
  expect(jobs.files(done)).toEqual([]);

  await after(400);
  expect((await jobs.all()).map(({ id }) => id).sort()).toEqual(kept);
  expect(kept.map((id) => jobs.files(id).length)).toEqual([1, 1, 1]);
  expect(await context.store.db.selectFrom('audit').selectAll().execute()).toEqual([]);
});

test('a destination that answers again ends the wait of all its deliveries', async () => {
  const pacs = makeArchive(true);
  let answers = false;
  const echo = () => (answers ? Promise.resolve() : Promise.reject(new Error('away')));
  const settings = { destinations: ['pacs'], delivery: { firstRetrySeconds: 7000 } };
  const jobs = await openJobs(settings, { pacs: { store: pacs.store, echo } });
  const attempts = async () => (await jobs.all()).map(({ deliveries }) => deliveries[0]?.attempts).join();
  jobs.start();
  for (let count = 0; count < 2; count++) await jobs.push([await makeScan().run()]);
  await until(async () => (await attempts()) === '1,1');

  // By an echo, but only once while it goes on refusing slices.
  const prober = new Prober(jobs.context);
  const probe = async () => {
    await prober.probe(new AbortController().signal);
    return (await jobs.all()).every(
      ({ deliveries: [one] }) => Date.parse(one.nextAttemptAt!) > Date.now() + 60_000,
    );
  };
  expect(await probe()).toBe(true);
  answers = true;
  await probe();
  await until(async () => (await attempts()) === '2,2');
  expect(await probe()).toBe(true);

  // By a delivery that gets through.
  pacs.down = false;
  await jobs.push([await makeScan().run()]);
  await until(() => pacs.series.size === 3);
});
