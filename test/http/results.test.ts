import { readdirSync } from 'node:fs';
import { applyRetention } from '../../src/jobs/upkeep/retention';
import { slicePaths } from '../../src/jobs/spool/output';
import { outputDir } from '../../src/jobs/spool/job-files';
import { elementsOf } from '../support/instances';
import { floatsOf, GRID, openApi } from '../support/job-api';
import { flipBit, makePacs, useClock } from '../support/jobs';
import { makeScan, SCAN, VIEWS, writeArray } from '../support/pushed-scans';
import { until } from '../support/site';
import { stageTv } from '../support/staged-method';

const SLICES = GRID.size[2];
const HOLDING = { name: 'xa', callingAeTitle: 'XA1', hold: true };

async function setUp(settings = {}) {
  const [pacs, other] = [makePacs(), makePacs()];
  const api = await openApi({ destinations: ['pacs'], ...settings }, { pacs, other });
  const pushRun = async (attributes = {}) => (await api.push([await makeScan(attributes).run()])).id;
  const volume = async (id: string) => (await api.call('get', `/jobs/${id}/volume.npy`)).bytes;
  return { ...api, pacs, other, pushRun, volume };
}

test('a held result leaves only by a release, whatever else is done to it', async () => {
  const { start, pushRun, reaches, post, get, pacs, other, audited, context, metric } = await setUp({
    profiles: [HOLDING],
  });
  const skip = useClock();
  const id = await pushRun();
  start();
  const { result, review } = await reaches(id, 'held');
  expect([review, result!.canBeSent]).toEqual([{ state: 'pending' }, false]);
  const send = () => post(`/jobs/${id}/send`, { destinations: ['pacs'] });
  expect((await send()).code).toBe('wrong-state');
  expect((await post(`/jobs/${id}/release`, { seriesUid: '1.2.3' })).detail).toMatch(/another result/);
  expect((await post(`/jobs/${id}/release`, { destinations: ['nowhere'] })).code).toBe('invalid-request');

  context.settings.profiles = [];
  for (const ending of ['cancel', 'reject']) {
    expect((await post(`/jobs/${id}/${ending}`)).verdict).toMatchObject({ level: 'none' });
    expect((await send()).code).toBe('wrong-state');
    expect((await post(`/jobs/${id}/retry`)).state).toBe('held');
  }
  flipBit((await slicePaths(outputDir(context, await context.store.get(id))))[0]);
  expect((await get(`/jobs/${id}/series.zip`)).code).toBe('damaged-files');
  expect((await reaches(id, 'held')).result!.seriesUid).toBe(result!.seriesUid);
  skip(30 * 86_400);
  await applyRetention(context);
  expect(await metric('held_oldest_age_seconds')).toBeGreaterThan(29 * 86_400);
  expect(pacs.slices).toEqual([]);

  await post(`/jobs/${id}/release`, { seriesUid: result!.seriesUid, destinations: ['other'] });
  expect((await reaches(id, 'done')).review).toMatchObject({ state: 'released', by: 'local' });
  expect([pacs.seriesUids(), other.seriesUids()]).toEqual([[], [result!.seriesUid]]);
  for (const action of ['rejected', 'released'])
    expect(await audited(action, id)).toEqual([`local series ${result!.seriesUid}`]);
  expect((await post(`/jobs/${id}/release`)).code).toBe('wrong-state');
  const turnaround = 'receipt_to_delivery_seconds_sum{beam="cone",method="analytic",model="none"}';
  expect(await metric(turnaround)).toBeLessThan(86_400);
});

test("a request can ask for a hold but not lift a profile's, and a rejected job expires", async () => {
  const api = await setUp({ profiles: [{ name: 'kept', stationName: 'KEPT', hold: true }] });
  const asked = await api.upload(await makeScan().run(), ['hold', 'true']);
  const bound = await api.upload(await makeScan({ StationName: 'KEPT' }).run(), ['hold', 'false']);
  api.start();
  for (const id of [asked, bound]) await api.reaches(id, 'held');
  expect((await api.post(`/jobs/${asked}/reject`)).error.code).toBe('rejected');
  expect((await api.post(`/jobs/${bound}/release`)).state).toBe('done');
  useClock()(8 * 86_400);
  await applyRetention(api.context);
  expect(await api.view(asked)).toMatchObject({ expiredAt: expect.any(String), result: undefined });
});

