// The service, started from what the chart renders, and Prometheus, configured from its ServiceMonitor.
import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { send } from '../../src/pacs/peers';
import { Receiver } from '../../src/pacs/receive/receiver';
import { usePostgres } from '../support/postgres';
import { run } from '../support/processes';
import { scratch } from '../support/scratch';
import { dimsePeer, HOST, makeIntake, until } from '../support/site';
import { CALIBRATION, makeScan, SLICES } from '../support/pushed-scans';
import { FULLNAME, NAMESPACE, type Release, render } from './support/chart';
import { queriesOf } from './support/dashboard';
import { jsonFile, textOf, write } from './support/files';
import { type Pod, type Site, startPod } from './support/pods';
import { type Prometheus, startPrometheus } from './support/prometheus';

const SENDER = 'CARM_OR2';
const TOKENS = { admin: randomBytes(16).toString('hex'), prometheus: randomBytes(16).toString('hex') };

const postgres = usePostgres();
const [certFile, keyFile] = ['tls.crt', 'tls.key'].map((name) => join(scratch(), name));
const credentials = { certFile, keyFile, caFile: certFile };

beforeAll(() =>
  run('openssl', [
    ...['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-days', 2, '-subj', '/CN=site'],
    ...['-addext', `subjectAltName=IP:${HOST},DNS:${FULLNAME}-http.${NAMESPACE}.svc`],
    ...['-keyout', keyFile, '-out', certFile],
  ]),
);

/** What the examples expect to find in the namespace. */
async function makeSite(): Promise<Site> {
  const [cert, key] = [certFile, keyFile].map((path) => readFileSync(path, 'utf8'));
  const objects = {
    'shortarc-tokens': TOKENS,
    'shortarc-tls': { 'tls.crt': cert, 'tls.key': key, 'ca.crt': cert },
    'shortarc-database': { url: await postgres.createDatabase() },
    'pacs-ca': { 'ca.crt': cert },
  };
  return { objects, claims: { 'shortarc-models': scratch() } };
}

/** Turns an example's scanner and PACS into ours. */
const local = (pacsPort: number) => ({
  config: {
    method: 'analytic',
    scan: CALIBRATION,
    dicom: { senders: [{ aeTitle: SENDER, addresses: [HOST] }] },
    peers: { pacs: { host: HOST, port: pacsPort } },
    profiles: [{ name: 'per-cm', stationName: 'PER-CM', scan: { waterPerMm: 0.2 } }],
    delivery: { firstRetrySeconds: 0.1 },
    limits: { diskReserveMiB: 1 },
  },
});

/** What the Prometheus Operator makes of a ServiceMonitor, with `pods` in place of discovery. */
function scrapeConfigOf(release: Release, { objects }: Site, pods: Pod[]) {
  const [{ path, scheme, authorization, tlsConfig, relabelings }] = release.get('ServiceMonitor', 'metrics')
    .spec.endpoints;
  const fileOf = ({ name, key }) => write(join(scratch(), key), objects[name][key]);
  const discovered = ([name, value]) => [`__meta_kubernetes_pod_label_${name.replace(/\W/g, '_')}`, value];
  return {
    job_name: 'service-monitor',
    metrics_path: path,
    scheme,
    authorization: { credentials_file: fileOf(authorization.credentials) },
    tls_config: tlsConfig && { server_name: tlsConfig.serverName, ca_file: fileOf(tlsConfig.ca.secret) },
    static_configs: pods.map(({ ports, labels }) => ({
      targets: [`${HOST}:${ports.http}`],
      labels: { namespace: NAMESPACE, ...Object.fromEntries(Object.entries(labels).map(discovered)) },
    })),
    relabel_configs: relabelings.map(({ sourceLabels, targetLabel, ...rest }) => ({
      source_labels: sourceLabels,
      target_label: targetLabel,
      ...rest,
    })),
  };
}

