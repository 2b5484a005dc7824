import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { calibrate } from '../../src/calibration/calibrate';
import { listModels } from '../../src/reconstruct/models/registry';
import { form } from '../support/api';
import { scratch } from '../support/scratch';
import { floatsOf, openApi } from '../support/job-api';
import { useClock } from '../support/jobs';
import { COUNTS, makeScan, SCAN, VIEWS, writeArray } from '../support/pushed-scans';

const { rows, columns } = SCAN.detector;

test('jobs are found by patient, accession number and date, and the terms are kept nowhere', async () => {
  const { push, post, upload, log, audited, context } = await openApi();
  const skip = useClock();
  const add = async (PatientName: string, PatientID: string, AccessionNumber: string) => {
    skip(3600);
    return push([
      await makeScan({ PatientName, PatientID, AccessionNumber, SpecificCharacterSet: 'ISO_IR 100' }).run(),
    ]);
  };
  const jobs = [await add('Müller^Anna', 'P-17', 'A100'), await add('Miller^Ann', 'P-18', 'A200')];
  rmSync(context.spool.inputDir((await add('Muller^Lost', 'P-19', 'A300')).id), { recursive: true });
  await upload(await writeArray(), ['scan', JSON.stringify(SCAN)]);
  const found = async (search: object) =>
    (await post('/jobs/search', search)).jobs.map(({ id }) => jobs.findIndex((job) => job.id === id));

  expect(await found({ patient: 'anna, MULLER' })).toEqual([0]);
  expect(await found({ patient: 'p-18' })).toEqual([1]);
  expect(await found({ patient: '%' })).toEqual([]);
  expect(await found({ patient: 'ann', accessionNumber: 'a1' })).toEqual([0]);
  expect(await found({ patient: 'ann', limit: 1 })).toEqual([1]);
  expect(await found({ patient: 'ann', before: jobs[1].id })).toEqual([0]);
  expect(await found({ patient: 'ann', state: 'done' })).toEqual([]);
  expect(await found({ from: jobs[0].createdAt, until: jobs[1].createdAt })).toEqual([0]);
  expect((await post('/jobs/search', { from: 'Anna' })).detail).not.toContain('Anna');
  expect(await audited('searched')).toEqual(['local jobs']);
  expect(JSON.stringify(log)).not.toMatch(/anna|ller|A100/i);
});

test('the film shows what the detector read, and marks a dead pixel and a blank frame', async () => {
  const { push, get, call, looks, context } = await openApi();
  const [dead, area] = [3 * columns + 7, rows * columns];
  const PixelData = COUNTS.map((count, at) =>
    at % area === dead || Math.floor(at / area) === 4 ? 0 : count,
  );
  const { id } = await push([await makeScan().run({ PixelData })]);
  const [film, twin] = await Promise.all([1, 2].map(() => get(`/jobs/${id}/projections`)));
  expect(film).toMatchObject({
    rows,
    columns,
    quantity: 'intensity',
    anglesDeg: SCAN.anglesDeg,
    leftOut: [5],
  });
  expect([twin, film.means[4]]).toEqual([film, 0]);
  const frame = floatsOf((await call('get', `/jobs/${id}/projections/2`)).bytes);
  expect([...frame]).toEqual(
    Array.from(COUNTS.subarray(area, 2 * area), (count, at) => (at === dead ? NaN : count)),
  );
  expect((await get(`/jobs/${id}/projections/${VIEWS + 1}`)).code).toBe('not-found');
  expect(await looks(id)).toEqual(['local projections']);

  // Another configuration makes another film, in the place of the first.
  context.settings.scan!.anglesDeg = SCAN.anglesDeg.map((deg) => deg + 1);
  expect((await get(`/jobs/${id}/projections`)).anglesDeg[0]).toBe(SCAN.anglesDeg[0] + 1);
  expect(readdirSync(context.spool.jobDir(id)).filter((name) => name.startsWith('film'))).toHaveLength(1);
  const lacking = await push([await makeScan({ DistanceSourceToPatient: undefined }).run()]);
  expect((await get(`/jobs/${lacking.id}/projections`)).code).toBe('invalid-scan');
  expect(readdirSync(context.spool.incomingDir)).toEqual([]);
});