test('a finished result is sent to another peer and once more to the first, and a wait can be ended', async () => {
  const { start, pushRun, reaches, post, view, pacs, other, metric, audited } = await setUp({
    delivery: { firstRetrySeconds: 3600 },
  });
  const id = await pushRun();
  start();
  await reaches(id, 'done');
  expect((await post(`/jobs/${id}/try-now`)).code).toBe('wrong-state');
  other.room = 1;
  other.echo = () => Promise.reject(new Error('silent'));
  await post(`/jobs/${id}/send`, { destinations: ['other'] });
  await until(async () => (await view(id)).deliveries[0].attempts === 1);
  other.room = Infinity;
  await post(`/jobs/${id}/try-now`);
  await reaches(id, 'done');
  expect(other.slices).toEqual(pacs.slices);

  const again = await post(`/jobs/${id}/send`, { destinations: ['pacs'] });
  expect(again.deliveries[1]).toMatchObject({ destination: 'pacs', deliveredAt: expect.any(String) });
  await reaches(id, 'done');
  expect(pacs.slices).toEqual([...other.slices, ...other.slices]);
  expect(await audited('send-requested', id)).toHaveLength(2);
  expect(await metric('jobs_done_total{source="store"}')).toBe(1);
});

test('a rerun is a job of its own, is held before it is sent, and outlives the job that it came from', async () => {
  const { start, pushRun, reaches, post, get, call, pacs, volume, audited } = await setUp();
  const id = await pushRun();
  start();
  const first = await reaches(id, 'done');
  const before = await volume(id);
  const rerun = (await post(`/jobs/${id}/rerun`, { method: 'tv', options: { tvIterations: 3 } })).id;
  const second = await reaches(rerun, 'held');
  expect(second).toMatchObject({
    source: 'rerun',
    originId: id,
    destinations: ['pacs'],
    report: { method: 'tv' },
  });
  expect(await volume(id)).toEqual(before);
  expect(await get(`/jobs/${rerun}/patient`)).toEqual(await get(`/jobs/${id}/patient`));
  expect(await audited('rerun', id)).toEqual([`local as job ${rerun}`]);
  await post(`/jobs/${rerun}/release`);
  await reaches(rerun, 'done');
  const { jobs } = await get(`/jobs/${rerun}/results`);
  expect(jobs.map(({ result }) => result.seriesUid)).toEqual(pacs.seriesUids());
  expect(jobs).toMatchObject([
    { id, deliveries: [{ state: 'delivered' }] },
    { deliveries: [{ state: 'delivered' }] },
  ]);
  expect(pacs.seriesUids()).toEqual([first.result!.seriesUid, second.result!.seriesUid]);

  await call('delete', `/jobs/${id}`);
  const third = (
    await post(`/jobs/${rerun}/rerun`, { scan: { volume: { size: [8, 8, 2] } }, destinations: [] })
  ).id;
  expect(await reaches(third, 'done')).toMatchObject({
    originId: id,
    method: 'tv',
    options: { tvIterations: 3 },
  });
  expect((await get(`/jobs/${third}/slices`)).size).toEqual([8, 8, 2]);
});

