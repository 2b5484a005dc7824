import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import express from 'express';
import { dicomwebArchive } from '../../src/pacs/dicomweb/archive';
import { stowHandler } from '../../src/pacs/dicomweb/stow-in';
import { Moves } from '../../src/pacs/pull/moves';
import { echo, send } from '../../src/pacs/peers';
import { pull } from '../../src/pacs/pull/pull';
import { ShortarcError } from '../../src/support/errors';
import { makeSeries } from '../support/instances';
import { scratch } from '../support/scratch';
import { dicomwebPeer, HOST, listen, makeIntake, makeLanding } from '../support/site';
import { multipart, MULTIPART_TYPE } from '../support/multipart';

const US = { aeTitle: 'SHORTARC' };
const contents = (paths: string[]) => paths.map((path) => readFileSync(path));
const serve = async (handler) => `http://${HOST}:${await listen(createServer(handler))}/dicom-web`;

async function startStow(options = {}) {
  const intake = makeIntake();
  const app = express().post('/dicom-web/studies{/:studyUid}', stowHandler({ ...intake, ...options }));
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- express knows an error handler by its arity
  app.use((error, _request, response, _next) => response.status(400).json({ code: error.code }));
  const url = await serve(app);
  async function post(body: Buffer, path = '', type = MULTIPART_TYPE) {
    const response = await fetch(`${url}/studies${path}`, {
      method: 'POST',
      body,
      headers: { 'content-type': type },
    });
    return { status: response.status, body: await response.json() };
  }
  return Object.assign(intake, { url, post });
}

describe('STOW-RS in', () => {
  const listed = (body, sequence: string, tag: string) =>
    body[sequence]?.Value.map((item) => item[tag].Value?.[0]);

  test.each([MULTIPART_TYPE, 'Multipart/Related;type=application/dicom;boundary="edge"'])(
    'takes %s, byte for byte',
    async (type) => {
      const site = await startStow();
      const { paths, uids } = makeSeries(3);
      const { status, body } = await site.post(multipart(contents(paths)), '', type);
      expect([status, listed(body, '00081199', '00081155')]).toEqual([200, uids]);
      expect([site.accepted, site.endings, site.landing.files()]).toEqual([contents(paths), [true], []]);
    },
  );

  test('lists a part that is not DICOM, or not of the study in the URL, as failed', async () => {
    const site = await startStow();
    const [series, other] = [makeSeries(1), makeSeries(1)];
    const bad = [Buffer.from('not DICOM'), ...contents(other.paths)];
    const some = await site.post(multipart([...bad, ...contents(series.paths)]), `/${series.studyUid}`);
    expect([some.status, listed(some.body, '00081198', '00081197')]).toEqual([202, [0xc000, 0xa900]]);
    expect(site.accepted).toEqual(contents(series.paths));
    expect((await site.post(multipart(bad), `/${series.studyUid}`)).status).toBe(409);
  });

  test('a body that is cut short gives no short file, and ends the transfer in bad order', async () => {
    const site = await startStow();
    const files = contents(makeSeries(2).paths);
    expect((await site.post(multipart(files).subarray(0, -20))).body).toEqual({ code: 'invalid-input' });
    expect([site.accepted, site.endings, site.landing.files()]).toEqual([[files[0]], [false], []]);
  });

  test('names a wrong media type, an empty request, a part over the limit and a full queue', async () => {
    const site = await startStow({ maxInstanceBytes: 2000 });
    const codeOf = async (...request: Parameters<typeof site.post>) =>
      (await site.post(...request)).body.code;
    expect(await codeOf(Buffer.from('{}'), '', 'application/json')).toBe('unsupported-media-type');
    expect(await codeOf(multipart([]))).toBe('invalid-input');
    expect(await codeOf(multipart([Buffer.alloc(3000)]))).toBe('limit-exceeded');
    site.accept = () => Promise.reject(new ShortarcError('queue-full', 'full'));
    expect(await codeOf(multipart(contents(makeSeries(1).paths)))).toBe('queue-full');
    expect(site.landing.files()).toEqual([]);
  });
});

