import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { fromBuffer } from 'yauzl';
import { reconstruct } from '../../src/reconstruct/reconstruct';
import { readNpy } from '../../src/io/npy';
import { elementsOf } from '../support/instances';
import { scratch } from '../support/scratch';
import { multipart, MULTIPART_TYPE } from '../support/multipart';
import { afterTest, HOST, until } from '../support/site';
import { LINES, makeScan, SCAN, SLICES, VIEWS, writeArray } from '../support/pushed-scans';
import { type Body, form, json, startTestService, type TestService } from '../support/api';

let api: TestService;
let array: [string, { file: string }];
const scan: [string, string] = ['scan', JSON.stringify(SCAN)];
const files = (paths: string[]) => paths.map((file): typeof array => ['projections', { file }]);
const stow = (paths: string[]) => ({
  type: MULTIPART_TYPE,
  bytes: multipart(paths.map((path) => readFileSync(path))),
});
const incoming = () => readdirSync(join(api.dataDir, 'incoming'));

beforeAll(async () => {
  api = await startTestService();
  [array] = files([await writeArray()]);
});
afterAll(() => api.stop());

async function finished(body: Body) {
  const { status, headers, json } = await api.call('post', '/reconstruct', body);
  expect({ status, ...json }).toEqual({ status: 202, id: headers.location?.replace('/jobs/', '') });
  return api.ended(json.id);
}

function unzip(bytes: Buffer) {
  return new Promise<Buffer[]>((resolve, reject) =>
    fromBuffer(bytes, (error, zip) => {
      if (error) return reject(error);
      const entries: Promise<Buffer>[] = [];
      zip.on('entry', (entry) =>
        entries.push(new Promise((done) => zip.openReadStream(entry, (_, stream) => done(buffer(stream))))),
      );
      zip.on('end', () => resolve(Promise.all(entries)));
    }),
  );
}

test('an array comes back as the volume that the library gives, and is measured', async () => {
  const job = await finished(form(array, scan));
  expect(job).toMatchObject({
    state: 'done',
    source: 'upload',
    views: VIEWS,
    report: { method: 'analytic' },
  });
  const path = join(scratch(), 'volume.npy');
  writeFileSync(path, (await api.call('get', `/jobs/${job.id}/volume.npy`)).bytes);
  const options = { method: 'analytic', engine: 'cpu' } as const;
  const { volume } = await reconstruct({ scan: SCAN, values: LINES, quantity: 'lineIntegral' }, options);
  expect(await readNpy(path)).toEqual({ shape: [SLICES, 16, 16], values: volume.hu });

  const metrics = await api.metrics();
  const labels = 'beam="cone",method="analytic",model="none"';
  for (const series of [
    `reconstruction_duration_seconds_count{${labels}}`,
    `receipt_to_delivery_seconds_count{${labels}}`,
    ...['receive', 'queue', 'read', 'reconstruct', 'write'].map(
      (stage) => `stage_duration_seconds_count{stage="${stage}",${labels}}`,
    ),
    'jobs{state="done"}',
    'disk_free_bytes',
  ]) {
    expect(metrics).toMatch(new RegExp(`^shortarc_${series} [1-9]`, 'm'));
  }
});

test("DICOM views come back as the same patient's series; each download and the delete are audited", async () => {
  const source = makeScan({ LossyImageCompression: '01' });
  const job = await finished(form(...files(await source.views()), ['method', 'tv']));
  expect(job).toMatchObject({ seriesUid: source.seriesUid, report: { method: 'tv' } });
  expect(job.flags).toContainEqual(expect.objectContaining({ code: 'lossy-input' }));
  expect(await api.metrics()).toMatch(/^shortarc_flagged_results_total{flag="lossy-input"} 1/m);
  const slices = await unzip((await api.call('get', `/jobs/${job.id}/series.zip`)).bytes);
  expect(slices.map(elementsOf)).toMatchObject(
    Array.from({ length: SLICES }, (_, i) => ({
      PatientID: source.patientId,
      Modality: 'CT',
      InstanceNumber: i + 1,
    })),
  );
  const again = await api.call('post', '/reconstruct', form(['projections', { file: slices[0] }]));
  expect(again.json.code).toBe('unsupported-input');

  expect((await api.call('post', `/jobs/${job.id}/cancel`)).status).toBe(409);
  expect((await api.call('post', `/jobs/${job.id}/retry`)).status).toBe(409);
  expect((await api.call('delete', `/jobs/${job.id}`)).status).toBe(204);
  expect((await api.get(`/jobs/${job.id}`)).code).toBe('not-found');
  const { entries } = await api.get(`/audit?jobId=${job.id}`);
  expect(entries.map(({ action }) => action)).toEqual(['deleted', 'downloaded', 'received']);
});

