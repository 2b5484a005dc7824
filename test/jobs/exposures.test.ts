import fc from 'fast-check';
import { retryJob } from '../../src/jobs/control';
import { instancesOf } from '../../src/jobs/store/store';
import { fileDigest } from '../../src/jobs/spool/digests';
import { uid } from '../support/instances';
import { ADMIN, openJobs, useClock } from '../support/jobs';
import { countsOf, makeScan, VIEWS } from '../support/pushed-scans';

const COUNTED = { ImagesInAcquisition: VIEWS };
const newUids = () => ({ SOPInstanceUID: uid() });

async function setUp(settings = {}) {
  const jobs = await openJobs(settings);
  const pass = useClock();
  /** Of each job since `after`, oldest first: its state, and how many of its files are of each of `exposures`. */
  async function sorted(exposures: string[][], after = '') {
    const digests = await Promise.all(exposures.map((paths) => Promise.all(paths.map(fileDigest))));
    const found = (await jobs.all()).filter(({ id }) => id > after).reverse();
    return Promise.all(
      found.map(async ({ id, state, error }) => {
        const rows = await instancesOf(jobs.context.store.db, id);
        return [
          error?.code ?? state,
          ...digests.map((own) => rows.filter((row) => own.includes(row.file_digest!)).length),
        ];
      }),
    );
  }
  const wait = (seconds: number) => (pass(seconds), jobs.service.intake.settle());
  return { ...jobs, sorted, wait };
}

describe('a repeat under the same UIDs', () => {
  test('of a run gets a job of its own, is flagged and is counted; its resend is known', async () => {
    const jobs = await setUp();
    const scan = makeScan();
    const [first, second] = [await scan.run(), await scan.run({ PixelData: countsOf(1) })];
    await jobs.push([first, second, first, second]);
    expect(await jobs.sorted([[first], [second]])).toEqual([
      ['queued', 1, 0],
      ['queued', 0, 1],
    ]);
    expect((await jobs.all()).map(({ flags }) => flags[0].code)).toEqual(
      Array(2).fill('conflicting-instance'),
    );
    expect(await jobs.metric('instances_received_total{outcome="repeat"}')).toBe(1);
  });

  test('after half of the first is whole, and the first can still be finished', async () => {
    const jobs = await setUp();
    const scan = makeScan(COUNTED);
    const [first, second] = [await scan.views(), await scan.repeat(1)];
    await jobs.push(first.slice(0, 6));
    await jobs.push(second);
    expect(await jobs.sorted([first, second])).toEqual([
      ['receiving', 6, 0],
      ['queued', 0, 12],
    ]);
    await jobs.push(first);
    expect(await jobs.sorted([first, second])).toEqual([
      ['queued', 12, 0],
      ['queued', 0, 12],
    ]);
  });

  test('that fills up the first before it shows itself makes no volume, even by a retry', async () => {
    const jobs = await setUp();
    const scan = makeScan(COUNTED);
    const [first, second] = [await scan.views(), await scan.repeat(1)];
    const { id } = await jobs.push(first.slice(6));
    await jobs.push(second);
    expect(jobs.log.filter(({ msg }) => msg === 'job queued')).toEqual([]);
    await jobs.wait(3601);
    expect(await jobs.sorted([first, second])).toEqual([
      ['mixed-series', 6, 6],
      ['incomplete-series', 0, 6],
    ]);
    expect((await retryJob(jobs.context, id, ADMIN)).state).toBe('receiving');
  });

  test('is not filled up with the rest of the first', async () => {
    const jobs = await setUp();
    const scan = makeScan(COUNTED);
    const [first, second] = [await scan.views(), await scan.repeat(1)];
    for (const part of [first.slice(0, 6), second.slice(0, 6), first.slice(6)]) await jobs.push(part);
    await jobs.wait(3601);
    expect((await jobs.all()).map(({ state }) => state)).toEqual(['failed', 'failed']);
  });

  test('in any order, after any part of the first, is all kept and never queued in a mixture', async () => {
    const jobs = await setUp();
    const indices = [0, 1, 2, 3, 4];
    const orders = [
      fc.shuffledSubarray(indices, { minLength: 1 }),
      fc.shuffledSubarray(indices, { minLength: 5 }),
    ] as const;
    const property = fc.asyncProperty(
      ...orders,
      fc.boolean(),
      fc.boolean(),
      async (part, order, isCounted, hasNewUids) => {
        const scan = makeScan(isCounted ? { ImagesInAcquisition: 5 } : {});
        const [first, second] = [await scan.views(), await scan.repeat(1, hasNewUids ? newUids : undefined)];
        const after = (await jobs.all())[0]?.id;
        await jobs.push(part.map((index) => first[index]));
        await jobs.push(order.map((index) => second[index]));
        await jobs.wait(61);
        const found = await jobs.sorted([first, second], after);
        expect(
          found.filter(([state, ofFirst, ofSecond]) => state === 'queued' && ofFirst && ofSecond),
        ).toEqual([]);
        expect(found.reduce((sum, [, , ofSecond]) => sum + Number(ofSecond), 0)).toBe(5);
      },
    );
    await fc.assert(property, { seed: 12, numRuns: 16 });
  });
});

