/** A working day from the browser, between DCMTK and Orthanc. */
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { json, startTestService } from '../support/api';
import { elementsOf } from '../support/instances';
import { scratch } from '../support/scratch';
import { freePorts, run } from '../support/processes';
import { COUNTS, makeScan, SCAN, SLICES } from '../support/pushed-scans';
import { startPacs } from '../support/scripted-pacs';
import { afterTest, HOST, until } from '../support/site';
import { stageTv } from '../support/staged-method';
import {
  openJob,
  openPage,
  paneOf,
  press,
  rowOf,
  screenOf,
  settled,
  signIn,
  spotIn,
  text,
} from './console-support';
import { startOrthanc } from './support/orthanc';

const SECRET = 'physics-0123456789abcdef';
const SPAN_MM = 128;

async function startDay(profile = {}, peers = {}) {
  const [dicomPort, httpPort] = await freePorts(2);
  const orthanc = await startOrthanc({ dicomPort, httpPort, token: SECRET });
  const api = await startTestService(
    {
      dicom: { port: dicomPort, senders: [{ aeTitle: 'CARM' }, { aeTitle: 'ORTHANC' }] },
      http: { port: httpPort, tokens: [{ name: 'physics', secret: SECRET }] },
      peers: { archive: { ...orthanc.dimse, storageCommitment: true }, web: orthanc.dicomweb, ...peers },
      profiles: [
        { name: 'c-arm', callingAeTitle: 'CARM', hold: true, destinations: ['archive'], ...profile },
      ],
      delivery: { firstRetrySeconds: 3600 },
    } as never,
    { headers: { authorization: `Bearer ${SECRET}` } },
  );
  afterTest(api.stop);
  const tab = await openPage(`http://${HOST}:${httpPort}/`);
  tab.page.on('dialog', (dialog) => dialog.accept());
  await signIn(tab.page, SECRET);
  async function storescu(path: string) {
    await run('storescu', ['-R', '-aet', 'CARM', '-aec', 'SHORTARC', HOST, dicomPort, path]);
    return (await api.get('/jobs')).jobs[0].id as string;
  }
  return { ...tab, orthanc, api, storescu };
}

test('a pushed scan is held, reviewed, run again and released by DIMSE with commitment and by DICOMweb', async () => {
  const tv = stageTv();
  const { page, keepScreenshot, orthanc, api, storescu } = await startDay({ sendUncertainty: true });
  const scan = makeScan();
  const area = SCAN.detector.rows * SCAN.detector.columns;
  const dead = 3 * SCAN.detector.columns + 7;
  const first = await storescu(
    await scan.run({ PixelData: COUNTS.map((count, at) => (at % area === dead ? 0 : count)) }),
  );
  await text(rowOf(page, first), 'Held');
  await rowOf(page, first).click();
  await text(page.getByRole('status', { name: 'Verdict' }), 'Nothing is sent until it is released.');
  for (const plane of [/^Axial/, /^Coronal/, /^Sagittal/]) await paneOf(page, plane).waitFor();

  await press(page, 'Projections');
  await text(page, 'View 1 of 12 at -100°');
  const pixelAt = (x: number) =>
    paneOf(page, 'Projection').evaluate(
      (canvas, x) => [...canvas.getContext('2d').getImageData(x, 3, 1, 1).data],
      x,
    );
  expect([await pixelAt(7), await pixelAt(0)]).toEqual([
    [255, 40, 40, 255],
    [255, 255, 255, 255],
  ]);
  await press(page, 'Play');
  await until(async () => (await page.getByRole('slider', { name: 'View' }).inputValue()) !== '1');
  await press(page, 'Pause');
  await keepScreenshot('film');

  tv.pause();
  await press(page, 'Run again…');
  const form = page.getByRole('form', { name: 'Run again' });
  await form.getByLabel('Method').selectOption('tv');
  await form.getByLabel('Urgent').check();
  await form.getByLabel('Corrections').fill('{"sourceToAxisMm": -1}');
  await press(form, 'Start');
  await text(form, 'sourceToAxisMm');
  await keepScreenshot('rerun');
  await form.getByLabel('Corrections').fill('{"volume": {"size": [32, 32, 10], "voxelMm": [4, 4, 4]}}');
  await press(form, 'Start');
  await paneOf(page, /^Axial: Preview/).waitFor();
  await text(openJob(page), /50%, \d+ s left/);
  await text(openJob(page), 'Urgent');
  await settled(page);
  await keepScreenshot('preview');
  tv.resume();
  const second = new URL(page.url()).hash.slice(1);

  const axial = paneOf(page, /^Axial: Total variation/);
  await axial.waitFor();
  await page.getByLabel('Uncertainty').check();
  await text(page.getByRole('note', { name: 'Legend' }), '50 to 100');
  const [left, right] = [await spotIn(axial, SPAN_MM, 18, 26), await spotIn(axial, SPAN_MM, -18, 26)];
  expect([left, right].map(await screenOf(page)).map(([red, , blue]) => red > blue + 60)).toEqual([
    true,
    false,
  ]);
  await page.getByLabel('Beside it').selectOption({ index: 1 });
  await page.getByLabel('Planes').selectOption('Axial');
  await paneOf(page, /^Axial: FBP, /).waitFor();
  await settled(page);
  // The rod is in the same place on both grids.
  const rod = await spotIn(axial, SPAN_MM, 27, -13);
  await page.mouse.click(rod.x, rod.y);
  await text(page, /x 26, y -14/);
  const readings = await page.locator('.reading').allInnerTexts();
  expect(readings).toEqual([
    expect.stringMatching(/, expected error 80$/),
    expect.stringMatching(/no error map/),
  ]);
  expect(readings.map((reading) => parseInt(reading) > 600)).toEqual([true, true]);
  await keepScreenshot('side-by-side');
  expect(await orthanc.ctSlicesOf(scan.studyUid)).toEqual([]);

  const results = page.getByRole('region', { name: 'Results' });
  await press(page, 'Release');
  await text(results, 'archive: delivered');
  await text(results, 'released by physics');
  const { result } = await api.get(`/jobs/${second}`);
  await text(results, result.seriesUid);
  const states = (await api.get(`/jobs/${second}/instances`)).instances.map(({ state }) => state);
  expect(states).toEqual(Array(2 * SLICES).fill('committed'));
  const archived = async (modality = 'CT') =>
    (await orthanc.slicesOf(scan.studyUid, modality)).map((file) => elementsOf(file).SeriesInstanceUID);
  expect(await archived()).toEqual(Array(SLICES).fill(result.seriesUid));
  expect(await archived('OT')).toEqual(Array(SLICES).fill(result.uncertaintySeriesUid));
  const map = join(scratch(), 'map.dcm');
  writeFileSync(map, (await orthanc.slicesOf(scan.studyUid, 'OT'))[0]);
  const { stderr } = spawnSync('dciodvfy', [map], { encoding: 'latin1' });
  expect([stderr.includes('SCImage'), stderr.match(/^Error.*/gm)]).toEqual([true, null]);

  await results.getByRole('link', { name: /^FBP/ }).click();
  await paneOf(page, /^Coronal: FBP/).waitFor();
  await page.getByLabel('To archive', { exact: true }).uncheck();
  await page.getByLabel('To web', { exact: true }).check();
  await press(page, 'Release');
  await text(results, 'web: delivered');
  const earlier = (await api.get(`/jobs/${first}`)).result.seriesUid;
  expect((await archived()).filter((uid) => uid === earlier)).toHaveLength(SLICES);
  expect(await archived()).toHaveLength(2 * SLICES);
  await page.getByLabel('To archive', { exact: true }).check();
  await press(page, 'Send');
  await text(results.getByRole('row', { name: /^FBP/ }), 'archive: delivered');
  await results.scrollIntoViewIfNeeded();
  await keepScreenshot('results');
  const { entries } = await api.get('/audit');
  expect(entries.filter(({ action }) => action === 'released')).toMatchObject([
    { actor: 'physics', jobId: first },
    { actor: 'physics', jobId: second },
  ]);
});

