import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { applyRetention } from '../../src/jobs/upkeep/retention';
import { readNpy } from '../../src/io/npy';
import { useClock } from '../support/jobs';
import { GRID, openApi } from '../support/job-api';
import { scratch } from '../support/scratch';
import { afterTest, HOST, listen, startSite } from '../support/site';
import { makeScan, SCAN, VIEWS, writeArray } from '../support/pushed-scans';
import { startTestService } from '../support/api';

test('the slices are those of the volumes, and a spell of looking is audited once', async () => {
  const api = await openApi();
  const skip = useClock();
  const run = await makeScan().run();
  const [tv, fbp] = [await api.upload(run, ['method', 'tv']), await api.upload(run)];
  expect((await api.get(`/jobs/${tv}/slices/1`)).code).toBe('wrong-state');
  api.start();
  await api.reaches(tv, 'done');
  await api.reaches(fbp, 'done');
  expect(await api.get(`/jobs/${tv}/slices`)).toEqual({
    ...GRID,
    offsetMm: [0, 0, 0],
    volumes: ['result', 'analytic'],
  });
  expect(await api.get(`/jobs/${fbp}/slices`)).toEqual({ ...GRID, offsetMm: [0, 0, 0], volumes: ['result'] });
  for (const path of ['4', '1?volume=analytic']) {
    expect((await api.get(`/jobs/${fbp}/slices/${path}`)).code).toBe('not-found');
  }
  for (const path of ['0', '1.5', '-1', '1e0', '1?volume=..']) {
    expect((await api.get(`/jobs/${fbp}/slices/${path}`)).code).toBe('invalid-request');
  }
  expect(await api.looks(fbp)).toEqual([]);

  const stacked = async (query: string) => {
    const slices = await Promise.all(
      [1, 2, 3].map((n) => api.call('get', `/jobs/${tv}/slices/${n}${query}`)),
    );
    return new Float32Array(new Uint8Array(Buffer.concat(slices.map(({ bytes }) => bytes))).buffer);
  };
  const whole = async (id: string) => {
    const path = join(scratch(), 'volume.npy');
    writeFileSync(path, (await api.call('get', `/jobs/${id}/volume.npy`)).bytes);
    return (await readNpy(path)).values;
  };
  expect(await stacked('')).toEqual(await whole(tv));
  expect(await stacked('?volume=analytic')).toEqual(await whole(fbp));
  expect(await api.looks(tv)).toEqual(['local volume.npy', 'local slices']);
  skip(601);
  await stacked('');
  expect(await api.looks(tv)).toEqual(['local slices', 'local volume.npy', 'local slices']);

  skip(8 * 86_400);
  await applyRetention(api.context);
  for (const path of ['slices', 'slices/1', 'patient', 'scan']) {
    expect((await api.get(`/jobs/${tv}/${path}`)).code).toBe('expired');
  }
});

test('the patient is named before and after the result, by an audited route and nowhere else', async () => {
  const api = await openApi();
  const source = makeScan({ SpecificCharacterSet: 'ISO_IR 100', PatientName: 'Müller^Zoë' });
  const id = await api.upload(await source.run());
  const patient = { name: 'Müller^Zoë', id: source.patientId, accessionNumber: source.accessionNumber };
  expect(await api.get(`/jobs/${id}/patient`)).toEqual(patient);
  expect(await api.looks(id)).toEqual(['local patient']);

  const array = await api.upload(await writeArray(), ['scan', JSON.stringify(SCAN)]);
  expect(await api.get(`/jobs/${array}/patient`)).toEqual({});
  api.start();
  await api.reaches(id, 'done');
  await api.reaches(array, 'done');
  expect(await api.get(`/jobs/${id}/patient`)).toEqual(patient);
  expect((await api.get(`/jobs/${array}/patient`)).name).toBe('Unidentified^Scan');
  const elsewhere = [api.log, await api.metrics(), await api.get('/jobs'), await api.get('/audit')];
  expect(JSON.stringify(elsewhere)).not.toMatch(new RegExp(`ller\\^Zo|${source.patientId}`));
});

test("a job's scan says what is missing, and stays that of the result when the configuration changes", async () => {
  const api = await openApi();
  const lacking = (await api.push([await makeScan({ DistanceSourceToPatient: undefined }).run()])).id;
  expect((await api.get(`/jobs/${lacking}/scan`)).missing).toMatchObject([{ key: 'sourceToAxisMm' }]);

  const id = await api.upload(await makeScan().run());
  api.start();
  await api.reaches(id, 'done');
  expect(await api.get(`/jobs/${id}/scan`)).toMatchObject({
    scan: { anglesDeg: SCAN.anglesDeg },
    missing: [],
  });
  api.context.settings.scan!.anglesDeg = Array.from({ length: VIEWS }, (_, view) => 10 * view);
  expect((await api.get(`/jobs/${id}/scan`)).scan.anglesDeg).toEqual(SCAN.anglesDeg);
});

test('each peer is listed, and an echo says whether it answered', async () => {
  const { port } = await startSite({ aeTitle: 'PACS', senders: [{ aeTitle: 'SHORTARC' }] });
  const webPort = await listen(createServer((_request, response) => response.writeHead(503).end()));
  const api = await startTestService({
    peers: {
      'main/a b': { aeTitle: 'PACS', host: HOST, port },
      web: { protocol: 'dicomweb', url: `http://${HOST}:${webPort}` },
    },
  });
  afterTest(api.stop);
  expect((await api.get('/peers')).peers).toEqual([
    { name: 'main/a b', protocol: 'dimse', aeTitle: 'PACS' },
    { name: 'web', protocol: 'dicomweb' },
  ]);
  const echo = async (name: string) =>
    (await api.call('post', `/peers/${encodeURIComponent(name)}/echo`)).json;
  expect(await echo('main/a b')).toEqual({ answered: true, seconds: expect.any(Number) });
  expect(await echo('web')).toMatchObject({ answered: false, error: expect.stringContaining('503') });
  expect((await echo('constructor')).code).toBe('not-found');
});

test('the console is served from its own folder alone', async () => {
  const api = await openApi();
  const { headers } = await api.call('get', '/');
  expect(headers['content-security-policy']).toMatch(/^default-src 'none';script-src 'self';/);
  expect((await api.call('get', '/console/main.js')).status).toBe(200);
  for (const file of ['..%2Fcli%2Fmain.js', 'main.d.ts', 'absent.js', 'main.js%00']) {
    expect((await api.get(`/console/${file}`)).code).toBe('not-found');
  }
});

test('a worker serves its probes and metrics, and nothing else', async () => {
  const api = await openApi({}, {}, { statusOnly: true });
  expect(await api.get('/healthz')).toEqual({ status: 'ok' });
  expect(await api.get('/readyz')).toEqual({ status: 'ok' });
  expect(await api.metrics()).toContain('shortarc_build_info');
  expect((await api.get('/console/main.js')).detail).toMatch(/a worker serves/);
  expect((await api.get(`/jobs/${'0'.repeat(24)}`)).detail).toMatch(/a worker serves/);
});
