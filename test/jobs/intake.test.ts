import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { listAudit } from '../../src/jobs/store/audit';
import { cancelJob, deleteJob, retryJob } from '../../src/jobs/control';
import { notesOf } from '../../src/jobs/store/records';
import { uid } from '../support/instances';
import { afterTest } from '../support/site';
import { makeScan, VIEWS } from '../support/pushed-scans';
import { ADMIN, openJobs, useClock } from '../support/jobs';

const COUNTED = { ImagesInAcquisition: VIEWS };

/** The job system, and a way to let time pass and see the newest job afterwards. */
async function setUp(settings = {}, dataDir?: string) {
  const jobs = await openJobs(settings, {}, dataDir);
  const pass = useClock();
  async function after(seconds: number) {
    pass(seconds);
    await jobs.service.intake.settle();
    return (await jobs.all())[0];
  }
  return { ...jobs, pass, after };
}

describe('a series is whole', () => {
  test('at once when it is a multi-frame run, and two runs of one series are two jobs', async () => {
    const jobs = await setUp();
    const scan = makeScan();
    await jobs.push([await scan.run(), await scan.run({ SOPInstanceUID: uid() })]);
    const whole = { state: 'queued', views: VIEWS, seriesUid: scan.seriesUid };
    expect(await jobs.all()).toMatchObject([whole, whole]);
  });

  test.each([
    ['Images in Acquisition', COUNTED, {}],
    [
      'a profile for the AE title',
      {},
      { profiles: [{ name: 'a', callingAeTitle: 'XA1', expectedViews: VIEWS }] },
    ],
    [
      'a profile for the station',
      { StationName: 'OR 2' },
      { profiles: [{ name: 'a', stationName: 'OR\u00a02 ', expectedViews: VIEWS }] },
    ],
  ])(
    'at the count from %s, though views come one an association and one stalls',
    async (_, tags, settings) => {
      const jobs = await setUp(settings);
      const views = await makeScan(tags).views();
      for (const view of views.slice(0, -1)) await jobs.push([view]);
      expect(await jobs.after(600)).toMatchObject({
        state: 'receiving',
        views: VIEWS - 1,
        expectedViews: VIEWS,
      });
      await jobs.push(views.slice(-1));
      expect(await jobs.all()).toMatchObject([{ state: 'queued', views: VIEWS }]);
    },
  );

  test('after a quiet period when no count is known, and the job says so', async () => {
    const jobs = await setUp({ profiles: [{ name: 'other', callingAeTitle: 'XA2', expectedViews: 2 }] });
    await jobs.push(await makeScan().views());
    expect((await jobs.after(30)).state).toBe('receiving');
    const { id, state } = await jobs.after(31);
    expect(state).toBe('queued');
    expect(notesOf(await jobs.context.store.get(id)).assumptions).toEqual([
      expect.stringMatching(/60 s of quiet/),
    ]);
  });

  test('exactly when its last distinct view comes, in any order and with any repeats', async () => {
    const jobs = await setUp();
    const order = fc.array(fc.nat(3), { minLength: 3, maxLength: 10 });
    const property = fc.asyncProperty(order, async (indices) => {
      const scan = makeScan({ ImagesInAcquisition: 4 });
      const seen = new Set<number>();
      for (const index of indices) {
        const job = await jobs.push([await scan.view(index)]);
        seen.add(index);
        expect(job).toMatchObject({
          views: seen.size,
          state: seen.size === 4 ? 'queued' : 'receiving',
          flags: [],
        });
      }
    });
    await fc.assert(property, { seed: 4, numRuns: 10 });
  });

  test('once, when its views come over several associations at the same time', async () => {
    const jobs = await setUp();
    const views = await makeScan(COUNTED).views();
    await Promise.all([...views, ...views].map((view) => jobs.push([view])));
    expect(await jobs.all()).toMatchObject([{ state: 'queued', views: VIEWS }]);
    expect(jobs.log.filter(({ msg }) => msg === 'job queued')).toHaveLength(1);
  });
});

