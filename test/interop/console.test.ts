import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Locator, Page } from 'playwright-core';
import { writeProjections } from '../../src/dicom/projection-writers';
import { parseScan } from '../../src/geometry/scan';
import { DISCLAIMER } from '../../src/support/product';
import { projectEllipsoids } from '../../src/simulation/phantom';
import { form, startTestService, type TestService } from '../support/api';
import { scratch, uid } from '../support/instances';
import { multipart, MULTIPART_TYPE } from '../support/multipart';
import { startPacs } from '../support/scripted-pacs';
import { afterTest, HOST, startSite, until } from '../support/site';
import { makeGate } from '../support/gate';
import { makeScan, SCAN, VIEWS, writeArray } from '../support/pushed-scans';
import { span } from '../support/scans';
import { centreOf, greyAt, NETWORK_NAME, openPage } from './console-support';

const [ADMIN, READER] = ['admin-0123456789abcdef', 'reader-0123456789abcdef'];
const HTML_NAME = '<img src=x onerror=alert(1)>^</bdi><script>alert(2)</script>&amp;';

/** 200 x 150 mm in voxels that are not square. The bead is at the patient's left, front and head. */
const LOPSIDED = parseScan({
  beam: 'fan',
  anglesDeg: span(10, 170, 41),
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

const text = (within: Locator | Page, wanted: string | RegExp) => within.getByText(wanted).first().waitFor();
const press = (within: Locator | Page, name: string) =>
  within.getByRole('button', { name, exact: true }).click();
const openJob = (page: Page) => page.getByRole('region', { name: 'Open job' });
const rowOf = (page: Page, id: string) => page.locator(`.jobs li:has(a[href="#${id}"])`);
const upload = async (api: TestService, file: string, ...fields: [string, string][]) =>
  (await api.call('post', '/reconstruct', form(['projections', { file }], ...fields))).json.id as string;

describe('with tokens, over plain HTTP, under a name that is not loopback', () => {
  let api: TestService;
  let lopsided: string;
  const visit = (id = '') => openPage(`http://${NETWORK_NAME}:${api.httpPort}/#${id}`);
  async function signIn(page: Page, secret: string) {
    await page.getByLabel('Token').fill(secret);
    await page.keyboard.press('Enter');
  }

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
    await page.getByText('Upload a scan').click();
    await page.getByLabel('Projections').setInputFiles(await makeScan().run());
    await press(page, 'Reconstruct');
    await text(page, 'this token lacks the scope "submit"');

    await press(page, 'Sign out');
    await page.getByLabel('Token').waitFor();
    expect(await page.content()).not.toContain('Lena');
    expect(await page.evaluate('sessionStorage.length + localStorage.length + document.cookie')).toBe('0');
  });

  test('a lopsided object is shown to scale, on the side that the labels say, with its values', async () => {
    const { page, requests, keepScreenshot } = await visit(lopsided);
    await signIn(page, ADMIN);
    await text(page, 'Slice 3 of 5 · z 0 mm');
    const images = page.getByRole('group', { name: 'Images' });
    expect(await images.locator('figcaption').allInnerTexts()).toEqual(['FBP', 'Total variation']);
    await images.press('ArrowUp');
    await text(page, 'Slice 4 of 5 · z 20 mm');
    await press(page, 'Bone');

    let bead = { x: 0, y: 0 };
    for (const pane of await images.locator('figure').all()) {
      const canvas = pane.locator('canvas');
      const { width, height } = (await canvas.boundingBox())!;
      expect(width / height).toBeCloseTo(200 / 150, 2);
      const centre = await centreOf(canvas);
      const [r, l, a, p] = await Promise.all(
        [...'RLAP'].map((s) => centreOf(pane.getByText(s, { exact: true }))),
      );
      expect([r.x < centre.x, l.x > centre.x, a.y < centre.y, p.y > centre.y]).toEqual([
        true,
        true,
        true,
        true,
      ]);
      const at = (leftMm: number, backMm: number) => ({
        x: centre.x + (leftMm * width) / 200,
        y: centre.y + (backMm * width) / 200,
      });
      bead = at(BEAD_MM[0], BEAD_MM[1]);
      expect(await greyAt(canvas, bead)).toBeGreaterThan(190);
      for (const [x, y] of [
        [-1, 1],
        [1, -1],
        [-1, -1],
      ]) {
        expect(await greyAt(canvas, at(x * BEAD_MM[0], y * BEAD_MM[1]))).toBeLessThan(110);
      }
    }

    await page.mouse.move(bead.x, bead.y);
    await text(page, 'x 42, y -22.5, z 20 mm');
    const readings = async () =>
      (await page.locator('.reading').allInnerTexts()).map((reading) => parseInt(reading));
    const stored = async (volume: string) =>
      (await api.call('get', `/jobs/${lopsided}/slices/4?volume=${volume}`)).bytes.readFloatLE(
        4 * (10 * 50 + 35),
      );
    expect(await readings()).toEqual([
      Math.round(await stored('analytic')),
      Math.round(await stored('result')),
    ]);
    expect(Math.abs((await readings())[1] - 1500)).toBeLessThan(150);
    await keepScreenshot('viewer');

    await page.getByLabel('Level').fill(String((await readings())[1] + 500));
    expect(Math.abs((await greyAt(images, bead)) - 255 / 4)).toBeLessThan(8);
    await page.mouse.wheel(0, 100);
    await text(page, 'Slice 3 of 5');
    await page.mouse.wheel(0, 100);
    await text(page, 'Slice 2 of 5 · x 42, y -22.5, z -20 mm');
    expect(Math.abs((await readings())[1])).toBeLessThan(100);
    await images.press('1');
    await page.mouse.down();
    await page.mouse.move(bead.x - 200, bead.y + 50);
    await page.mouse.up();
    expect([
      await page.getByLabel('Level').inputValue(),
      await page.getByLabel('Width').inputValue(),
    ]).toEqual(['140', '200']);
    expect(requests.filter((url) => /volume\.npy|slices\/[15]/.test(url))).toEqual([]);

    // From 10 to 170 degrees the source starts behind the patient and passes their right side.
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
    await text(page.getByRole('region', { name: 'Report' }), '41 fan-beam views over 160°');
  });

  test('a name full of HTML stays text, is asked for only when wanted, and never meets another image', async () => {
    const id = await upload(
      api,
      await makeScan({ PatientName: HTML_NAME, LossyImageCompression: '01' }).run(),
    );
    await api.ended(id);
    const { page, requests, keepScreenshot } = await visit();
    await signIn(page, ADMIN);
    await text(rowOf(page, id), 'lossy-input');
    expect(requests.filter((url) => url.endsWith('/patient'))).toEqual([]);

    // The first job's answers are held back until the second is open.
    const held: (() => Promise<void>)[] = [];
    await page.route(
      new RegExp(`${lopsided}/(patient|slices/)`),
      (route) => void held.push(() => route.continue()),
    );
    await rowOf(page, lopsided).click();
    await until(() => held.length === 3);
    await rowOf(page, id).click();
    const shown = HTML_NAME.replace('^', ', ').replaceAll('=', ' = ');
    await text(openJob(page), shown);
    await text(openJob(page), 'seen from the feet');
    let finished = 0;
    page.on('requestfinished', (request) => request.url().includes(`${lopsided}/`) && finished++);
    await Promise.all(held.map((release) => release()));
    await until(() => finished >= 3);
    await page.unrouteAll();

    await page.getByLabel('Show patients').check();
    await text(rowOf(page, id), shown);
    await text(rowOf(page, lopsided), 'Lopsided, Lena');
    expect(await openJob(page).innerText()).not.toMatch(/Lena|Total variation/);
    expect(await page.locator('main img, main script').count()).toBe(0);
    for (const warning of ['lossy-input', 'not calibrated', 'waterPerMm was not given'])
      await text(openJob(page), warning);
    await page.locator('canvas').hover();
    await text(page, /\d \(not true HU\)/);
    await keepScreenshot('html-name');
    await page.getByLabel('Show patients').uncheck();
    expect(await rowOf(page, id).innerText()).not.toContain('alert');
  });

  test('the keyboard alone opens a job, scrolls, windows and probes it, and returns to the list', async () => {
    const { page, keepScreenshot } = await visit();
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
    await reach(page.getByRole('group', { name: 'Images' }), 'Tab');
    for (const key of ['Home', '2', 'Shift+ArrowRight', 'Shift+ArrowRight', 'Shift+ArrowUp'])
      await page.keyboard.press(key);
    await text(page, 'Slice 1 of 5 · x 6, y -2.5, z -40 mm');
    expect(await page.getByLabel('Level').inputValue()).toBe('-600');
    await page.keyboard.press('Escape');
    expect(await link.evaluate((node) => node.matches(':focus'))).toBe(true);
    await page.setViewportSize({ width: 480, height: 1400 });
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBeLessThanOrEqual(480);
    await keepScreenshot('narrow');
  });
});