describe('STOW-RS out', () => {
  test('says of each instance whether it was stored', async () => {
    const site = await startStow();
    const { paths } = makeSeries(3);
    const { accept } = site;
    site.accept = (path) =>
      site.endings.length === 1 ? Promise.reject(new ShortarcError('invalid-input', 'no')) : accept(path);
    expect(await send(dicomwebPeer(`${site.url}/`), paths, US)).toEqual([
      { path: paths[0] },
      { path: paths[1], error: expect.stringMatching(/HTTP 409.*C000/) },
      { path: paths[2] },
    ]);
    expect(site.accepted).toEqual(contents([paths[0], paths[2]]));
  });

  test.each([
    ['a login page', (response) => response.end('<html>'), /HTTP 200.*does not list/],
    ['a redirect', (response) => response.writeHead(307, { location: '/elsewhere' }).end(), /HTTP 307/],
    ['a refusal', (response) => response.writeHead(401).end(), /HTTP 401/],
  ])('%s is not a delivery', async (_, respond, cause) => {
    const url = await serve((request, response) => request.resume().on('end', () => respond(response)));
    const [{ error }] = await send(dicomwebPeer(url), makeSeries(1).paths, US);
    expect(error).toMatch(cause);
  });

  test.each([
    ['00081198', '00081197', 0x0111, {}],
    ['00081198', '00081197', 45070, {}],
    ['00081198', '00081197', 45071, { error: expect.stringMatching(/B00F/) }],
    [
      '00081199',
      '00081196',
      0xb006,
      { warning: { status: 'B006', text: expect.stringMatching(/discarded/) } },
    ],
  ])('in the sequence %s, the reason %s of %d', async (sequence, tag, reason, outcome) => {
    const { paths, uids } = makeSeries(1);
    const item = { '00081155': { Value: uids }, [tag]: { Value: [reason] } };
    const answer = JSON.stringify({ [sequence]: { Value: [item] } });
    const url = await serve((request, response) =>
      request.resume().on('end', () => response.writeHead(sequence === '00081198' ? 409 : 202).end(answer)),
    );
    expect(await send(dicomwebPeer(url), paths, US)).toEqual([{ path: paths[0], ...outcome }]);
  });

  test('silence is timed out, before the answer and within it', async () => {
    for (const handler of [() => {}, (_, response) => response.write('{')]) {
      const [{ error }] = await send(
        dicomwebPeer(await serve(handler), { timeoutSeconds: 0.2 }),
        makeSeries(1).paths,
        US,
      );
      expect(error).toMatch(/timed out/);
    }
  });

  test('sends the header from the authorization file', async () => {
    const authorizationFile = join(scratch(), 'authorization');
    writeFileSync(authorizationFile, '\ufeffBearer abc\r\n');
    const url = await serve(({ headers }, response) =>
      response.writeHead(headers.authorization === 'Bearer abc' ? 204 : 401).end(),
    );
    await expect(echo(dicomwebPeer(url, { authorizationFile }), US)).resolves.toBeUndefined();
    await expect(echo(dicomwebPeer(url), US)).rejects.toThrow('HTTP 401');
  });
});

describe('QIDO-RS', () => {
  const uids = ['1.1', '1.2', '1.3', '1.4', '1.5'];
  const MORE = '299 pacs: There are 3 additional results that can be requested';
  async function search(pageAt: (offset: number) => { page: string[]; warning?: string }) {
    const app = express().get('/dicom-web/series', ({ query }, response) => {
      const { page, warning } = pageAt(Number(query.offset ?? 0));
      response.set(warning ? { warning } : {}).json(page.map((uid) => ({ '0020000E': { Value: [uid] } })));
    });
    const matches = await dicomwebArchive(dicomwebPeer(await serve(app)), US).find('SERIES', {
      SeriesInstanceUID: '',
    });
    return matches.map((match) => match.SeriesInstanceUID);
  }

  test('reads page after page while it is warned of more, and heeds no other warning', async () => {
    const other = '299 pacs: The fuzzymatching parameter is not supported.';
    expect(await search((at) => ({ page: uids.slice(at, at + 2), warning: at < 3 ? MORE : other }))).toEqual(
      uids,
    );
  });

  test.each([
    ['ignores the offset', () => ({ page: uids.slice(0, 2), warning: MORE })],
    ['gives an empty page', () => ({ page: [], warning: MORE })],
    [
      'changes its order',
      (at: number) => (at ? { page: uids.slice(1, 3) } : { page: uids.slice(0, 2), warning: MORE }),
    ],
  ])('fails when the server %s', (_, pageAt) =>
    expect(search(pageAt)).rejects.toThrow(/more matches than it gives/),
  );
});

describe('WADO-RS', () => {
  async function pullFrom(answer = (files: Buffer[]) => ({ status: 200, body: multipart(files) })) {
    const series = makeSeries(3, { AccessionNumber: 'A&B=1 #2' });
    const match = {
      '00080050': { vr: 'SH', Value: [series.accessionNumber] },
      '00080060': { vr: 'CS', Value: ['XA'] },
      '0020000D': { vr: 'UI', Value: [series.studyUid] },
      '0020000E': { vr: 'UI', Value: [series.seriesUid] },
      '00201209': { vr: 'IS', Value: [3] },
    };
    const study = `/dicom-web/studies/${series.studyUid}`;
    const app = express()
      .get('/dicom-web/studies', ({ query }, response) =>
        response.json(query.AccessionNumber === series.accessionNumber ? [match] : []),
      )
      .get(`${study}/series`, (_, response) => response.json([match]))
      .get(`${study}/series/${series.seriesUid}`, (_, response) => {
        const { status, body } = answer(contents(series.paths));
        response.writeHead(status, { 'content-type': MULTIPART_TYPE }).end(body);
      });
    const landing = makeLanding();
    const options = { ...US, landing, moves: new Moves(US.aeTitle) };
    const peer = dicomwebPeer(await serve(app));
    return { series, landing, pulling: pull(peer, { accessionNumber: series.accessionNumber }, options) };
  }

  test('finds by an accession number that needs escaping, and keeps the bytes', async () => {
    const { series, pulling } = await pullFrom();
    expect(contents((await pulling)[0].paths)).toEqual(contents(series.paths));
  });

  test.each([
    ['partial content', (files) => ({ status: 206, body: multipart(files) }), /HTTP 206/],
    ['a missing instance', (files) => ({ status: 200, body: multipart(files.slice(1)) }), /2 of 3/],
    ['a cut body', (files) => ({ status: 200, body: multipart(files).subarray(0, -20) }), /ends before/],
    [
      'another series',
      () => ({ status: 200, body: multipart(contents(makeSeries(3).paths)) }),
      /another study/,
    ],
  ])('%s gives nothing', async (_, answer, cause) => {
    const { landing, pulling } = await pullFrom(answer);
    await expect(pulling).rejects.toThrow(cause);
    expect(landing.files()).toEqual([]);
  });
});