describe('quiet does not count', () => {
  test('while the association is open, or another from the sender has not yet brought its view', async () => {
    const jobs = await setUp();
    const views = await makeScan().views();
    const first = jobs.transfer();
    await first.send(...views.slice(0, -1));
    expect((await jobs.after(120)).state).toBe('receiving');
    await first.end(true);
    const second = jobs.transfer();
    expect((await jobs.after(120)).state).toBe('receiving');
    await second.send(views.at(-1)!);
    await second.end(true);
    jobs.transfer('XA2');
    expect(await jobs.after(61)).toMatchObject({ state: 'queued', views: VIEWS });
  });

  test.each([
    ['in the middle', 5],
    ['at the start', 0],
  ])('with a gap %s of the instance numbers', async (_, missing) => {
    const jobs = await setUp();
    await jobs.push((await makeScan().views()).toSpliced(missing, 1));
    expect((await jobs.after(600)).state).toBe('receiving');
    expect((await jobs.after(3600)).error?.message).toMatch(/1 instance numbers below 12 are missing/);
  });

  test('after an abort, until a later transfer ends in good order', async () => {
    const jobs = await setUp();
    const views = await makeScan().views();
    const broken = jobs.transfer();
    await broken.send(...views.slice(0, 8));
    await broken.end(false);
    expect((await jobs.after(600)).state).toBe('receiving');
    await jobs.push(views);
    expect(await jobs.after(61)).toMatchObject({ state: 'queued', views: VIEWS });
  });

  test('after an abort, though a transfer that ran beside it ends in good order', async () => {
    const jobs = await setUp();
    const views = await makeScan().views();
    const [good, broken] = [jobs.transfer(), jobs.transfer()];
    await good.send(...views.slice(0, 5));
    await broken.send(...views.slice(6, 9));
    await broken.end(false);
    await good.send(views[5]);
    await good.end(true);
    expect((await jobs.after(3601)).error?.message).toMatch(/9 of an unknown .* broken off/);
  });

  test('after a view was refused for want of disk, though the sender then released', async () => {
    const jobs = await setUp();
    const transfer = jobs.transfer();
    await transfer.send(...(await makeScan().views()).slice(0, 8));
    await jobs.context.spool.checkRoom(2 ** 60).catch(transfer.refused);
    await transfer.end(true);
    expect((await jobs.after(600)).state).toBe('receiving');
  });

  test('when the service died during the transfer, nor for the time that it was away', async () => {
    const before = await setUp();
    await before.transfer().send(...(await makeScan().views()).slice(0, 8));
    await before.push(await makeScan().views(), 'XA2');
    await before.stop();
    before.pass(7200);
    const jobs = await setUp({}, before.dataDir);
    expect((await jobs.after(1)).state).toBe('receiving');
    await jobs.after(60);
    expect((await jobs.all()).map(({ state }) => state)).toEqual(['queued', 'receiving']);
  });
});

describe('an incomplete series', () => {
  test('fails visibly with its files kept, and the missing views revive it', async () => {
    const jobs = await setUp();
    const views = await makeScan(COUNTED).views();
    await jobs.push(views.slice(0, 8));
    const { id, error } = await jobs.after(3601);
    expect(error).toEqual({ code: 'incomplete-series', message: expect.stringMatching(/8 of 12 views/) });
    expect(jobs.files(id)).toHaveLength(8);
    expect((await retryJob(jobs.context, id, ADMIN)).state).toBe('receiving');
    expect((await jobs.after(3601)).state).toBe('failed');
    expect(await jobs.push(views.slice(8))).toMatchObject({ id, state: 'queued', error: undefined });
  });

  test('that was queued on quiet waits again when a further view comes', async () => {
    const jobs = await setUp();
    const views = await makeScan().views();
    await jobs.push(views.slice(0, -1));
    expect((await jobs.after(61)).state).toBe('queued');
    expect((await jobs.push(views.slice(-1))).state).toBe('receiving');
    expect(await jobs.after(61)).toMatchObject({ state: 'queued', views: VIEWS });
  });
});