test('a failed job is run again with a corrected description, and what cannot work is refused at once', async () => {
  const { start, pushRun, reaches, post, all, context, push, upload } = await setUp();
  const id = await pushRun({ DistanceSourceToPatient: undefined });
  const half = (await push((await makeScan({ ImagesInAcquisition: VIEWS }).views()).slice(0, 6))).id;
  const plain = await upload(await writeArray(), ['scan', JSON.stringify(SCAN)]);
  start();
  expect((await reaches(id, 'failed')).verdict).toMatchObject({
    level: 'bad',
    advice: expect.stringMatching(/corrected description/),
  });
  const scan = { sourceToAxisMm: 800 };
  for (const [job, body, detail] of [
    [id, {}, /must give sourceToAxisMm/],
    [id, { scan, method: 'network', options: { model: 'nobody' } }, /no model of that name/],
    [id, { scan, calibration: 'nobody' }, /no profile of that name/],
    [half, {}, /does not have its scan/],
    [plain, { destinations: ['pacs'] }, /names no patient/],
  ] as const)
    expect((await post(`/jobs/${job}/rerun`, body)).detail).toMatch(detail);
  await post(`/jobs/${half}/cancel`);
  expect((await post(`/jobs/${half}/rerun`)).detail).toMatch(/6 of 12 views/);
  expect([(await all()).length, readdirSync(context.spool.incomingDir)]).toEqual([3, []]);

  await reaches((await post(`/jobs/${id}/rerun`, { scan, hold: false })).id, 'done');
  await reaches((await post(`/jobs/${plain}/rerun`)).id, 'done');
});

test('a late view fails the reruns that lack it, and a retry sets the delivered result aside', async () => {
  const api = await setUp({ series: { quietSeconds: 0.1 } });
  const { push, reaches, post, get, call, pacs, volume, all, context } = api;
  const views = await makeScan().views();
  const { id } = await push(views.slice(0, -1));
  api.start();
  const { result } = await reaches(id, 'done');
  const before = await volume(id);
  const rerun = (await post(`/jobs/${id}/rerun`)).id;
  await reaches(rerun, 'held');
  await push(views.slice(-1));
  expect((await reaches(rerun, 'failed')).error!.code).toBe('incomplete-series');
  for (const action of ['retry', 'rerun'])
    expect((await post(`/jobs/${rerun}/${action}`)).detail).toContain(`run job ${id} again`);

  await post(`/jobs/${id}/retry`);
  const remade = await reaches(id, 'done');
  expect(remade.report!.views).toBe(VIEWS);
  expect(pacs.seriesUids()).toEqual([result!.seriesUid, remade.result!.seriesUid]);
  const earlier = (await get(`/jobs/${id}/results`)).jobs.at(-1);
  expect(earlier).toMatchObject({
    ...{ state: 'done', supersededBy: id, views: VIEWS - 1 },
    flags: expect.arrayContaining([expect.objectContaining({ code: 'missing-views' })]),
    result: { seriesUid: result!.seriesUid, canBeSent: false },
    deliveries: [{ destination: 'pacs', state: 'delivered' }],
  });
  expect(await volume(earlier.id)).toEqual(before);
  expect((await all()).map((job) => job.id)).toEqual([rerun, id]);

  await call('delete', `/jobs/${id}`);
  expect(await context.spool.jobIds()).toEqual([rerun]);
});

test('an urgent job goes first, by its profile or its request', async () => {
  const api = await setUp({ profiles: [{ name: 'theatre', stationName: 'OR', urgent: true }] });
  const usual = await api.pushRun();
  const byProfile = await api.pushRun({ StationName: 'OR' });
  const waived = await api.upload(await makeScan({ StationName: 'OR' }).run(), ['urgent', 'false']);
  const byRequest = await api.upload(await writeArray(), ['scan', JSON.stringify(SCAN)], ['urgent', 'true']);
  api.start();
  await api.reaches(waived, 'done');
  const order = api.log.filter(({ msg }) => msg === 'job running').map(({ jobId }) => jobId);
  expect(order).toEqual([byProfile, byRequest, usual, waived]);
});

