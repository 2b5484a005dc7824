import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Locator } from 'playwright-core';
import { calibrate } from '../../src/calibration/calibrate';
import { writeProjections } from '../../src/dicom/projection-writers';
import { parseScan } from '../../src/geometry/scan';
import { DISCLAIMER } from '../../src/support/product';
import { projectEllipsoids } from '../../src/simulation/phantom';
import { form, startTestService, type TestService } from '../support/api';
import { uid } from '../support/instances';
import { scratch } from '../support/scratch';
import { multipart, MULTIPART_TYPE } from '../support/multipart';
import { freePorts } from '../support/processes';
import { startPacs } from '../support/scripted-pacs';
import { afterTest, HOST, startSite, until } from '../support/site';
import { makeGate } from '../support/gate';
import { makeScan, SCAN, VIEWS, writeArray } from '../support/pushed-scans';
import { span } from '../support/scans';
import {
  centreOf,
  drag,
  NETWORK_NAME,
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

const [ADMIN, READER] = ['admin-0123456789abcdef', 'reader-0123456789abcdef'];
const HTML_NAME = '<img src=x onerror=alert(1)>^</bdi><script>alert(2)</script>&amp;';

/** 200 x 150 mm in voxels that are not square. The bead is at the patient's left, front and head. */
const LOPSIDED = parseScan({
  beam: 'fan',
  anglesDeg: span(10, 140, 41),
  sourceToAxisMm: 600,
  sourceToDetectorMm: 900,
  detector: { columns: 64, rows: 5, columnPitchMm: 5, rowPitchMm: 20 },
  volume: { size: [50, 30, 5], voxelMm: [4, 5, 20] },
  waterPerMm: 0.02,
});
const BEAD_MM = [42, -22.5, 20];
const OBJECT = [
  { centreMm: [0, 0, 0], radiiMm: [85, 62, 900], hu: 1000 },
  { centreMm: BEAD_MM, radiiMm: [16, 16, 16], hu: 1500 },
];

const upload = async (api: TestService, file: string, ...fields: [string, string][]) =>
  (await api.call('post', '/reconstruct', form(['projections', { file }], ...fields))).json.id as string;

describe('with tokens, over plain HTTP, under a name that is not loopback', () => {
  let api: TestService;
  let lopsided: string;
  const visit = (id = '') => openPage(`http://${NETWORK_NAME}:${api.httpPort}/#${id}`);

  beforeAll(async () => {
    const tokens = [
      { name: 'admin', secret: ADMIN },
      { name: 'reader', secret: READER, scopes: ['read' as const] },
    ];
    api = await startTestService(
      { http: { tokens }, scan: undefined },
      { headers: { authorization: `Bearer ${ADMIN}` } },
    );
    const path = join(scratch(), 'lopsided.dcm');
    const source = { PatientName: 'Lopsided^Lena', PatientID: 'L-1', StudyInstanceUID: uid() };
    await writeProjections(path, LOPSIDED, projectEllipsoids(OBJECT as never, LOPSIDED), { source });
    lopsided = await upload(api, path, ['method', 'tv']);
    expect(await api.ended(lopsided)).toMatchObject({ state: 'done' });
  });
  afterAll(() => api.stop());

  test('nothing is shown without a token, and a token can do only what its scopes allow', async () => {
    const { page, keepScreenshot } = await visit(lopsided);
    expect(await page.evaluate('isSecureContext')).toBe(false);
    await text(page, DISCLAIMER);
    await signIn(page, `${ADMIN}0`);
    await text(page, 'does not know that token');
    await keepScreenshot('sign-in');
    await signIn(page, READER);
    await text(openJob(page), 'Lopsided, Lena');

    const [download] = await Promise.all([page.waitForEvent('download'), press(page, 'Download .npy')]);
    const { bytes } = await api.call('get', `/jobs/${lopsided}/volume.npy`);
    expect(readFileSync(await download.path()).equals(bytes)).toBe(true);
    await text(page, 'Signed in as reader, read only');
    const offered = await page.locator('button:visible, summary:visible').allInnerTexts();
    expect(offered.filter((label) => /Upload|Pull|Run again|Delete|Send|Retry/.test(label))).toEqual([]);

    await press(page, 'Sign out');
    await page.getByLabel('Token').waitFor();
    expect(await page.content()).not.toContain('Lena');
    expect(await page.evaluate('sessionStorage.length + localStorage.length + document.cookie')).toBe('0');
  });

  test('a lopsided object is shown to scale in three planes, on the side that the letters say', async () => {
    const { page, keepScreenshot } = await visit(lopsided);
    await signIn(page, ADMIN);
    await text(page, 'Slice 3 of 5');
    await press(page, 'Bone');
    const [axial, coronal, sagittal] = [/^Axial/, /^Coronal/, /^Sagittal/].map((name) => paneOf(page, name));
    const click = async (pane: Locator, rightMm: number, downMm: number) => {
      const { x, y } = await spotIn(pane, 200, rightMm, downMm);
      await page.mouse.click(x, y);
    };
    await click(axial, 42, -22.5);
    await text(page, 'x 42, y -22.5, z 0 mm');
    await click(coronal, 42, -20);
    await text(page, 'x 42, y -22.5, z 20 mm');
    await page.getByLabel('Beside it').selectOption('FBP of the same scan');
    await paneOf(page, /^Axial: FBP/).waitFor();
    await settled(page);
    const readings = async () => (await page.locator('.reading').allInnerTexts()).map((one) => parseInt(one));
    const stored = async (volume: string) =>
      (await api.call('get', `/jobs/${lopsided}/slices/4?volume=${volume}`)).bytes.readFloatLE(
        4 * (10 * 50 + 35),
      );
    expect(await readings()).toEqual([
      Math.round(await stored('result')),
      Math.round(await stored('analytic')),
    ]);
    expect(Math.min(...(await readings()))).toBeGreaterThan(500);
    await keepScreenshot('viewer');
    await page.getByLabel('Beside it').selectOption('Nothing');

    // The source never stood at the patient's left, so the rays that are missing run from their back and a little left.
    const { missingDirectionDeg } = (await api.get(`/jobs/${lopsided}`)).report;
    expect(missingDirectionDeg).toBeCloseTo(165, 0);
    const [sin, cos] = [Math.sin, Math.cos].map((f) => 78 * f((missingDirectionDeg * Math.PI) / 180));
    const spokes = [await spotIn(axial, 200, sin, -cos), await spotIn(axial, 200, -sin, -cos)];
    expect(spokes.map(await screenOf(page)).map(([red, green]) => red > green + 50)).toEqual([true, false]);

    await page.getByLabel('Guides').uncheck();
    for (const [pane, letters, [right, down]] of [
      [axial, 'RLAP', [42, -22.5]],
      [coronal, 'RLHF', [42, -20]],
      [sagittal, 'APHF', [-22.5, -20]],
    ] as const) {
      const mirrored = [
        [1, 1],
        [-1, 1],
        [1, -1],
        [-1, -1],
      ];
      const spots = await Promise.all(mirrored.map(([x, y]) => spotIn(pane, 200, x * right, y * down)));
      const greys = spots.map(await screenOf(page)).map(([grey]) => grey);
      expect(greys[0] - Math.max(...greys.slice(1))).toBeGreaterThan(40);
      const [centre, toLeft, toRight, above, below] = await Promise.all(
        [pane, ...[...letters].map((one) => pane.locator('..').getByText(one, { exact: true }))].map(
          centreOf,
        ),
      );
      expect([
        toLeft.x < centre.x,
        toRight.x > centre.x,
        above.y < centre.y,
        below.y > centre.y,
      ]).not.toContain(false);
    }
    await page.getByLabel('Level').fill(String((await readings())[0] + 500));
    const bead = await spotIn(axial, 200, 42, -22.5);
    expect(Math.abs((await screenOf(page))(bead)[0] - 255 / 4)).toBeLessThan(8);
    await page.mouse.move(bead.x, bead.y);
    await page.mouse.wheel(0, 100);
    await text(page, 'Slice 3 of 5 · x 42, y -22.5, z 0 mm');
    await press(page, 'Soft tissue');
    await drag(page, bead, { x: bead.x - 200, y: bead.y + 50 }, 'right');
    await settled(page);
    const window = await Promise.all(['Level', 'Width'].map((name) => page.getByLabel(name).inputValue()));
    expect(window).toEqual(['140', '200']);

    // From 10 to 140 degrees the source starts behind the patient and passes their right side.
    const arc = page.getByRole('img', { name: 'source positions' });
    const [body, first, sources, back, right] = await Promise.all(
      [
        ...['.body', '.first', '.sources'].map((part) => arc.locator(part)),
        arc.getByText('P 0°'),
        arc.getByText('R 90°'),
      ].map(centreOf),
    );
    expect([
      first.y > body.y,
      back.y > body.y,
      first.x < body.x,
      sources.x < body.x,
      right.x < body.x,
    ]).not.toContain(false);
    await text(page.getByRole('region', { name: 'Report' }), '41 fan-beam views over 130°');
  });

  test('a ruler and a region measure in the patient, whatever the zoom and the pan', async () => {
    const { page } = await visit(lopsided);
    await signIn(page, READER);
    await settled(page);
    const [axial, coronal] = [/^Axial/, /^Coronal/].map((name) => paneOf(page, name));
    const measured = async (tool: string, pane: Locator, spanMm: number, from: number[], to: number[]) => {
      await press(page, tool);
      await drag(
        page,
        await spotIn(pane, spanMm, from[0], from[1]),
        await spotIn(pane, spanMm, to[0], to[1]),
      );
      await settled(page);
      return (await page.locator('.measure').innerText()).match(/-?[\d.]+/g)?.map(Number) ?? [];
    };
    expect((await measured('Ruler', coronal, 200, [-30, -40], [30, 40]))[0]).toBeCloseTo(100, 0);
    // The crosshair, at (2, 2.5), keeps its place on the screen.
    for (const name of ['Zoom in', 'Zoom in']) await press(page, name);
    expect((await measured('Ruler', axial, 100, [-15, -20], [15, 20]))[0]).toBeCloseTo(50, 0);
    await measured('Pan', axial, 100, [0, 0], [21, 1.25]);
    const [mean, deviation, count] = await measured('Region', axial, 100, [-10, 10], [0, 10]);

    const slice = (await api.call('get', `/jobs/${lopsided}/slices/3`)).bytes;
    const inside = Array.from({ length: 50 * 30 }, (_, at) => at)
      .filter((at) => Math.hypot(((at % 50) - 24.5) * 4 + 30, (Math.floor(at / 50) - 14.5) * 5 - 10) <= 10)
      .map((at) => slice.readFloatLE(4 * at));
    const trueMean = inside.reduce((sum, hu) => sum + hu) / inside.length;
    const variance = inside.reduce((sum, hu) => sum + (hu - trueMean) ** 2, 0) / (inside.length - 1);
    expect(count).toBe(inside.length);
    expect(mean).toBeCloseTo(trueMean, 0);
    expect(deviation).toBeCloseTo(Math.sqrt(variance), 0);
    await page.getByRole('group', { name: 'Images' }).press('ArrowUp');
    await text(page, 'Slice 4 of 5');
    expect(await page.locator('.measure').innerText()).toBe('');
  });

  test('on a narrow screen, an opened job is in sight and a tap reads a value', async () => {
    const phone = { viewport: { width: 480, height: 900 }, hasTouch: true };
    const { page, keepScreenshot } = await openPage(`http://${NETWORK_NAME}:${api.httpPort}/`, phone);
    await signIn(page, READER);
    await rowOf(page, lopsided).tap();
    await settled(page);
    const axial = paneOf(page, /^Axial/);
    const { y, height } = (await axial.boundingBox())!;
    expect([y > 0, y + height / 2 < 900]).toEqual([true, true]);
    const air = await spotIn(axial, 200, -94, 2.5);
    await page.touchscreen.tap(air.x, air.y);
    await text(page, 'x -94, y 2.5');
    expect(parseInt(await page.locator('.reading').innerText())).toBeLessThan(-800);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBeLessThanOrEqual(480);
    await keepScreenshot('narrow');
  });

  test('a name full of HTML stays text, is asked for only when wanted, and never meets another image', async () => {
    const id = await upload(
      api,
      await makeScan({ PatientName: HTML_NAME, LossyImageCompression: '01' }).run(),
    );
    await api.ended(id);
    const { page, requests, keepScreenshot } = await visit();
    await signIn(page, ADMIN);
    await text(rowOf(page, id), 'Do not rely on this result');
    expect(requests.filter((url) => url.endsWith('/patient'))).toEqual([]);

    // The first job's answers are held back until the second is open.
    const held: (() => Promise<void>)[] = [];
    await page.route(
      new RegExp(`${lopsided}/(patient|slices/)`),
      (route) => void held.push(() => route.continue()),
    );
    await rowOf(page, lopsided).click();
    await until(() => held.length === 2);
    await rowOf(page, id).click();
    const shown = HTML_NAME.replace('^', ', ').replaceAll('=', ' = ');
    await text(openJob(page), shown);
    await settled(page);
    let finished = 0;
    page.on('requestfinished', (request) => request.url().includes(`${lopsided}/`) && finished++);
    await Promise.all(held.map((release) => release()));
    await until(() => finished >= 2);
    await page.unrouteAll();

    await page.getByLabel('Show patients').check();
    await text(rowOf(page, id), shown);
    await text(rowOf(page, lopsided), 'Lopsided, Lena');
    expect(await openJob(page).innerText()).not.toMatch(/Lena|Total variation/);
    expect(await page.locator('main img, main script').count()).toBe(0);
    for (const warning of ['compressed with loss', 'values are not true HU', 'waterPerMm was not given'])
      await text(openJob(page), warning);
    await text(page, /\d \(not true HU\)/);
    await keepScreenshot('html-name');
    await page.getByLabel('Show patients').uncheck();
    expect(await rowOf(page, id).innerText()).not.toContain('alert');
  });

  test('the keyboard alone opens a job, scrolls, windows and probes it, and returns to the list', async () => {
    const { page } = await visit();
    await signIn(page, READER);
    const link = rowOf(page, lopsided).getByRole('link');
    const reach = (target: Locator, key: string) =>
      until(
        async () => (await target.evaluate((node) => node.matches(':focus'))) || page.keyboard.press(key),
      );
    await link.waitFor();
    await reach(page.locator('.jobs a').first(), 'Tab');
    await reach(link, 'ArrowDown');
    await page.waitForResponse(/jobs\?/);
    await page.keyboard.press('Enter');
    await settled(page);
    for (const key of ['Home', '2', 'Shift+ArrowRight', 'Shift+ArrowRight', 'Shift+ArrowUp'])
      await page.keyboard.press(key);
    await text(page, 'Slice 1 of 5 · x 10, y -2.5, z -40 mm');
    expect(await page.getByLabel('Level').inputValue()).toBe('-600');
    await page.keyboard.press('Escape');
    expect(await link.evaluate((node) => node.matches(':focus'))).toBe(true);
    await page.keyboard.press('Enter');
    await page.keyboard.press('ArrowUp');
    await text(page, 'Slice 2 of 5');
  });
});

describe('without tokens, on loopback', () => {
  async function start(config = {}) {
    const api = await startTestService(config);
    afterTest(api.stop);
    return { api, ...(await openPage(`http://${HOST}:${api.httpPort}/`)) };
  }

  test('scans are uploaded, followed, run again, cancelled and deleted, and peers are tried', async () => {
    const pacs = await startPacs();
    const stranger = await startSite({ aeTitle: 'OTHER' });
    const gate = makeGate();
    const { api, page, keepScreenshot } = await start({
      peers: { pacs: pacs.peer(), other: { aeTitle: 'OTHER', host: HOST, port: stranger.port } },
      profiles: [gate.profile],
    });
    await text(page, 'No jobs.');
    await page.getByText('Peers', { exact: true }).click();
    await press(page, 'C-ECHO pacs');
    await text(page, /Answered in \d+ ms/);
    await press(page, 'C-ECHO other');
    await text(page, /rejected/);

    await page.getByText('Upload a scan').click();
    const uploadForm = page.getByRole('form', { name: 'Upload' });
    const good = { name: 'first.dcm', mimeType: '', buffer: readFileSync(await makeScan().view(0)) };
    await uploadForm
      .getByLabel('Projections')
      .setInputFiles([good, { ...good, name: '<b>$&.dcm', buffer: Buffer.from('no') }]);
    await press(page, 'Reconstruct');
    await text(page, 'Not accepted: “<b>$&.dcm”: the file is not DICOM');

    // No model is trained for so short an arc.
    await uploadForm.getByLabel('Projections').setInputFiles(await writeArray());
    await press(page, 'Reconstruct');
    await text(page, '“array.npy” is a plain image, so it needs a scan description');
    const scanFile = join(scratch(), 'scan.json');
    writeFileSync(scanFile, JSON.stringify({ ...SCAN, anglesDeg: span(0, 11, VIEWS) }));
    await uploadForm.getByLabel('Scan description').setInputFiles(scanFile);
    await uploadForm.getByLabel('Method').selectOption('network');
    await press(page, 'Reconstruct');
    await text(openJob(page), 'Run it again with total variation');
    await text(page.locator('.jobs'), 'No model was trained');
    await text(openJob(page), 'Network · to no peer');
    expect(await openJob(page).innerText()).not.toMatch(/--method|Retry/);
    await text(openJob(page), 'from 0° (dot) to 11°');
    await keepScreenshot('failed');
    await press(page, 'Run again…');
    await press(page, 'Start');
    await paneOf(page, /Total variation/).waitFor();

    await uploadForm.getByLabel('Projections').setInputFiles(await makeScan().views());
    await uploadForm.getByLabel('Send the result to pacs').check();
    await press(page, 'Reconstruct');
    await page.getByRole('link', { name: 'Open it' }).click();
    await text(openJob(page), 'pacs: delivered');
    await text(page.getByRole('region', { name: 'Report' }), '12 cone-beam views over 198°');
    expect(pacs.stored).toHaveLength(10);

    // An upload that ends while another job is open leaves that job open.
    let arrive = () => {};
    const held = new Promise<void>((resolve) => (arrive = resolve));
    await page.route('**/reconstruct', (route) => held.then(() => route.continue()), { times: 1 });
    await uploadForm.getByLabel('Projections').setInputFiles(await makeScan().run());
    await press(page, 'Reconstruct');
    const earlier = (await api.get('/jobs')).jobs.at(-1).id;
    await rowOf(page, earlier).click();
    arrive();
    await text(page, 'Open it');
    expect(new URL(page.url()).hash).toBe(`#${earlier}`);

    const part = (await makeScan({ ImagesInAcquisition: VIEWS }).views()).slice(0, 3);
    const bytes = multipart(part.map((path) => readFileSync(path)));
    await api.call('post', '/dicomweb/studies', { type: MULTIPART_TYPE, bytes });
    await text(page.locator('.jobs li', { hasText: '3 of 12 views' }), '25%');
    const stuck = await upload(api, await makeScan(gate.attributes).run());
    await rowOf(page, stuck).getByRole('progressbar', { name: 'running' }).waitFor();
    await page.getByText('Upload a scan').click();
    await rowOf(page, stuck).click();
    await text(openJob(page), 'Measured arc');
    await keepScreenshot('running');
    page.once('dialog', (dialog) => dialog.accept());
    await press(page, 'Cancel job');
    await text(rowOf(page, stuck), 'Cancelled by local.');
    expect(await rowOf(page, stuck).locator('.bad').count()).toBe(0);
    page.once('dialog', (dialog) => dialog.accept());
    await press(page, 'Delete job');
    await rowOf(page, stuck).waitFor({ state: 'detached' });
    await page.getByLabel('State').selectOption('done');
    await until(async () => (await page.locator('.jobs .badge').allInnerTexts()).join() === 'Done,Done,Done');
  });

  test('older jobs are paged from their top, and are found without a name in any address', async () => {
    const { api, page, requests } = await start();
    const scanOf = (k: number) =>
      makeScan(k === 0 ? { PatientName: 'Rare^Rita', AccessionNumber: 'Z77' } : {});
    const views = await Promise.all(Array.from({ length: 51 }, (_, k) => scanOf(k).view(0)));
    const bytes = multipart(views.map((path) => readFileSync(path)));
    await api.call('post', '/dicomweb/studies', { type: MULTIPART_TYPE, bytes });
    const { jobs } = await api.get('/jobs');
    await rowOf(page, jobs[0].id).waitFor();
    await press(page, 'Older');
    await rowOf(page, jobs[25].id).waitFor();
    expect((await rowOf(page, jobs[25].id).boundingBox())!.y).toBeGreaterThan(0);
    await press(page, 'Newer');
    await rowOf(page, jobs[0].id).waitFor();

    await page.locator('summary', { hasText: 'Search' }).click();
    const search = page.getByRole('search');
    await search.getByLabel('Name or ID').fill('rita');
    await search.getByLabel('Accession').fill('Z77');
    await search.getByLabel('Received to').fill('2100-01-01');
    await press(search, 'Search');
    await rowOf(page, jobs[50].id).waitFor();
    expect(await page.locator('.jobs li').count()).toBe(1);
    await search.getByLabel('Received to').fill('2001-01-01');
    await press(search, 'Search');
    await text(page, 'No jobs.');
    await press(search, 'Clear');
    await rowOf(page, jobs[0].id).waitFor();
    expect([...requests, page.url()].join()).not.toMatch(/rita|Z77/i);
  });

  test('a service that hangs is said to, and its return clears the errors and renews the peers', async () => {
    const [httpPort] = await freePorts(1);
    const peer = (await startPacs()).peer();
    const { api, page } = await start({ http: { port: httpPort }, peers: { before: peer } });
    await page.getByText('Peers', { exact: true }).click();
    const id = await upload(api, await makeScan().run());
    await api.ended(id);
    await rowOf(page, id).click();
    await settled(page);
    await page.route('**/caller', () => {});
    await text(page, /Not updated since .*the service does not answer/);
    await api.stop();
    await page.unrouteAll();
    await press(page, 'Download .npy');
    await press(page, 'Projections');
    await text(openJob(page), 'does not answer');

    afterTest(
      (await startTestService({ dataDir: api.dataDir, http: { port: httpPort }, peers: { after: peer } }))
        .stop,
    );
    await page.getByRole('button', { name: 'C-ECHO after' }).waitFor();
    await text(page, 'View 1 of 12');
    await until(async () => !/does not answer|before/.test(await page.locator('body').innerText()));
  });

  test('each scanner has a page with its calibration, and the models are listed', async () => {
    const calibration = join(scratch(), 'calibration');
    const { rows, columns } = SCAN.detector;
    const [air, dark] = [60_000, 100].map((count) => new Float32Array(rows * columns).fill(count));
    await calibrate({ scan: SCAN, air, dark }, calibration);
    const name = 'OR <2>/#?';
    const { api, page, keepScreenshot } = await start({
      profiles: [{ name, stationName: 'OR2', calibration }],
    });
    await page.getByRole('link', { name: 'Scanners' }).click();
    await page.getByRole('link', { name }).click();
    await text(page, /Partial: air and dark alone, \d+ (s|min) old/);
    await text(page, 'What it lacks');
    for (const figure of ['The gains', 'The bowtie']) await page.getByRole('img', { name: figure }).waitFor();
    await keepScreenshot('scanner');
    await page.getByRole('link', { name: 'Models' }).click();
    for (const model of (await api.get('/models')).models)
      await page.getByRole('cell', { name: model.name, exact: true }).waitFor();
    await keepScreenshot('models');
  });
});