describe('the spool', () => {
  test('flushes the folders that name a file before the file is acknowledged', async () => {
    const jobs = await setUp();
    const fs = jest.requireActual('node:fs/promises');
    const [realOpen, flushed] = [fs.open, new Map<string, string[]>()];
    const spy = jest.spyOn(fs, 'open').mockImplementation(async (...[path, flags]) => {
      const handle = await realOpen(path, flags);
      const sync = handle.sync.bind(handle);
      handle.sync = () => sync().then(() => flushed.set(path as string, readdirSync(path as string)));
      return handle;
    });
    afterTest(() => spy.mockRestore());
    await jobs.transfer().send(await makeScan().run());
    const [{ id }] = await jobs.all();
    expect(Object.fromEntries(flushed)).toEqual({
      [join(jobs.dataDir, 'jobs')]: [id],
      [join(jobs.dataDir, 'jobs', id)]: ['input', 'job.json'],
      [join(jobs.dataDir, 'jobs', id, 'input')]: jobs.files(id),
    });
  });

  test('counts one UID once; other bytes are flagged and the first kept', async () => {
    const jobs = await setUp();
    const scan = makeScan(COUNTED);
    const first = await scan.view(0);
    expect(await jobs.push([first, first])).toMatchObject({ views: 1, flags: [] });
    const job = await jobs.push([await scan.view(0, { PositionerPrimaryAngle: 5 })]);
    expect(job).toMatchObject({ views: 1, flags: [{ code: 'conflicting-instance' }] });
    const kept = jobs
      .files(job.id)
      .map((name) => readFileSync(join(jobs.context.spool.inputDir(job.id), name)));
    expect(kept).toEqual([readFileSync(first)]);
  });

  test.each([{ PatientID: 'OTHER' }, { PatientName: 'Other^Olga' }, { StudyInstanceUID: '1.2.3' }])(
    'refuses a view of the same series with %j',
    async (other) => {
      const jobs = await setUp();
      const scan = makeScan({ ImagesInAcquisition: 2 });
      await jobs.push([await scan.view(0)]);
      await expect(jobs.push([await scan.view(1, other)])).rejects.toMatchObject({ code: 'mixed-series' });
      expect(await jobs.all()).toMatchObject([{ state: 'receiving', views: 1, flags: [{}] }]);
    },
  );

  test('lets no UID or name into a path', async () => {
    const jobs = await setUp();
    const odd = '../../../odd name';
    const scan = makeScan({
      SeriesInstanceUID: odd,
      StudyInstanceUID: odd,
      PatientID: odd,
      StationName: '../x',
    });
    await jobs.push([await scan.view(0, { SOPInstanceUID: odd })], '../AE');
    const names = readdirSync(join(jobs.dataDir, 'jobs'), { recursive: true }).sort();
    expect(names).toHaveLength(4);
    expect(names[2]).toMatch(/^[0-9a-f]{24}\/input\/[0-9a-f]{32}\.dcm$/);
  });

  test('takes numbers past 32 bits and text with a NUL', async () => {
    const jobs = await setUp();
    const view = await makeScan({ ImagesInAcquisition: 2 ** 33 }).view(0, { InstanceNumber: 2 ** 35 });
    expect(await jobs.push([view], 'X\0A')).toMatchObject({ views: 1, expectedViews: 2 ** 33 });
    await expect(jobs.view('\0')).rejects.toMatchObject({ code: 'not-found' });
  });

  test('passes over the images that are no projections, and lets the scan beside them through', async () => {
    const jobs = await setUp();
    const transfer = jobs.transfer();
    const photo = await makeScan({ SOPClassUID: '1.2.840.10008.5.1.4.1.1.7' }).view(0);
    await transfer.send(
      photo,
      await makeScan({ SamplesPerPixel: 3, PhotometricInterpretation: 'RGB' }).view(0),
    );
    expect(await jobs.metric('instances_received_total{outcome="no-projections"}')).toBe(2);
    await transfer.send(...(await makeScan().views()));
    await transfer.end(true);
    await jobs.after(61);
    expect(await jobs.all()).toMatchObject([{ state: 'queued' }]);
  });
});

test('a full queue refuses a new scan, but not the rest of one that it has begun', async () => {
  const jobs = await setUp({ limits: { queuedJobs: 1 } });
  const [views, run] = [await makeScan(COUNTED).views(), await makeScan().run()];
  const { id } = await jobs.push(views.slice(0, 1));
  await expect(jobs.push([run])).rejects.toMatchObject({ code: 'queue-full' });
  expect((await jobs.push(views)).state).toBe('queued');
  await cancelJob(jobs.context, id, ADMIN);
  expect((await jobs.push([run])).id).not.toBe(id);
});

test('a resend does not undo a cancel, but starts afresh after a delete; the audit log outlives both', async () => {
  const jobs = await setUp();
  const scan = makeScan();
  const run = await scan.run();
  const { id } = await jobs.push([run]);
  await expect(deleteJob(jobs.context, id, ADMIN)).rejects.toMatchObject({ code: 'wrong-state' });
  await cancelJob(jobs.context, id, ADMIN);
  expect(await jobs.push([run])).toMatchObject({ id, state: 'failed', error: { code: 'cancelled' } });
  await deleteJob(jobs.context, id, ADMIN);
  expect(jobs.files(id)).toEqual([]);
  expect((await jobs.push([run])).state).toBe('queued');
  const entries = await listAudit(jobs.context.store.db, { jobId: id, limit: 10 });
  expect(entries.reverse()).toMatchObject([
    { action: 'received', actor: 'XA1', address: '127.0.0.1', seriesUid: scan.seriesUid },
    { action: 'cancelled', actor: 'admin' },
    { action: 'received', actor: 'XA1' },
    { action: 'deleted', actor: 'admin', studyUid: scan.studyUid },
  ]);
});

test('one sender cannot fill the queue', async () => {
  const jobs = await setUp({ limits: { queuedJobs: 5 } });
  const lone = async (sender: string) => jobs.push([await makeScan().view(0)], sender);
  for (let count = 0; count < 4; count++) await lone('LINAC');
  await expect(lone('LINAC')).rejects.toMatchObject({
    code: 'queue-full',
    message: expect.stringMatching(/share/),
  });
  expect(await lone('XA1')).toMatchObject({ sender: 'XA1' });
});

test('a profile can let a series run without some views, but only after its whole wait', async () => {
  const jobs = await setUp({ profiles: [{ name: 'a', callingAeTitle: 'XA1', allowMissingViews: true }] });
  for (const tags of [COUNTED, {}]) await jobs.push((await makeScan(tags).views()).toSpliced(5, 1));
  expect((await jobs.after(3000)).state).toBe('receiving');
  await jobs.after(601);
  expect(await jobs.all()).toMatchObject(Array(2).fill({ state: 'queued', views: VIEWS - 1 }));
});