describe('without tokens, on loopback', () => {
  async function start(config = {}) {
    const api = await startTestService(config);
    afterTest(api.stop);
    return { api, ...(await openPage(`http://${HOST}:${api.httpPort}/`)) };
  }

  test('scans are uploaded, followed, cancelled and retried, and peers are tried', async () => {
    const pacs = await startPacs();
    const stranger = await startSite({ aeTitle: 'OTHER' });
    const gate = makeGate();
    const { api, page, keepScreenshot } = await start({
      peers: { pacs: pacs.peer(), other: { aeTitle: 'OTHER', host: HOST, port: stranger.port } },
      profiles: [gate.profile],
    });
    await text(page, 'No jobs.');
    await page.getByText('Peers').click();
    await press(page, 'C-ECHO pacs');
    await text(page, /Answered in \d+ ms/);
    await press(page, 'C-ECHO other');
    await text(page, /rejected/);

    // No model is trained for so short an arc.
    await page.getByText('Upload a scan').click();
    await page.getByLabel('Projections').setInputFiles(await writeArray());
    await press(page, 'Reconstruct');
    await text(page, 'a plain image needs its geometry');
    const scanFile = join(scratch(), 'scan.json');
    writeFileSync(scanFile, JSON.stringify({ ...SCAN, anglesDeg: span(0, 11, VIEWS) }));
    await page.getByLabel('Scan description').setInputFiles(scanFile);
    await page.locator('form select').selectOption('network');
    await press(page, 'Reconstruct');
    await text(openJob(page), 'no-model: no model was trained');
    await text(page.locator('.jobs'), 'no-model');
    await text(openJob(page), 'from 0° (dot) to 11°');
    await keepScreenshot('failed');
    await page.getByLabel('Method of the retry').selectOption('tv');
    await press(page, 'Retry');
    await page.getByRole('img', { name: 'Total variation' }).waitFor();

    await page.getByLabel('Projections').setInputFiles(await makeScan().views());
    await page.getByLabel('Send the result to pacs').check();
    await press(page, 'Reconstruct');
    await text(openJob(page), 'pacs: delivered');
    await text(page.getByRole('region', { name: 'Report' }), '12 cone-beam views over 198°');
    expect(pacs.stored).toHaveLength(10);

    // An upload that ends while another job is open leaves that job open.
    let arrive = () => {};
    const held = new Promise<void>((resolve) => (arrive = resolve));
    await page.route('**/reconstruct', (route) => held.then(() => route.continue()), { times: 1 });
    await page.getByLabel('Projections').setInputFiles(await makeScan().run());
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
    await text(rowOf(page, stuck), 'cancelled by local');
    await page.getByLabel('State').selectOption('done');
    await until(async () => (await page.locator('.jobs .badge').allInnerTexts()).join() === 'Done,Done,Done');
  });

  test('older jobs are paged, and a service that has gone is said to have', async () => {
    const { api, page } = await start();
    const views = await Promise.all(Array.from({ length: 26 }, () => makeScan().view(0)));
    const bytes = multipart(views.map((path) => readFileSync(path)));
    await api.call('post', '/dicomweb/studies', { type: MULTIPART_TYPE, bytes });
    const { jobs } = await api.get('/jobs');
    await press(page, 'Older');
    await until(async () => (await page.locator('.jobs li').count()) === 1);
    await rowOf(page, jobs[25].id).waitFor();
    await press(page, 'Newer');
    await rowOf(page, jobs[0].id).waitFor();
    await api.stop();
    await text(page, /Not updated since .*the service does not answer/);
  });
});
