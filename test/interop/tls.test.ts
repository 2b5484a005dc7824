import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { echo, send } from '../../src/pacs/peers';
import { makeSeries } from '../support/instances';
import { scratch } from '../support/scratch';
import { dicomwebPeer, dimsePeer, HOST, listen, startSite } from '../support/site';
import { type Credentials, makeCredentials } from './support/certificates';
import { freePorts, run, startServer } from '../support/processes';

const US = { aeTitle: 'SHORTARC' };
let hospital: Credentials;
let outsider: Credentials;

beforeAll(async () => {
  [hospital, outsider] = [await makeCredentials('hospital'), await makeCredentials('outsider')];
});

const presenting = ({ keyFile, certFile }: Credentials) => [
  '+tls',
  keyFile,
  certFile,
  '+cf',
  hospital.caFile,
];

test("the receiver takes storescu only with a certificate from the hospital's authority", async () => {
  const site = await startSite({ tls: hospital });
  const store = (...tls: string[]) =>
    run('storescu', [...tls, '-aet', 'PACS', '-aec', 'SHORTARC', HOST, site.port, ...makeSeries(1).paths]);
  for (const tls of [presenting(outsider), ['+tla', '+cf', hospital.caFile], []]) {
    await expect(store(...tls)).rejects.toThrow(/Association Request Failed/);
  }
  expect(site.accepted).toEqual([]);
  await store(...presenting(hospital));
  expect(site.accepted).toHaveLength(1);
});

test('the sender checks the certificate of storescp, and its name', async () => {
  const [[port], received] = [await freePorts(1), scratch()];
  await startServer('storescp', [...presenting(hospital), '-od', received, port], port);
  const errorWith = async (tls?: object) =>
    (await send(dimsePeer('PACS', port, { tls }), makeSeries(1).paths, US))[0].error;
  expect(await errorWith({ ...hospital, caFile: outsider.caFile })).toMatch(/certificate/);
  expect(await errorWith({ ...hospital, serverName: 'other.test' })).toMatch(/altnames/);
  expect(await errorWith({ caFile: hospital.caFile })).toMatch(/connection/);
  expect(await errorWith()).toMatch(/connection|TLS/);
  expect(readdirSync(received)).toEqual([]);
  expect([await errorWith(hospital), await errorWith({ ...hospital, serverName: 'pacs.test' })]).toEqual([
    undefined,
    undefined,
  ]);
  expect(readdirSync(received)).toHaveLength(2);
});

test('DICOMweb presents its certificate and checks that of the server', async () => {
  const [ca, cert, key] = [hospital.caFile, hospital.certFile, hospital.keyFile].map((path) =>
    readFileSync(path),
  );
  const server = createServer({ ca, cert, key, requestCert: true }, (_, response) =>
    response.writeHead(204).end(),
  );
  const url = `https://${HOST}:${await listen(server)}`;
  await expect(echo(dicomwebPeer(url, { tls: hospital }), US)).resolves.toBeUndefined();
  await expect(echo(dicomwebPeer(url), US)).rejects.toThrow(/certificate/);
  await expect(echo(dicomwebPeer(url, { tls: { caFile: hospital.caFile } }), US)).rejects.toThrow(
    /connection failed/,
  );
});