test.each([
  ['a file', { file: Buffer.from(scan[1]) }],
  ['UTF-8 with a byte-order mark', `\ufeff${scan[1]}`],
  ['UTF-16', Buffer.from(`\ufeff${scan[1]}`, 'utf16le')],
])('the scan description may come as %s', async (_, value) => {
  expect((await finished(form(['scan', value], array))).state).toBe('done');
});

test('STOW-RS gathers views over requests; a waiting job can be listed, cancelled and retried', async () => {
  const source = makeScan({ ImagesInAcquisition: VIEWS });
  const views = await source.views();
  expect((await api.call('post', '/dicomweb/studies/1.2.3', stow(views.slice(0, 1)))).status).toBe(409);
  expect((await api.call('post', '/dicomweb/studies', stow(views.slice(0, 5)))).status).toBe(200);
  const { jobs } = await api.get('/jobs?state=receiving');
  expect(jobs).toMatchObject([{ source: 'stow', views: 5, expectedViews: VIEWS }]);
  const [{ id }] = jobs;
  expect((await api.get(`/jobs/${id}/volume.npy`)).code).toBe('wrong-state');
  expect((await api.call('post', `/jobs/${id}/cancel`)).json.error.code).toBe('cancelled');
  expect(await api.metrics()).toMatch(/^shortarc_jobs_failed_total{cause="cancelled"} 1/m);
  expect((await api.call('post', `/jobs/${id}/retry`, json({ method: 'tv' }))).json.state).toBe('receiving');
  await api.call('post', `/dicomweb/studies/${source.studyUid}`, stow(views.slice(5)));
  expect(await api.ended(id)).toMatchObject({ state: 'done', report: { method: 'tv', views: VIEWS } });
});

test('the list is paged by id', async () => {
  const ids = [(await finished(form(array, scan))).id, (await finished(form(array, scan))).id];
  expect((await api.get('/jobs?limit=1')).jobs).toMatchObject([{ id: ids[1] }]);
  expect((await api.get(`/jobs?limit=1&before=${ids[1]}`)).jobs).toMatchObject([{ id: ids[0] }]);
});

const withScan = (changes: object) => form(array, ['scan', JSON.stringify({ ...SCAN, ...changes })]);
const edited = ({ type, bytes }: Body, from: string, to: string, end?: number) => ({
  type,
  bytes: Buffer.from(bytes.toString('latin1').replace(from, to).slice(0, end), 'latin1'),
});
const huge = Buffer.alloc(2 ** 20 + 1, ' ');

test.each<[string, number, RegExp, () => Body | Promise<Body>, object?]>([
  ['no file', 400, /no file/, () => form(scan)],
  ['an array with no geometry', 400, /geometry/, () => form(array)],
  ['two arrays', 422, /24 views/, () => form(array, array, scan)],
  ['an array for a PACS', 400, /no patient/, () => form(array, scan, ['destinations', 'pacs'])],
  [
    'a host as destination',
    400,
    /no peer/,
    async () => form(...files([await makeScan().run()]), ['destinations', 'A@h:1']),
  ],
  ['an unknown field', 400, /other than/, () => form(['metod', 'tv'], array, scan)],
  ['an unknown method', 400, /method/, () => form(array, scan, ['method', 'magic'])],
  ['a field twice', 400, /twice/, () => form(array, scan, scan)],
  ['projections as text', 400, /as a file/, () => form(['projections', 'x'])],
  [
    'a form cut short',
    400,
    /end of form/,
    () => ({ ...form(), bytes: form(scan, array).bytes.subarray(0, -200) }),
  ],
  [
    'a broken header before an endless file',
    400,
    /header/,
    () => edited(form(scan, array), 'Disposition:', 'Disposition\n', -200),
  ],
  [
    'an unknown character set',
    400,
    /character set/,
    () => edited(form(scan, array), '"scan"', '"scan"\r\nContent-Type: text/plain; charset=odd'),
  ],
  ['no boundary', 400, /boundary/i, () => ({ ...form(array), type: 'multipart/form-data' })],
  ['JSON', 415, /multipart/, () => json(SCAN)],
  ['a long field', 413, /limit/, () => form(['scan', huge], array)],
  ['a long scan file', 413, /limit/, () => form(['scan', { file: huge }], array)],
  ['a stated 5 GiB', 413, /upload/, () => form(array), { 'content-length': 5 * 2 ** 30 }],
  ['too many voxels', 413, /voxels/, () => withScan({ volume: { size: [8000, 8000, 8000] } })],
  ['broken JSON', 422, /line 1/, () => form(array, ['scan', '{'])],
  ['a missing distance', 422, /sourceToAxisMm/, () => withScan({ sourceToAxisMm: undefined })],
  ['the wrong number of angles', 422, /12 views/, () => withScan({ anglesDeg: [0, 1] })],
  ['a file of text', 422, /file-1.*not DICOM/, () => form(['projections', { file: Buffer.from('hello') }])],
  [
    'two patients',
    422,
    /patient/,
    async () => form(...files([await makeScan().view(0), await makeScan().view(1)])),
  ],
  [
    'half a series',
    422,
    /1 of 12/,
    async () => form(...files([await makeScan({ ImagesInAcquisition: 12 }).view(0)])),
  ],
])('an upload of %s is answered %i and leaves nothing', async (_, status, detail, make, headers = {}) => {
  const held = async () => [await api.get('/jobs'), readdirSync(join(api.dataDir, 'jobs')), incoming()];
  const before = await held();
  const answer = await api.call('post', '/reconstruct', await make(), headers);
  expect(answer.json).toMatchObject({ status, detail: expect.stringMatching(detail) });
  expect(await held()).toEqual(before);
});