test('the film of a wide detector is binned', async () => {
  const { upload, get, call } = await openApi();
  const values = new Float32Array(VIEWS * 2 * 600).map((_, at) =>
    Math.max(0, Math.sin(((at % 600) - 100) / 127)),
  );
  const detector = { columnPitchMm: 0.4, rowPitchMm: 9 };
  const id = await upload(await writeArray([VIEWS, 2, 600], values), [
    'scan',
    JSON.stringify({ ...SCAN, detector }),
  ]);
  expect(await get(`/jobs/${id}/projections`)).toMatchObject({ columns: 200, rows: 2, sizeMm: [240, 18] });
  expect(floatsOf((await call('get', `/jobs/${id}/projections/1`)).bytes)[50]).toBeCloseTo(values[151], 3);
});

test('an upload that can never succeed is refused, and a file is called by its place in the form', async () => {
  const { call, all } = await openApi();
  const refusal = async (...parts: Parameters<typeof form>) =>
    (await call('post', '/reconstruct', form(...parts))).json;
  const run = async (attributes = {}): Promise<Parameters<typeof form>[0]> => [
    'projections',
    { file: await makeScan(attributes).run() },
  ];
  expect((await refusal(await run({ DistanceSourceToPatient: undefined }))).detail).toMatch(
    /must give sourceToAxisMm/,
  );
  const radians = JSON.stringify({ anglesDeg: SCAN.anglesDeg.map((deg) => deg / 57.3) });
  expect((await refusal(await run(), ['scan', radians])).detail).toMatch(/radians/);
  expect(
    (await refusal(await run(), ['method', 'network'], ['options', '{"model": "nobody"}'])).detail,
  ).toMatch(/no model of that name/);
  expect((await refusal(await run(), ['hold', 'perhaps'])).code).toBe('invalid-request');
  const frame = async (name: string, width: number): Promise<Parameters<typeof form>[0]> => [
    'projections',
    { name, file: await writeArray([rows, width], new Float32Array(rows * width)) },
  ];
  const { detail } = await refusal(await frame('v8.npy', 5), await frame('v7.npy', columns), [
    'scan',
    JSON.stringify(SCAN),
  ]);
  expect(detail).toContain('file-1');
  expect(await all()).toEqual([]);
});

test('the profiles are listed with their calibrations, and the models by name, without any path', async () => {
  const calibration = join(scratch(), 'calibration');
  const [air, dark] = [60_000, 100].map((count) => new Float32Array(rows * columns).fill(count));
  await calibrate({ scan: SCAN, air, dark }, calibration);
  const profiles = [
    { name: 'or 2', stationName: 'OR2', calibration, hold: true, method: 'tv' },
    { name: 'bare', callingAeTitle: 'XA9' },
  ];
  const { get, call } = await openApi({ profiles });
  useClock()(5 * 86_400);
  const listed = await get('/profiles');
  expect(listed.profiles).toMatchObject([
    { name: 'or 2', hold: true, method: 'tv', calibration: { state: 'partial' } },
    { name: 'bare', hold: false, method: 'analytic' },
  ]);
  expect(Math.round(listed.profiles[0].calibration.ageSeconds / 86_400)).toBe(5);
  const page = await call('get', '/profiles/or%202/calibration.html');
  expect(page.bytes.toString()).toContain(listed.profiles[0].calibration.id);
  expect((await get('/profiles/bare/calibration.html')).code).toBe('not-found');
  rmSync(calibration, { recursive: true });
  expect((await get('/profiles')).profiles[0].calibration.state).toBe('unreadable');

  const { models } = await get('/models');
  expect(models.map(({ name }) => name)).toEqual(listModels().map(({ manifest }) => manifest.name));
  expect(JSON.stringify([listed, models])).not.toContain('/');
  expect(await get('/caller')).toMatchObject({ name: 'local', scopes: expect.arrayContaining(['manage']) });
});