test('a scan is found at the PACS and pulled, a result is rejected, and a delivery is tried now', async () => {
  const down = await startPacs({ rejects: true });
  const { page, keepScreenshot, orthanc, api, storescu, requests } = await startDay(
    { hold: false, destinations: ['down'] },
    { down: down.peer() },
  );
  const scan = makeScan({
    SpecificCharacterSet: 'ISO_IR 100',
    PatientName: 'Müller^Anna',
    StudyDate: '20260105',
  });
  await orthanc.upload([await scan.run()]);
  await orthanc.upload([await makeScan().run()]);
  // Orthanc's QIDO-RS matches no name beyond ASCII.
  for (const [peer, patientName] of [
    ['archive', 'Müller, A'],
    ['web', 'M'],
  ]) {
    for (const query of [{ patientName }, { patientId: scan.patientId }, { studyDate: '2026-01-05' }]) {
      expect((await api.call('post', `/peers/${peer}/search`, json(query))).json.scans).toMatchObject([
        { seriesUid: scan.seriesUid, patient: { name: 'Müller^Anna', id: scan.patientId }, instances: 1 },
      ]);
    }
  }

  const byBothNames = await api.call('post', '/peers/web/search', json({ patientName: 'Tester, T' }));
  expect(byBothNames.json.scans).toMatchObject([{ patient: { name: 'Tester^Tom' } }]);

  await page.getByText('Pull from a PACS').click();
  const form = page.getByRole('form', { name: 'PACS' });
  await form.getByLabel('Accession').fill(scan.accessionNumber);
  await press(form, 'Find');
  await text(form, 'Müller, Anna');
  await press(form, 'Pull');
  await form.getByRole('link', { name: 'Open its job' }).click();
  await text(openJob(page), 'Müller, Anna');
  await settled(page);
  await keepScreenshot('pull');
  await press(page, 'Reject');
  await text(openJob(page), 'Rejected by physics.');
  expect(JSON.stringify([requests, await api.get('/audit')])).not.toContain(scan.accessionNumber);

  await rowOf(page, await storescu(await makeScan().run())).click();
  await text(openJob(page), 'Delivery to down:');
  // The next attempt is an hour away.
  await press(page, 'Try now');
  await text(openJob(page), 'attempts: 2');
});