describe.each([
  ['a count', COUNTED],
  ['no count', {}],
])('with %s, each gets a whole job:', (_, tags) => {
  test.each([
    ['a re-export', 0, {}, newUids],
    [
      'a second acquisition, by its number',
      1,
      { AcquisitionNumber: 1 },
      (index: number) => ({ ...newUids(), AcquisitionNumber: 2, InstanceNumber: 13 + index }),
    ],
    ['a second acquisition that is numbered anew', 1, {}, newUids],
    [
      'a second acquisition that only repeats the angles',
      1,
      {},
      (index: number) => ({ ...newUids(), InstanceNumber: 13 + index }),
    ],
  ])('%s', async (name, exposure, own, changes) => {
    const jobs = await setUp();
    const scan = makeScan({ ...tags, ...own });
    const [first, second] = [await scan.views(), await scan.repeat(exposure, changes)];
    await jobs.push(first);
    if (name === 'a re-export') await jobs.wait(61);
    await jobs.push(second);
    await jobs.wait(61);
    expect(await jobs.sorted([first, second])).toEqual([
      ['queued', 12, 0],
      ['queued', 0, 12],
    ]);
  });
});

test('a re-export fills up what the first export left unfinished', async () => {
  const jobs = await setUp();
  const scan = makeScan(COUNTED);
  const [first, second] = [await scan.views(), await scan.repeat(0, newUids)];
  await jobs.push(first.slice(6));
  await jobs.push(second);
  expect(await jobs.sorted([first, second])).toEqual([['queued', 6, 6]]);
});

test('two turns in one transfer, with nothing to tell them apart, are refused', async () => {
  const jobs = await setUp();
  const scan = makeScan();
  await jobs.push([
    ...(await scan.views()),
    ...(await scan.repeat(1, (index) => ({ ...newUids(), InstanceNumber: 13 + index }))),
  ]);
  await jobs.wait(3601);
  expect(await jobs.all()).toMatchObject([
    { error: { code: 'mixed-series', message: expect.stringMatching(/repeat their angles/) } },
  ]);
});

test.each([
  ['an Acquisition Number for each view', (index: number) => ({ AcquisitionNumber: index + 1 })],
  ['Instance Numbers 1, 1, 2, 2', (index: number) => ({ InstanceNumber: 1 + (index >> 1) })],
  ['one angle in the tags of all', () => ({ PositionerPrimaryAngle: 0, InstanceNumber: 1 })],
])('%s is still one scan', async (_, changes) => {
  const jobs = await setUp();
  const views = await makeScan(COUNTED).repeat(0, changes);
  await jobs.push([0, 2, 4, 6, 8, 10, 11, 9, 7, 5, 3, 1].map((index) => views[index]));
  expect(await jobs.all()).toMatchObject([{ state: 'queued', views: VIEWS }]);
});

test('a profile gathers RT Images by patient and by when they were taken', async () => {
  const jobs = await setUp({ profiles: [{ name: 'linac', callingAeTitle: 'LINAC', gatherSeconds: 300 }] });
  const scan = makeScan();
  const all = [await scan.rtImages(), await scan.rtImages('20260106'), await makeScan().rtImages()];
  for (let index = VIEWS - 1; index >= 0; index--)
    await jobs.push(
      all.map((images) => images[index]),
      'LINAC',
    );
  await jobs.push(all[0], 'LINAC');
  await jobs.wait(61);
  expect(await jobs.sorted(all)).toEqual([
    ['queued', 12, 0, 0],
    ['queued', 0, 12, 0],
    ['queued', 0, 0, 12],
  ]);
  jobs.start();
  expect((await jobs.reaches((await jobs.all())[0].id, 'done')).report?.views).toBe(VIEWS);
});
