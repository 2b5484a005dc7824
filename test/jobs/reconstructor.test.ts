import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { cancelJob, deleteJob, fetchOutput, retryJob } from '../../src/jobs/control';
import { Supervisor } from '../../src/jobs/worker/supervisor';
import { analyticPath, volumePath } from '../../src/jobs/spool/output';
import { readNpy } from '../../src/io/npy';
import { afterTest, until } from '../support/site';
import { scratch } from '../support/scratch';
import { makeGate } from '../support/gate';
import { isAlive } from '../support/service-process';
import { CALIBRATION, COUNTS, makeScan, SCAN, writeArray } from '../support/pushed-scans';
import { ADMIN, openJobs, useClock } from '../support/jobs';

/** A job that is running and will not end, with a good one queued behind it. */
async function setUp(settings = {}) {
  const gate = makeGate();
  const jobs = await openJobs({ profiles: [gate.profile], ...settings });
  const stuck = (await jobs.push([await makeScan(gate.attributes).run()])).id;
  const good = (await jobs.push([await makeScan().run()])).id;
  jobs.start();
  const handovers = () => jobs.log.filter(({ msg, jobId }) => /job handed/.test(msg) && jobId === stuck);
  await until(() => handovers().length > 0);
  return { ...jobs, gate, stuck, good, handovers };
}

test('a job that keeps killing the reconstructor fails alone', async () => {
  const { stuck, good, reaches, handovers, context } = await setUp();
  for (let crashes = 0; crashes < 3; crashes++) {
    const { reconstructorPid } = await until(() => handovers()[crashes]);
    if (crashes === 1) await reaches(good, 'done');
    process.kill(reconstructorPid, 'SIGKILL');
  }
  const { error } = await reaches(stuck, 'failed');
  expect(error).toEqual({ code: 'engine-crashed', message: expect.stringMatching(/died.*3 times/) });
  expect((await context.metrics.engineCrashes.get()).values[0].value).toBe(3);
});

test('a cancel ends the reconstructor that has the job, and that is no crash', async () => {
  const { stuck, good, reaches, handovers, context } = await setUp();
  await cancelJob(context, stuck, ADMIN);
  await reaches(good, 'done');
  expect(isAlive(handovers()[0].reconstructorPid)).toBe(false);
  expect((await context.metrics.engineCrashes.get()).values[0].value).toBe(0);
});

// The reconstructor may miss its files and give up before the cancel reaches it, so it may well live on.
test('a delete straight after a cancel leaves no file', async () => {
  const { stuck, good, reaches, context } = await setUp();
  await cancelJob(context, stuck, ADMIN);
  await deleteJob(context, stuck, ADMIN);
  await reaches(good, 'done');
  expect(await context.spool.jobIds()).toEqual([good]);
});

test('a cancel between the claim and the handover spares the reconstructor', async () => {
  const gate = makeGate();
  const { push, start, reaches, view, context, log, enginePids } = await openJobs({
    profiles: [gate.profile],
  });
  const stuck = (await push([await makeScan(gate.attributes).run()])).id;
  const good = (await push([await makeScan().run()])).id;
  jest.spyOn(context.spool, 'outputDirs').mockImplementationOnce(async () => {
    expect((await view(stuck)).state).toBe('running');
    await cancelJob(context, stuck, ADMIN);
    return [];
  });
  start();
  await reaches(good, 'done');
  expect((await view(stuck)).error?.code).toBe('cancelled');
  expect(log.filter(({ msg }) => /job handed/.test(msg)).map(({ jobId }) => jobId)).toEqual([good]);
  expect(enginePids().map(isAlive)).toEqual([true]);
});

test('a job past its time limit fails', async () => {
  const { stuck, reaches } = await setUp({ limits: { jobSeconds: 50 } });
  useClock()(51);
  expect((await reaches(stuck, 'failed')).error?.code).toBe('timed-out');
});

test('a drain waits for the running job and starts no other', async () => {
  const { stuck, good, service, gate, view, enginePids } = await setUp();
  let drained = false;
  void service.drain(100_000).then(() => (drained = true));
  await expect(service.checkReady()).rejects.toMatchObject({ code: 'shutting-down' });
  await until(() => (gate.release(), drained));
  expect((await view(stuck)).error?.code).toBe('invalid-input');
  expect((await view(good)).state).toBe('queued');
  expect(enginePids().filter(isAlive)).toEqual([]);
});

