import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { checkConfig, parseConfig } from '../../src/service/config/schema';
import { loadConfig } from '../../src/service/config/load';
import { startService } from '../../src/service/start';
import { PACKAGE_ROOT } from '../../src/support/product';
import { scratch } from '../support/scratch';
import { listen } from '../support/site';
import { configFile } from '../support/service-process';

const PACS = { aeTitle: 'PACS', host: '127.0.0.1', port: 104 };
const SECRET = 'secret-0123456789abcdef';

test('with no configuration, both ports are on loopback and no sender is allowed', () => {
  expect(loadConfig({})).toMatchObject({
    dataDir: 'data',
    method: 'network',
    dicom: { aeTitle: 'SHORTARC', host: '127.0.0.1', senders: [] },
    http: { host: '127.0.0.1' },
    series: { quietSeconds: 60 },
  });
});

test.each([
  [{ destination: [] }, '"destination": did you mean "destinations"'],
  [{ HTTP: {} }, 'did you mean "http"'],
  [{ dicom: { aet: 'X' } }, '"dicom.aet": did you mean "aeTitle"'],
  [{ peers: { pacs: { aeTitle: 'A', hots: 'h', port: 1 } } }, '"peers.pacs.hots": did you mean "host"'],
  [{ peers: { web: { protocol: 'dicomweb', uri: 'x' } } }, 'did you mean "url"'],
  [{ profiles: [{ name: 'a', station: 'S' }] }, '"profiles.0.station": did you mean "stationName"'],
  [{ scan: { detector: { columnOfsetMm: 1 } } }, 'did you mean "columnOffsetMm"'],
  [{ version: 2, later: true }, 'has version 2'],
  [{ profiles: [{ name: 'a' }] }, 'profiles.0: give a callingAeTitle'],
  [{ profiles: [{ name: 'a', stationName: 'OR\t2' }] }, 'visible characters'],
  [{ limits: { queuedJobs: '5' } }, 'limits.queuedJobs'],
  [{ destinations: ['pacs'] }, '"pacs" is not one of the peers'],
  [{ profiles: [{ name: 'a', stationName: 'S', destinations: ['toString'] }] }, '"toString" is not one'],
  [{ profiles: Array(2).fill({ name: 'a', stationName: 'S' }) }, '"a" is used twice'],
  [{ http: { host: '0.0.0.0' } }, 'needs a token'],
  [{ http: { host: '::' } }, 'needs a token'],
  [{ http: { host: '127.0.0.1.example' } }, 'needs a token'],
  [[], 'expected object'],
  [{ role: 'worker' }, 'needs a PostgreSQL URL'],
  [{ database: {} }, 'give one of url, urlFile and urlEnv'],
])('%j is refused: %s', (config, message) => {
  expect(() => checkConfig(parseConfig(config))).toThrow(message);
});

test.each([
  [{ http: { tokens: [{ name: 'a', secret: 'secret-short' }] } }, '16 or more'],
  [{ http: { tokens: [{ name: 'a', secretEnv: 'SHORTARC_UNSET' }] } }, 'SHORTARC_UNSET is not set'],
  [{ http: { tokens: [{ name: 'a', secret: SECRET, secretEnv: 'X' }] } }, 'give one of'],
  [{ http: { tokens: ['a', 'b'].map((name) => ({ name, secret: SECRET })) } }, 'same secret'],
  [{ profiles: [{ name: 'a', stationName: 'S', flatFieldFile: 'absent.npy' }] }, 'profiles.0.flatFieldFile'],
  [{ modelDirs: ['absent'] }, 'modelDirs.0'],
  [{ database: { urlEnv: 'SHORTARC_UNSET' } }, 'SHORTARC_UNSET is not set'],
  [{ database: { urlEnv: `postgresql://a:${SECRET}@127.0.0.1/a` } }, 'the URL itself goes in url'],
  [{ database: { url: `mysql://a:${SECRET}@127.0.0.1/a` } }, 'must be postgresql://'],
  [{ database: { url: `postgresql://a:b/${SECRET}@127.0.0.1/a` } }, 'percent-encoded'],
])('%j stops the start, and no secret is shown', async (config, message) => {
  const dataDir = join(scratch(), 'data');
  const error = await startService({ ...config, dataDir }).catch((error) => error);
  expect(error).toMatchObject({ code: 'invalid-option', message: expect.stringContaining(message) });
  expect(error.message).not.toContain('secret-');
  expect(existsSync(dataDir)).toBe(false);
});

test('a port in use is named, and the data folder is let go', async () => {
  const config = { dataDir: scratch(), dicom: { port: 0 }, http: { port: await listen(createServer()) } };
  for (let tries = 0; tries < 2; tries++)
    await expect(startService(config)).rejects.toThrow(/HTTP port.*EADDRINUSE/);
});

test("paths start from the file's folder, and the command line overrides the file", () => {
  const config = configFile({
    dataDir: 'spool',
    modelDirs: ['models'],
    scan: { airIntensity: 1, waterPerMm: 0.02 },
    http: { port: 1 },
    dicom: { senders: [{ aeTitle: 'B', addresses: ['10.0.0.1'] }] },
    peers: { myFile: { ...PACS, tls: { caFile: 'ca.pem' } } },
    destinations: ['myFile'],
  });
  const at = (name: string) => join(dirname(config), name);
  const scan = configFile({ airIntensity: 2 });
  expect(loadConfig({ config, httpPort: '0', peer: ['A@a:1', 'B@b:2'], scan })).toMatchObject({
    dataDir: at('spool'),
    modelDirs: [at('models')],
    scan: { airIntensity: 2, waterPerMm: 0.02 },
    http: { port: 0 },
    dicom: { senders: [{ aeTitle: 'B', addresses: ['10.0.0.1'] }, { aeTitle: 'A' }] },
    peers: { myFile: { ...PACS, tls: { caFile: at('ca.pem') } }, A: { host: 'a' }, B: { port: 2 } },
    destinations: ['myFile', 'A', 'B'],
  });
  expect(() => loadConfig({ config, peer: ['myFile@a:1'] })).toThrow('already a peer');
  expect(() => loadConfig({ dicomPort: '1e3' })).toThrow('--dicom-port');
});

test('the example in the manual is valid, also as Windows saves it', () => {
  const manual = readFileSync(join(PACKAGE_ROOT, 'docs', 'configuration.md'), 'utf8');
  const example = /```json\n(.*?)```/s.exec(manual)![1];
  const config = configFile(JSON.parse(example));
  const plain = loadConfig({ config });
  checkConfig(plain);
  writeFileSync(config, `\ufeff${example.replaceAll('\n', '\r\n')}`, 'utf16le');
  expect(loadConfig({ config })).toEqual(plain);
});