describe.each([
  { example: 'single', front: 'single', engine: undefined, tls: undefined },
  { example: 'cluster', front: 'gateway', engine: 'worker', tls: credentials },
])('the $example example', ({ example, front, engine, tls }) => {
  const archive = makeIntake();
  const pods: Pod[] = [];
  let [pacs, site, release, prometheus] = [] as unknown as [Receiver, Site, Release, Prometheus];

  const jobs = async () => JSON.parse((await pods[0].get({ path: '/jobs' }, TOKENS.admin)).body).jobs;
  const scrape = async (pod: Pod) => (await pod.get({ path: '/metrics' }, TOKENS.prometheus)).body;
  const dashboard = () =>
    queriesOf(JSON.parse(release.get('ConfigMap', 'dashboard').data['shortarc-dashboard.json']), prometheus);

  beforeAll(async () => {
    // The PACS refuses its first slice, so that a delivery is retried.
    const { accept, landing, openTransfer } = archive;
    archive.accept = async () => {
      archive.accept = accept;
      throw new Error('not now');
    };
    const senders = [{ aeTitle: 'SHORTARC' }];
    const ownTls = tls && { certFile, keyFile };
    pacs = await Receiver.start({ aeTitle: 'PACS', port: 0, senders, landing, openTransfer, tls: ownTls });
    site = await makeSite();
    release = await render(example, local(pacs.port));
    pods.push(await startPod(release, site, front));

    const first = makeScan();
    const files = [
      await first.run(),
      await makeScan({ StationName: 'PER-CM' }).run(),
      await makeScan({ DistanceSourceToDetector: 700 }).run(),
      await first.run({ PatientID: 'ANOTHER' }),
    ];
    const outcomes = await send(dimsePeer('SHORTARC', pods[0].ports.dicom, { tls }), files, {
      aeTitle: SENDER,
    });
    expect(outcomes.map(({ error }) => Boolean(error))).toEqual([false, false, false, true]);
  });
  afterAll(() => pacs?.close(0));

  if (engine) {
    test('with no worker, the gateway is ready and the autoscaler asks for one for each job', async () => {
      expect((await pods[0].probe('readiness')).status).toBe(200);
      const early = await startPrometheus({ scrape_configs: [scrapeConfigOf(release, site, [pods[0]])] });
      await early.expectValues(release.get('ScaledObject', 'worker').spec.triggers[0].metadata.query, [3]);
    });

    test('a GPU worker without a GPU lives, is not ready, and takes no job', async () => {
      const pod = await startPod(await render(example, 'gpu', local(pacs.port)), site, engine);
      await until(() => pod.output().includes('no GPU is in use'));
      expect([(await pod.probe('liveness')).status, (await pod.probe('readiness')).status]).toEqual([
        200, 503,
      ]);
      pod.child.kill();
      await once(pod.child, 'exit');
      expect((await jobs()).map(({ state }) => state)).toEqual(['queued', 'queued', 'queued']);
    });
  }

  test('the pods pass their probes, and the pushed scans reach the PACS', async () => {
    if (engine) pods.push(await startPod(release, site, engine));
    for (const pod of pods)
      for (const kind of ['startup', 'liveness', 'readiness'])
        await until(async () => (await pod.probe(kind)).status === 200);
    await until(async () => (await jobs()).every(({ state }) => state === 'done' || state === 'failed'));
    expect((await jobs()).map(({ state }) => state).sort()).toEqual(['done', 'done', 'failed']);
    expect(archive.accepted).toHaveLength(2 * SLICES);
  });

  test('the image has the console, the contract and the tokens’ scopes', async () => {
    const status = async (path: string, token?: string) => (await pods[0].get({ path }, token)).status;
    expect([await status('/'), await status('/openapi.yaml')]).toEqual([200, 200]);
    expect([await status('/metrics'), await status('/jobs', TOKENS.prometheus)]).toEqual([401, 403]);
  });

  test('promtool accepts the metrics, and the manual lists just those', async () => {
    const texts = await Promise.all(pods.map(scrape));
    for (const input of texts) {
      const { stderr, error } = spawnSync('promtool', ['check', 'metrics'], { input, encoding: 'utf8' });
      expect(error).toBeUndefined();
      // prom-client has three gauges of its own whose names end as a counter's would.
      expect(stderr.replace(/^nodejs_active_\w+_total non-counter .*\n/gm, '')).toBe('');
    }
    const served = new Set(texts.join('').match(/(?<=^# TYPE shortarc_)\w+/gm));
    const [table] = /^## Metrics.*?^## /ms.exec(textOf('docs/monitoring.md'))!;
    expect(new Set(table.match(/^\| `[^|]+/gm)!.flatMap((cell) => cell.match(/\w+/g)!))).toEqual(served);
  });

  test('Prometheus scrapes every pod, and the alerts for what went wrong fire', async () => {
    prometheus = await startPrometheus({
      rule_files: [jsonFile(release.get('PrometheusRule', 'alerts').spec)],
      scrape_configs: [scrapeConfigOf(release, site, pods)],
    });
    for (const { component } of pods)
      await prometheus.expectValues(`up{job="${FULLNAME}", component="${component}"}`, [1]);
    for (const labels of [
      'alertname="ShortarcJobFailed", cause="invalid-scan"',
      'alertname="ShortarcResultFlagged", flag="implausible-values"',
      'alertname="ShortarcInstanceRefused"',
    ])
      await prometheus.expectValues(`ALERTS{${labels}, alertstate="firing"}`, [1]);
    await prometheus.expectValues('ALERTS{alertname=~"Shortarc(Down|ProcessDown|Queue.*|Gpu.*)"}', []);
  });

  test('every selector in the alerts, the dashboard and the autoscaler finds a series, but for rare faults', async () => {
    const expressions = [
      ...release.get('PrometheusRule', 'alerts').spec.groups[0].rules.map(({ expr }) => expr),
      ...(await dashboard()).queries.map(({ expr }) => expr),
      ...release.all('ScaledObject').map(({ spec }) => spec.triggers[0].metadata.query),
    ];
    const selectors = new Set(expressions.flatMap((expr) => expr.match(/\w+\{.*?\}/g)));
    const unseen = [];
    for (const selector of selectors)
      if ((await prometheus.query(selector)).length === 0)
        unseen.push(selector.replace(/job=.*?namespace="\w+"(, )?/, ''));
    // These begin with a fault that does not happen here. Other tests cause each one.
    expect(unseen.sort()).toEqual([
      'shortarc_damaged_files_total{}',
      'shortarc_delivery_warnings_total{}',
      'shortarc_instances_received_total{outcome="repeat"}',
    ]);
  });

  test('every dashboard query returns numbers, with the labels that its legend names', async () => {
    const { options, queries } = await dashboard();
    expect(options).toEqual({
      job: [FULLNAME],
      namespace: [NAMESPACE],
      beam: ['cone'],
      method: ['analytic'],
      model: ['none'],
    });
    for (const { title, expr, legendLabels } of queries) {
      const series = await prometheus.query(expr);
      const sound = series.filter(
        ({ labels, value }) => Number.isFinite(value) && legendLabels.every((label) => label in labels),
      );
      expect({ title, expr, series: series.length ? series : 'none' }).toEqual({
        title,
        expr,
        series: sound,
      });
    }
  });

  test('the dashboard counts each event once, the first of its kind included', async () => {
    const { queries } = await dashboard();
    const exprOf = (start: string) => queries.find(({ title }) => title.startsWith(start))!.expr;
    await prometheus.expectValues(exprOf('Jobs done'), [2]);
    await prometheus.expectValues(exprOf('Failures by cause'), [1]);
    await prometheus.expectValues(exprOf('Retries'), [1]);
    await prometheus.expectValues(exprOf('Reconstructors'), [1]);
    await prometheus.expectValues(`sort(${exprOf('GPU utilisation')})`, [0, 0.35]);
    const stages = (await prometheus.query(exprOf('Mean time in each stage'))).map(
      ({ labels }) => labels.stage,
    );
    expect(stages.sort()).toEqual(['deliver', 'queue', 'read', 'receive', 'reconstruct', 'write']);
  });

  test('an idle pod leaves in good order on SIGTERM, without waiting out its drain', async () => {
    for (const { child } of pods.toReversed()) {
      child.kill();
      expect(await once(child, 'exit')).toEqual([0, null]);
    }
  });
});
