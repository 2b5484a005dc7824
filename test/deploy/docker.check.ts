import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { parse } from 'yaml';
import { freePorts, run, startServer } from '../support/processes';
import { scratch } from '../support/scratch';
import { HOST, until } from '../support/site';
import { makeScan, SLICES, CALIBRATION } from '../support/pushed-scans';
import { queriesOf } from './support/dashboard';
import { inProject, jsonFile, textOf, write } from './support/files';
import { COPIES, runImage } from './support/image';
import { startPrometheus } from './support/prometheus';
import { COMPOSE_LOADER, HADOLINT } from './support/tools';

const SECRETS = Object.fromEntries(
  ['SHORTARC_TOKEN', 'METRICS_TOKEN', 'ORTHANC_PASSWORD', 'GRAFANA_PASSWORD'].map((name) => [
    name,
    randomBytes(16).toString('hex'),
  ]),
);

/** By the library with which Docker Compose itself reads the file. This program of it sees no variables. */
const readCompose = (...flags: string[]) =>
  promisify(execFile)(COMPOSE_LOADER, ['-format=json', ...flags, 'compose.yaml'], {
    cwd: inProject('docker'),
  });

async function loadCompose() {
  const { stdout } = await readCompose('-no-interpolation');
  return JSON.parse(stdout.replace(/\$\{(\w+):\?[^}]*\}/g, (_, name) => SECRETS[name]));
}

/** The file that a service sees at `path`. */
const mounted = (service, path: string) => service.volumes.find(({ target }) => target === path).source;
const contentOf = (service, path: string) => parse(readFileSync(mounted(service, path), 'utf8'));

test('hadolint finds nothing in the Dockerfile, and would find a root user', async () => {
  const lint = (path: string) => run(HADOLINT, ['--failure-threshold', 'style', path]);
  expect((await lint(inProject('docker/Dockerfile'))).stdout).toBe('');
  const asRoot = write(join(scratch(), 'Dockerfile'), `${textOf('docker/Dockerfile')}USER root\n`);
  await expect(lint(asRoot)).rejects.toMatchObject({ stdout: expect.stringContaining('DL3002') });
});

test('the build context is just what the Dockerfile copies', () => {
  const needed = COPIES.filter(({ from }) => !from).map(({ source }) => source);
  expect(new Set(textOf('.dockerignore').match(/(?<=^!).+/gm))).toEqual(new Set(needed));
  expect(needed.filter((path) => !existsSync(inProject(path)))).toEqual([]);
});

test('the image and the chart agree on a user that is not root', () => {
  const { runAsUser, runAsGroup } = parse(textOf('helm/shortarc/values.yaml')).podSecurityContext;
  expect(textOf('docker/Dockerfile').match(/^USER .*/gm)).toEqual([`USER ${runAsUser}:${runAsGroup}`]);
  expect(runAsUser).toBeGreaterThan(0);
});

test('the image’s own configuration does not start without a token', async () => {
  const flags = ['--config', inProject('docker/shortarc.json'), '--data', scratch()];
  await expect(
    run(process.execPath, [inProject('dist/cli/main.js'), 'serve', ...flags], { SHORTARC_TOKEN: undefined }),
  ).rejects.toThrow('SHORTARC_TOKEN is not set');
});

test('the trial has no default for any secret', async () => {
  const { stderr } = await readCompose().catch((error) => error);
  expect(new Set(stderr.match(/(?<=required variable )\w+/g))).toEqual(new Set(Object.keys(SECRETS)));
});

test('the trial listens on loopback only, and its files exist', async () => {
  const { services } = await loadCompose();
  expect(Object.keys(services).sort()).toEqual(['grafana', 'orthanc', 'prometheus', 'shortarc']);
  for (const name of Object.keys(services)) {
    const { ports, volumes } = services[name];
    expect(ports.filter(({ host_ip }) => host_ip !== HOST)).toEqual([]);
    expect(volumes.filter(({ type, source }) => type === 'bind' && !existsSync(source))).toEqual([]);
  }
});

test('with the trial’s files, a scan goes from Orthanc and back, and shows on the dashboard', async () => {
  const { services, secrets } = await loadCompose();
  const [httpPort, dicomPort, orthancHttpPort, orthancDicomPort] = await freePorts(4);
  /** Checks an address on Compose's network, and swaps it for ours. */
  function move(settings: object, from: object, to: object) {
    expect(settings).toMatchObject(from);
    Object.assign(settings, to);
  }

  const config = contentOf(services.shortarc, '/etc/shortarc/shortarc.json');
  move(
    config,
    { dataDir: '/var/lib/shortarc' },
    { dataDir: scratch(), method: 'analytic', scan: CALIBRATION },
  );
  move(config.http, { host: '0.0.0.0' }, { host: HOST, port: httpPort });
  move(config.dicom, { host: '0.0.0.0' }, { host: HOST, port: dicomPort });
  move(config.peers.orthanc, { host: 'orthanc', port: 4242 }, { host: HOST, port: orthancDicomPort });
  await runImage(['serve', '--config', jsonFile(config)], httpPort, services.shortarc.environment);

  const pacs = contentOf(services.orthanc, '/etc/orthanc/orthanc.json');
  move(pacs.DicomModalities.shortarc, { Host: 'shortarc', Port: 11112 }, { Host: HOST, Port: dicomPort });
  const orthancFile = jsonFile({
    ...pacs,
    RegisteredUsers: JSON.parse(services.orthanc.environment.ORTHANC__REGISTERED_USERS),
    RemoteAccessAllowed: false,
    StorageDirectory: scratch(),
    HttpPort: orthancHttpPort,
    DicomPort: orthancDicomPort,
  });
  await startServer('/usr/sbin/Orthanc', [orthancFile], orthancHttpPort);
  const headers = { authorization: `Basic ${btoa(`admin:${SECRETS.ORTHANC_PASSWORD}`)}` };
  const post = async (path: string, body) =>
    (await fetch(`http://${HOST}:${orthancHttpPort}${path}`, { method: 'POST', headers, body })).json();
  const { ID } = await post('/instances', readFileSync(await makeScan().run()));
  await post('/modalities/shortarc/store', ID);
  const slices = JSON.stringify({ Level: 'Instance', Query: { Modality: 'CT' } });
  await until(async () => (await post('/tools/find', slices)).length === SLICES);

  const scraping = contentOf(services.prometheus, '/etc/prometheus/prometheus.yml');
  const [job, ...others] = scraping.scrape_configs;
  expect([...others, ...job.static_configs.slice(1)]).toEqual([]);
  const [{ source, target }] = services.prometheus.secrets;
  const tokenFile = write(join(scratch(), source), SECRETS[secrets[source].environment]);
  move(job.authorization, { credentials_file: target }, { credentials_file: tokenFile });
  move(job.static_configs[0], { targets: ['shortarc:8080'] }, { targets: [`${HOST}:${httpPort}`] });
  const prometheus = await startPrometheus({
    scrape_configs: [job],
    rule_files: scraping.rule_files.map((path) => mounted(services.prometheus, path)),
  });
  await prometheus.expectValues('up{job="shortarc"}', [1]);
  await prometheus.expectValues('ALERTS{alertname="ShortarcDown"}', []);

  const home = services.grafana.environment.GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH;
  const { queries } = await queriesOf(contentOf(services.grafana, home), prometheus);
  await prometheus.expectValues(queries.find(({ title }) => title === 'Jobs done')!.expr, [1]);
});
