import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from '../support/scratch';
import { makeScan } from '../support/pushed-scans';
import { client, form, SPEC, startTestService, type TestService } from '../support/api';

const [ADMIN, SCRAPER] = ['admin-0123456789abcdef', 'scraper-0123456789abcdef'];
const bearer = (secret: string) => ({ authorization: `Bearer ${secret}` });
let api: TestService;

beforeAll(async () => {
  const [certFile, keyFile, secretFile] = ['cert', 'key', 'secret'].map((name) => join(scratch(), name));
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=localhost';
  execFileSync('openssl', [...request.split(' '), '-keyout', keyFile, '-out', certFile], { stdio: 'pipe' });
  writeFileSync(secretFile, `\ufeff${ADMIN}\r\n`);
  process.env.SHORTARC_TEST_TOKEN = SCRAPER;
  const tokens = [
    { name: 'admin', secretFile },
    { name: 'scraper', secretEnv: 'SHORTARC_TEST_TOKEN', scopes: ['metrics' as const] },
  ];
  const trust = { ca: readFileSync(certFile), servername: 'localhost' };
  api = await startTestService({ http: { tokens, tls: { certFile, keyFile } } }, trust);
});
afterAll(() => api.stop());

test("every route but the probes, the contract and the console's files needs a token with its scope", async () => {
  const statuses = async (method: string, path: string) => {
    const offers = [{}, bearer(ADMIN.slice(0, -1)), { authorization: `Basic ${ADMIN}` }, bearer(SCRAPER)];
    const answers = offers.map((headers) =>
      api.call(method, path.replace('{file}', 'main.js').replace(/\{\w+\}/g, '1'), undefined, headers),
    );
    return (await Promise.all(answers)).map(({ status }) => status);
  };
  for (const path of Object.keys(SPEC.paths)) {
    for (const method of Object.keys(SPEC.paths[path]).filter((key) => key !== 'parameters')) {
      const isOpen = ['/healthz', '/readyz', '/openapi.yaml', '/', '/console/{file}'].includes(path);
      const expected = isOpen ? [200, 200, 200, 200] : [401, 401, 401, path === '/metrics' ? 200 : 403];
      expect([path, await statuses(method, path)]).toEqual([path, expected]);
    }
  }
});

test("the audit log names the token's holder, under any host name", async () => {
  const headers = { ...bearer(ADMIN), host: 'shortarc.example' };
  const { json } = await api.call(
    'post',
    '/reconstruct',
    form(['projections', { file: await makeScan().run() }]),
    headers,
  );
  const { entries } = (await api.call('get', '/audit', undefined, headers)).json;
  expect(entries).toMatchObject([
    { actor: 'admin', address: '127.0.0.1', action: 'received', jobId: json.id },
  ]);
});

test('the TLS port does not speak plain HTTP', async () => {
  await expect(client(api.httpPort).get('/healthz')).rejects.toMatchObject({ code: 'ECONNRESET' });
});