test('a drain that runs out of time puts the job back, at no cost to it', async () => {
  const { stuck, service, context } = await setUp();
  await service.drain(0);
  expect(await context.store.get(stuck)).toMatchObject({
    state: 'queued',
    engine_crashes: 0,
    interruptions: 0,
  });
});

test('one reconstructor serves job after job: profiles apply, and a retry can change the method', async () => {
  const { rows, columns } = SCAN.detector;
  const field = (value: number) => writeArray([rows, columns], new Float32Array(rows * columns).fill(value));
  const profiles = [
    { name: 'dim', stationName: 'DIM', flatFieldFile: await field(35000), darkFieldFile: await field(5000) },
    { name: 'narrow', stationName: 'NARROW', method: 'network', scan: { volume: { size: [8, 8, 2] } } },
  ];
  const jobs = await openJobs({ profiles });
  jobs.start();
  async function volumeOf(id: string) {
    await jobs.reaches(id, 'done');
    return readNpy(volumePath((await fetchOutput(jobs.context, id, ADMIN, 'volume.npy')).folder));
  }

  const plain = await volumeOf((await jobs.push([await makeScan().run()])).id);
  const PixelData = COUNTS.map((count) => 5000 + Math.round(count / 2));
  const dim = await volumeOf(
    (await jobs.push([await makeScan({ StationName: 'DIM' }).run({ PixelData })])).id,
  );
  expect(Math.max(...plain.values)).toBeGreaterThan(1000);
  expect(Math.max(...dim.values.map((hu, i) => Math.abs(hu - plain.values[i])))).toBeLessThan(2);

  // No model is trained for an arc of 11 degrees.
  const run = await makeScan({ StationName: 'NARROW' }).run({ PositionerPrimaryAngleIncrement: 1 });
  const { id } = await jobs.push([run]);
  const failed = await jobs.reaches(id, 'failed');
  expect(failed).toMatchObject({
    profile: 'narrow',
    error: { code: 'no-model', message: expect.stringMatching(/tv/) },
  });
  await retryJob(jobs.context, id, ADMIN, 'tv');
  expect((await volumeOf(id)).shape).toEqual([2, 8, 8]);
  expect(await jobs.view(id)).toMatchObject({ progress: 1, error: undefined, report: { method: 'tv' } });
  expect(await jobs.context.spool.outputDirs(id)).toHaveLength(1);
  expect(jobs.enginePids()).toHaveLength(1);
});

test('progress shows while the reconstructor computes', async () => {
  const jobs = await openJobs({
    method: 'tv',
    scan: { volume: { size: [192, 192, 48], voxelMm: [0.7, 0.7, 1] } },
  });
  const { id } = await jobs.push([await makeScan().run()]);
  jobs.start();
  const job = await until(async () => {
    const job = await jobs.view(id);
    return (job.progress > 0 || job.error) && job;
  });
  expect(job.state).toBe('running');
  expect(job.progress).toBeLessThan(1);
});

test('the analytic volume is kept beside the result of another method', async () => {
  const jobs = await openJobs({
    scan: { ...CALIBRATION, volume: { size: [10, 8, 2] } },
    profiles: [{ name: 'tv', stationName: 'TV', method: 'tv' }],
  });
  jobs.start();
  const folders = [];
  for (const StationName of ['PLAIN', 'TV']) {
    const { id } = await jobs.push([await makeScan({ StationName }).run()]);
    await jobs.reaches(id, 'done');
    folders.push((await fetchOutput(jobs.context, id, ADMIN, 'volume.npy')).folder);
  }
  const [plain, tv] = folders;
  expect(await jobs.context.metrics.text()).toMatch(/^shortarc_engine_tensor_bytes [1-9]/m);
  expect(existsSync(analyticPath(plain))).toBe(false);
  expect(await readNpy(analyticPath(tv))).toEqual(await readNpy(volumePath(plain)));
  expect(await readNpy(analyticPath(tv))).not.toEqual(await readNpy(volumePath(tv)));
});