test('a preview and the time left are there while the method runs, and the error map after it', async () => {
  const tv = stageTv();
  const profiles = [{ name: 'map', stationName: 'MAP', sendUncertainty: true }];
  const api = await setUp({ method: 'tv', profiles });
  const { get, call, view, reaches, pacs, context } = api;
  const id = await api.pushRun({ StationName: 'MAP' });
  expect((await get(`/jobs/${id}/preview`)).code).toBe('wrong-state');
  tv.pause();
  api.start();
  await until(async () => (await view(id)).secondsLeft !== undefined);
  expect(await view(id)).toMatchObject({ hasPreview: true, progress: 0.5 });
  expect(await get(`/jobs/${id}/preview`)).toEqual({ ...GRID, offsetMm: [0, 0, 0] });
  const preview = floatsOf((await call('get', `/jobs/${id}/preview/2`)).bytes);
  const [column, row] = ((at) => [at % 18, Math.floor(at / 18)])(preview.indexOf(Math.max(...preview)));
  expect(Math.hypot((column - 8.5) * 7 - 28, (row - 6.5) * 9 + 12)).toBeLessThan(7);
  tv.resume();

  const job = await reaches(id, 'done');
  expect(job).toMatchObject({ hasPreview: false, secondsLeft: undefined, report: { unsureShare: 0.5 } });
  expect(readdirSync(outputDir(context, await context.store.get(id))).join()).not.toContain('preview');
  const slice = (await call('get', `/jobs/${id}/slices/3?volume=uncertainty`)).bytes;
  expect([...floatsOf(slice).subarray(8, 10)]).toEqual([10, 80]);
  expect((await call('get', `/jobs/${id}/uncertainty.npy`)).bytes.subarray(-slice.length)).toEqual(slice);

  expect(pacs.seriesUids()).toEqual([job.result!.seriesUid, job.result!.uncertaintySeriesUid]);
  const [ct, map] = [pacs.slices[1], pacs.slices[SLICES + 1]].map((file) => elementsOf(file));
  expect(map).toMatchObject({
    Modality: 'OT',
    RescaleType: 'US',
    SeriesDescription: expect.stringMatching(/not a CT image/),
  });
  for (const key of [
    'PatientID',
    'StudyInstanceUID',
    'FrameOfReferenceUID',
    'ImagePositionPatient',
    'PixelSpacing',
  ])
    expect(map[key]).toEqual(ct[key]);
  for (const key of ['SOPClassUID', 'SOPInstanceUID']) expect(map[key]).not.toEqual(ct[key]);
  expect([...new Int16Array(map.PixelData[0]).subarray(8, 10)]).toEqual([10, 80]);
  expect((await get(`/jobs/${id}/instances`)).instances.at(-1)).toMatchObject({
    series: 'uncertainty',
    instanceNumber: SLICES,
  });

  // Without the profile's key the map stays here, and FBP has none.
  const kept = await api.pushRun();
  expect((await reaches(kept, 'done')).result!.uncertaintySeriesUid).toBeUndefined();
  expect((await get(`/jobs/${kept}/slices`)).volumes).toContain('uncertainty');
  const fbp = (await api.post(`/jobs/${id}/rerun`, { method: 'analytic', hold: false })).id;
  await reaches(fbp, 'done');
  expect((await get(`/jobs/${fbp}/uncertainty.npy`)).code).toBe('not-found');
  expect(pacs.slices).toHaveLength(4 * SLICES);
});

test('held, rerun and set-aside results come back when the job store is lost', async () => {
  const api = await setUp({ profiles: [HOLDING] });
  const id = await api.pushRun();
  api.start();
  await api.reaches(id, 'held');
  await api.post(`/jobs/${id}/reject`);
  await api.post(`/jobs/${id}/retry`, { method: 'tv' });
  await api.reaches(id, 'held');
  await api.reaches((await api.post(`/jobs/${id}/rerun`)).id, 'held');
  const results = await api.get(`/jobs/${id}/results`);
  expect(results.jobs.map(({ review }) => review.state)).toEqual(['pending', 'rejected', 'pending']);
  await api.context.store.db.deleteFrom('jobs').execute();
  await api.stop();

  const again = await openApi({ profiles: [HOLDING], destinations: ['pacs'] }, {}, {}, api.dataDir);
  expect(await again.get(`/jobs/${id}/results`)).toEqual(results);
  for (const job of results.jobs)
    expect((await again.call('get', `/jobs/${job.id}/series.zip`)).status).toBe(200);
});