test('a damaged form is accepted or refused by name, and never leaves a file behind', async () => {
  const { type, bytes } = form(['method', 'analytic'], ['projections', { file: Buffer.from('x') }], scan);
  const edits = fc.array(fc.tuple(fc.nat(260), fc.constantFrom(0, 10, 13, 34, 45, 59, 255)), {
    maxLength: 3,
  });
  const property = fc.asyncProperty(edits, fc.nat(40), async (changes, cut) => {
    const damaged = Buffer.from(bytes.subarray(0, cut < 20 ? undefined : -cut));
    for (const [at, byte] of changes) damaged[at] = byte;
    expect([400, 422]).toContain((await api.call('post', '/reconstruct', { type, bytes: damaged })).status);
    expect(incoming()).toEqual([]);
  });
  await fc.assert(property, { seed: 2, numRuns: 50 });
});

test('an upload that its caller drops leaves nothing', async () => {
  const { type, bytes } = form(array, scan);
  const socket = connect(api.httpPort, HOST);
  socket.write(`POST /reconstruct HTTP/1.1\r\nHost: ${HOST}\r\nContent-Type: ${type}\r\n`);
  socket.write(`Content-Length: ${bytes.length}\r\n\r\n`);
  socket.write(bytes.subarray(0, 5000));
  await until(() => incoming().length === 2);
  socket.destroy();
  await until(() => incoming().length === 0);
  expect((await api.call('get', '/healthz')).status).toBe(200);
});

test.each<[string, string, string, Body?]>([
  ['get', '/nowhere', 'not-found'],
  ['get', '/jobs/..%2F..%2Fjobs.sqlite/volume.npy', 'not-found'],
  ['get', '/jobs/%E0%A4%A', 'invalid-request'],
  ['get', '/jobs?limit=0', 'invalid-request'],
  ['get', '/jobs?state=done&state=failed', 'invalid-request'],
  ['put', '/jobs', 'method-not-allowed'],
  ['post', '/pull', 'invalid-request', json({ peer: 'constructor', seriesUid: '1.2' })],
  ['post', '/pull', 'invalid-request', json({ peer: 'pacs', host: 'elsewhere', seriesUid: '1.2' })],
  ['post', '/pull', 'unsupported-media-type', { ...json({}), type: 'text/plain' }],
  ['post', '/pull', 'limit-exceeded', { ...json({}), bytes: huge }],
  ['post', '/dicomweb/studies', 'unsupported-media-type', json({})],
])('%s %s is a problem document with the code %s', async (method, path, code, body = undefined) => {
  const { json, status, headers } = await api.call(method, path, body);
  expect(json).toMatchObject({ code, status, type: `urn:shortarc:error:${code}` });
  expect(headers).toMatchObject({ 'x-content-type-options': 'nosniff', 'cache-control': 'no-store' });
});

test.each([
  [{ host: 'rebound.example:8080' }, 403],
  [{ host: '127.0.0.1.rebound.example' }, 403],
  [{ host: 'localhost:8080', origin: 'https://other.example' }, 403],
  [{ host: 'localhost:8080', origin: 'http://localhost:3000' }, 403],
  [{ origin: 'null' }, 403],
  [{ 'sec-fetch-site': 'cross-site' }, 403],
  [{ host: 'localhost:8080', origin: 'http://localhost:8080', 'sec-fetch-site': 'same-origin' }, 200],
  [{ host: '[::1]:8080' }, 200],
])('with no token, the headers %j are answered %i', async (headers, status) => {
  expect((await api.call('get', '/jobs', undefined, headers)).status).toBe(status);
});

test('a full queue is answered 503', async () => {
  const full = await startTestService({ limits: { queuedJobs: 1 } });
  afterTest(full.stop);
  await full.call('post', '/dicomweb/studies', stow([await makeScan().view(0)]));
  const answers = [
    await full.call('post', '/reconstruct', form(array, scan)),
    await full.call('post', '/dicomweb/studies', stow([await makeScan().view(0)])),
  ];
  const refusal = { status: 503, json: { code: 'queue-full' }, headers: { 'retry-after': '30' } };
  expect(answers).toMatchObject([refusal, refusal]);
});