describe('readiness', () => {
  function supervise(options, variables) {
    const environment = process.env;
    const restore = () => void (process.env = environment);
    process.env = { ...environment, ...variables };
    const events = { onReady: jest.fn(), onCrash: jest.fn() };
    const reconstructor = new Supervisor(events, pino({ enabled: false }), options);
    afterTest(() => reconstructor.stop().finally(restore));
    reconstructor.start();
    return { reconstructor, events, restore };
  }

  test('with requireGpu and no card, the cause is named and no task is taken', async () => {
    const { reconstructor, events } = supervise({ requireGpu: true }, { CUDA_VISIBLE_DEVICES: '' });
    expect(reconstructor.problem).toMatch(/still looking/);
    await until(() => /no NVIDIA device|CUDA_VISIBLE_DEVICES/.test(reconstructor.problem!));
    expect(reconstructor.idle).toBe(false);
    await expect(reconstructor.run({}, jest.fn(), new AbortController().signal)).rejects.toThrow();
    expect([events.onReady.mock.calls, events.onCrash.mock.calls]).toEqual([[], []]);
  });

  test('a service that requires a GPU leaves its jobs queued', async () => {
    const jobs = await openJobs({ requireGpu: true });
    const { id } = await jobs.push([await makeScan().run()]);
    jobs.start();
    await until(() => jobs.log.filter(({ msg }) => msg === 'the engine cannot take jobs').length > 1);
    await expect(jobs.service.checkReady()).rejects.toMatchObject({
      code: 'engine-unavailable',
      message: expect.stringMatching(/requireGpu.*cpu engine was asked for/),
    });
    expect((await jobs.view(id)).state).toBe('queued');
  });

  test('a reconstructor that does not start is a problem until it does', async () => {
    const { reconstructor, restore } = supervise(
      { engine: 'cpu' },
      { NODE_OPTIONS: '--import=data:text/javascript,process.exit(7)' },
    );
    expect(reconstructor.problem).toBeUndefined();
    expect(await until(() => reconstructor.problem)).toMatch(/does not start \(exit code 7\)/);
    restore();
    await until(() => reconstructor.idle);
    expect(reconstructor.problem).toBeUndefined();
  });
});

test('a job that would not fit the memory is refused from its headers, and one that fits has its options', async () => {
  const profiles = [
    {
      name: 'huge',
      stationName: 'HUGE',
      method: 'tv',
      scan: { volume: { size: [640, 640, 640], voxelMm: [0.2, 0.2, 0.1] } },
    },
    { name: 'smooth', stationName: 'SMOOTH', options: { filter: 'hann' } },
  ];
  const container = jest
    .spyOn(process, 'constrainedMemory')
    .mockReturnValue(process.memoryUsage.rss() + 2 ** 31);
  afterTest(() => container.mockRestore());
  const jobs = await openJobs({ profiles });
  const ids: string[] = [];
  for (const StationName of ['HUGE', 'SMOOTH', 'PLAIN'])
    ids.push((await jobs.push([await makeScan({ StationName }).run()])).id);
  jobs.start();
  const { error } = await jobs.reaches(ids[0], 'failed');
  expect(error).toEqual({
    code: 'limit-exceeded',
    message: expect.stringMatching(/\d+ MiB of memory, and \d+ MiB is allowed/),
  });
  const peaks: number[] = [];
  for (const id of ids.slice(1)) {
    await jobs.reaches(id, 'done');
    peaks.push(
      Math.max(
        ...(await readNpy(volumePath((await fetchOutput(jobs.context, id, ADMIN, 'volume.npy')).folder)))
          .values,
      ),
    );
  }
  expect(peaks[0]).toBeLessThan(peaks[1]);
  expect(jobs.enginePids()).toHaveLength(1);
});

test('an idle reconstructor that has grown is replaced, and that is no crash', async () => {
  const preload = join(scratch(), 'grow.js');
  writeFileSync(
    preload,
    `if (process.send) {
    const on = process.on;
    process.on = (event, listener) => on.call(process, event, event !== 'message' ? listener : (task) => {
      globalThis.held = Buffer.alloc(2 ** 28, 1);
      listener(task);
    });
  }`,
  );
  const env = jest.replaceProperty(process, 'env', {
    ...process.env,
    NODE_OPTIONS: `--require "${preload}"`,
  });
  afterTest(() => env.restore());
  const jobs = await openJobs();
  jobs.start();
  await jobs.reaches((await jobs.push([await makeScan().run()])).id, 'done');
  expect(jobs.enginePids()).toHaveLength(1);
  useClock()(11);
  await until(() => jobs.enginePids().length === 2);
  expect([jobs.enginePids().map(isAlive), await jobs.metric('engine_crashes_total')]).toEqual([
    [false, true],
    0,
  ]);
});
