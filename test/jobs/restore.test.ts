/** A store that has lost commits, whatever its kind: here its rows are put back as they were. */
import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Context } from '../../src/jobs/context';
import { cancelJob, deleteJob } from '../../src/jobs/control';
import { submitUpload } from '../../src/jobs/intake/submit';
import { readManifest } from '../../src/jobs/spool/manifest';
import { reconcile, UNFINISHED } from '../../src/jobs/upkeep/reconcile';
import { applyRetention } from '../../src/jobs/upkeep/retention';
import { ADMIN, flipBit, makePacs, openJobs, useClock } from '../support/jobs';
import { makeScan, SCAN, SLICES, VIEWS, uploadedArray } from '../support/pushed-scans';
import { afterTest } from '../support/site';

const COUNTED = { ImagesInAcquisition: VIEWS };
const TABLES = ['jobs', 'instances', 'deliveries', 'delivery_instances', 'transfers'] as const;

/** Returns what undoes every later commit. */
async function snapshot({ store: { db } }: Context) {
  const rows = await Promise.all(TABLES.map((table) => db.selectFrom(table).selectAll().execute()));
  return async () => {
    for (const table of TABLES) await db.deleteFrom(table).execute();
    for (const [index, table] of TABLES.entries())
      if (rows[index].length > 0) await db.insertInto(table).values(rows[index]).execute();
  };
}

test('every job is taken up as it was, and what was delivered is not delivered again', async () => {
  const [pacs, settings] = [makePacs(), { destinations: ['pacs'] }];
  const before = await openJobs(settings, { pacs });
  const [half, run] = [await makeScan(COUNTED).views(), await makeScan().run()];
  await before.push(half.slice(0, 4));
  const delivered = await before.push([run]);
  const undo = await snapshot(before.context);
  before.start();
  await before.reaches(delivered.id, 'done');
  await before.service.drain(100_000);
  await before.push(half.slice(4, 8));
  await cancelJob(before.context, (await before.push([await makeScan().run()])).id, ADMIN);
  await before.push(await makeScan(COUNTED).views());
  await before.push(await makeScan().views());
  await submitUpload(before.context, await uploadedArray(), { scan: SCAN, method: 'tv' }, ADMIN);
  const held = (await before.all()).map((job) => ({ ...job, changedAt: expect.any(String) }));
  await undo();
  await before.stop();

  const jobs = await openJobs(settings, { pacs }, before.dataDir);
  expect(await jobs.all()).toEqual(held);
  expect([await jobs.metric('jobs_restored_total'), await jobs.metric('unaccounted_folders')]).toEqual([
    6, 0,
  ]);
  await jobs.push([run, ...half.slice(8)]);
  useClock()(61);
  jobs.start();
  for (const { id, state } of held) if (state !== 'failed') await jobs.reaches(id, 'done');
  expect([pacs.slices.length, pacs.seriesUids().length]).toEqual([4 * SLICES, 4]);
});

test('a series with no count is not taken as whole when the end of its transfer is unknown', async () => {
  const jobs = await openJobs();
  const undo = await snapshot(jobs.context);
  await jobs.transfer().send(...(await makeScan().views()).slice(0, 8));
  await undo();
  await reconcile(jobs.context, UNFINISHED);
  useClock()(3601);
  await jobs.service.intake.settle();
  expect((await jobs.all())[0].error?.message).toMatch(/8 of an unknown .* broken off/);
});

test('a scan that was sent again before its folder was found makes one job', async () => {
  const jobs = await openJobs();
  const views = await makeScan(COUNTED).views();
  const undo = await snapshot(jobs.context);
  await jobs.push(views.slice(0, 7));
  await undo();
  const { id } = await jobs.push(views.slice(5));
  await reconcile(jobs.context, UNFINISHED);
  expect(await jobs.all()).toMatchObject([{ id, state: 'queued', views: VIEWS }]);
  expect(await jobs.context.spool.jobIds()).toEqual([id]);
});

test('a scan that was deleted and sent anew is not given back to the deleted job', async () => {
  const jobs = await openJobs();
  const run = await makeScan().run();
  const first = await cancelJob(jobs.context, (await jobs.push([run])).id, ADMIN);
  const undo = await snapshot(jobs.context);
  await deleteJob(jobs.context, first.id, ADMIN);
  const { id } = await jobs.push([run]);
  await undo();
  await reconcile(jobs.context, UNFINISHED);
  expect((await jobs.view(id)).state).toBe('queued');
});

test('input that nobody accounts for is never deleted, and is told of', async () => {
  const jobs = await openJobs();
  const { spool } = jobs.context;
  const ended = await cancelJob(jobs.context, (await jobs.push([await makeScan().run()])).id, ADMIN);
  writeFileSync(join(spool.inputDir(ended.id), 'unknown.dcm'), 'a view?');
  const undo = await snapshot(jobs.context);
  const { id } = await jobs.push([await makeScan().run()]);
  await undo();
  flipBit(join(spool.jobDir(id), 'job.json'), 200);
  useClock()(4000 * 86_400);
  await applyRetention(jobs.context);
  expect([
    jobs.files(ended.id).length,
    jobs.files(id).length,
    await jobs.metric('unaccounted_folders'),
  ]).toEqual([2, 1, 2]);
  rmSync(spool.jobDir(id), { recursive: true });
  await applyRetention(jobs.context);
  expect(await jobs.metric('unaccounted_folders')).toBe(1);
});

test('a folder that a crash left before its first answer is litter', async () => {
  const jobs = await openJobs();
  const { spool } = jobs.context;
  const keep = spool.keep.bind(spool);
  const crash = jest.spyOn(spool, 'keep').mockImplementation(async (id, files) => {
    await keep(id, files);
    throw new Error('killed');
  });
  afterTest(() => crash.mockRestore());
  await expect(jobs.push([await makeScan().run()])).rejects.toThrow();
  expect(readdirSync(spool.jobDir((await spool.jobIds())[0])).sort()).toEqual(['input', 'unacknowledged']);
  useClock()(7200);
  await applyRetention(jobs.context);
  expect([await spool.jobIds(), await jobs.metric('unaccounted_folders')]).toEqual([[], 0]);
});

test('a manifest that is missing or damaged is written again from the store', async () => {
  const jobs = await openJobs();
  const { spool } = jobs.context;
  const { id } = await jobs.push([await makeScan().run()]);
  for (const harm of [rmSync, flipBit]) {
    harm(join(spool.jobDir(id), 'job.json'));
    expect(await readManifest(spool, id)).toBeUndefined();
    await reconcile(jobs.context, UNFINISHED);
    expect((await readManifest(spool, id))?.job).toEqual(await jobs.context.store.get(id));
  }
  expect([existsSync(spool.unacknowledgedMark(id)), await jobs.metric('jobs_restored_total')]).toEqual([
    false,
    0,
  ]);
});
