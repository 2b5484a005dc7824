import { readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { submitUpload } from '../../src/jobs/intake/submit';
import { inputOf as storedInput } from '../../src/jobs/spool/job-files';
import { seriesDir, slicePaths, volumePath } from '../../src/jobs/spool/output';
import { ADMIN, flipBit, makePacs, openJobs } from '../support/jobs';
import { makeScan, SCAN, SLICES, VIEWS, uploadedArray } from '../support/pushed-scans';
import { until } from '../support/site';

const SETTINGS = { destinations: ['pacs'], delivery: { firstRetrySeconds: 0.05, longestRetrySeconds: 0.1 } };

test('damaged input is never reconstructed, and a resend repairs it', async () => {
  const pacs = makePacs();
  const jobs = await openJobs(SETTINGS, { pacs });
  const inputOf = async (id: string) =>
    (await storedInput(jobs.context, await jobs.context.store.get(id))).paths;
  const views = await makeScan({ ImagesInAcquisition: VIEWS }).views();
  const { id } = await jobs.push(views);
  const [flipped, header, cut, lost] = await inputOf(id);
  flipBit(flipped);
  flipBit(header, 3);
  truncateSync(cut, 400);
  rmSync(lost);
  const upload = await submitUpload(jobs.context, await uploadedArray(), { scan: SCAN }, ADMIN);
  flipBit((await inputOf(upload.id))[0]);
  jobs.start();
  expect((await jobs.reaches(id, 'failed')).error).toEqual({
    code: 'damaged-files',
    message: expect.stringMatching(/^4 of its 12 files/),
  });
  expect((await jobs.reaches(upload.id, 'failed')).error?.message).toMatch(/upload the scan again/);
  expect([pacs.slices, await jobs.metric('damaged_files_total{kind="input"}')]).toEqual([[], 2]);

  await jobs.push(views);
  await jobs.reaches(id, 'done');
  expect([pacs.slices.length, await jobs.metric('instances_received_total{outcome="repaired"}')]).toEqual([
    SLICES,
    4,
  ]);
});

/** A job of which the PACS has taken four slices, and will take no more for now. */
async function halfDelivered() {
  const pacs = makePacs(4);
  const jobs = await openJobs(SETTINGS, { pacs });
  const run = await makeScan().run();
  const { id } = await jobs.push([run]);
  jobs.start();
  await until(async () => (await jobs.view(id)).deliveries[0]?.attempts);
  await jobs.stop();
  const [folder] = await jobs.context.spool.outputDirs(id);
  const paths = await slicePaths(folder);
  async function goOn(settings = {}) {
    pacs.room = Infinity;
    const next = await openJobs({ ...SETTINGS, ...settings }, { pacs }, jobs.dataDir);
    next.start();
    return next;
  }
  const input = join(jobs.context.spool.inputDir(id), jobs.files(id)[0]);
  return { pacs, id, run, folder, paths, input, goOn, sound: paths.map((path) => readFileSync(path)) };
}

test('a damaged result is made anew as the same series, even by way of a damaged input', async () => {
  const { pacs, id, run, folder, paths, input, sound, goOn } = await halfDelivered();
  for (const path of [paths[7], volumePath(folder), input]) flipBit(path);
  const jobs = await goOn();
  expect((await jobs.reaches(id, 'failed')).error?.code).toBe('damaged-files');
  await jobs.push([run]);
  await jobs.reaches(id, 'done');
  expect(pacs.slices).toEqual(sound);
  expect(await jobs.metric('damaged_files_total{kind="result"}')).toBe(1);
});

test('one that comes out otherwise has new UIDs, and is sent whole', async () => {
  const { pacs, id, paths, goOn } = await halfDelivered();
  rmSync(paths[7]);
  await (
    await goOn({ profiles: [{ name: 'a', callingAeTitle: 'XA1', scan: { waterPerMm: 0.021 } }] })
  ).reaches(id, 'done');
  expect([pacs.slices.length, pacs.seriesUids().length]).toEqual([4 + SLICES, 2]);
});

test("what a file browser leaves in a job's folders is no damage", async () => {
  const { pacs, id, folder, input, sound, goOn } = await halfDelivered();
  for (const place of [seriesDir(folder), join(input, '..'), join(folder, '..')])
    for (const name of ['.DS_Store', '._CT0001.dcm', 'Thumbs.db']) writeFileSync(join(place, name), 'litter');
  const jobs = await goOn();
  await jobs.reaches(id, 'done');
  expect(pacs.slices).toEqual(sound);
  expect([
    await jobs.metric('damaged_files_total{kind="result"}'),
    await jobs.metric('unaccounted_folders'),
  ]).toEqual([0, 0]);
});
