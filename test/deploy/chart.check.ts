import { join } from 'node:path';
import { parseConfig, checkConfig } from '../../src/service/config/schema';
import { VERSION } from '../../src/support/product';
import { run } from '../support/processes';
import { scratch } from '../support/scratch';
import { CHART, FULLNAME, helm, type Release, render, type Values } from './support/chart';
import { jsonFile, textOf, write } from './support/files';
import { KUBERNETES_VALIDATE } from './support/tools';

/** The chart's oldest, and the validator's newest. */
const KUBERNETES_VERSIONS = ['1.27', '1.37'];
const DIGEST = `@sha256:${'0'.repeat(64)}`;

const POD_OPTIONS = {
  env: [{ name: 'SHORTARC_THREADS', value: '4' }],
  podLabels: { team: 'physics' },
  podAnnotations: { note: 'a: b' },
  nodeSelector: { pool: 'imaging' },
  tolerations: [{ key: 'imaging', operator: 'Exists' }],
  affinity: { nodeAffinity: {} },
  topologySpreadConstraints: [{ maxSkew: 1, topologyKey: 'zone', whenUnsatisfiable: 'DoNotSchedule' }],
  priorityClassName: 'clinical',
  drainSeconds: 0,
};

/** The branches that no example takes. */
const OTHER_OPTIONS = {
  image: { tag: `1${DIGEST}`, pullSecrets: ['registry'] },
  gpu: { imageTag: `1-gpu${DIGEST}`, resourceName: 'nvidia.com/mig-3g.20gb' },
  gateway: POD_OPTIONS,
  worker: POD_OPTIONS,
  serviceAccountName: 'imaging',
  persistence: { existingClaim: 'scans' },
  autoscaling: { minReplicas: 0, authentication: { name: 'prometheus', modes: 'bearer' } },
  ingress: { enabled: true, className: 'internal', host: 'ct.example.org', tlsSecretName: 'ct' },
  service: {
    http: { type: 'NodePort', nodePort: 30080, annotations: { note: 'true' } },
    dicom: { loadBalancerClass: 'example.org/l2', loadBalancerSourceRanges: ['192.0.2.0/24'] },
  },
  networkPolicy: { metricsFrom: [] },
  disruptionBudget: { maxUnavailable: '25%' },
  monitoring: {
    serviceMonitor: { labels: { release: 'metrics' }, tlsConfig: { serverName: 'ct.example.org' } },
    alerts: { runbookUrl: 'https://wiki.example.org/ct', disabled: ['ShortarcDiskLow'] },
  },
};

const SETS: Record<string, Values> = {
  least: [{ image: { repository: 'shortarc' } }],
  single: ['single'],
  cluster: ['cluster'],
  'single GPU': ['single', 'gpu'],
  'cluster GPU': ['cluster', 'gpu'],
  other: ['cluster', 'gpu', OTHER_OPTIONS],
};

const releases: Record<string, Release> = {};
beforeAll(async () => {
  for (const [name, values] of Object.entries(SETS)) releases[name] = await render(...values);
});

const selects = (selector: object, labels: object) =>
  Object.entries(selector).every(([key, value]) => labels[key] === value);

describe.each(Object.keys(SETS))('with the %s values', (name) => {
  const deployments = () => releases[name].all('Deployment');
  const componentOf = ({ metadata }) => metadata.labels['app.kubernetes.io/component'];

  test('helm lint --strict passes', async () => {
    const { stdout } = await helm(['lint', '--strict', CHART], SETS[name]);
    expect(stdout).toContain('0 chart(s) failed');
  });

  test('each pod is restricted, has a valid configuration, and outlasts its drain', () => {
    expect(deployments().length).toBeGreaterThan(0);
    for (const component of deployments().map(componentOf)) {
      const { spec } = releases[name].pod(component);
      const [{ securityContext, lifecycle, volumeMounts }] = spec.containers;
      expect(spec).toMatchObject({
        automountServiceAccountToken: false,
        securityContext: { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } },
      });
      expect(securityContext).toEqual({
        allowPrivilegeEscalation: false,
        readOnlyRootFilesystem: true,
        capabilities: { drop: ['ALL'] },
      });
      const config = parseConfig(releases[name].config(component));
      checkConfig(config);
      const writable = volumeMounts.filter(({ readOnly }) => !readOnly).map(({ mountPath }) => mountPath);
      expect(writable).toEqual([config.dataDir, '/tmp']);
      const lingerSeconds = Number(lifecycle?.preStop.exec.command[1] ?? 0);
      expect(spec.terminationGracePeriodSeconds).toBeGreaterThan(lingerSeconds + config.limits.drainSeconds);
    }
  });

  test('each selector finds the pods that it is meant for', () => {
    const { all, get } = releases[name];
    const found = (selector: object) =>
      deployments()
        .filter(({ spec }) => selects(selector, spec.template.metadata.labels))
        .map(componentOf);
    const components = deployments().map(componentOf);
    for (const port of ['http', 'dicom'])
      expect(found(get('Service', port).spec.selector)).toEqual([components[0]]);
    expect(all('NetworkPolicy').flatMap(({ spec }) => found(spec.podSelector.matchLabels))).toEqual(
      components,
    );
    expect(all('PodDisruptionBudget').flatMap(({ spec }) => found(spec.selector.matchLabels))).toEqual(
      components.filter((component) => component !== 'single'),
    );
    for (const { spec } of all('ServiceMonitor')) {
      const scraped = all('Service').filter(({ metadata }) =>
        selects(spec.selector.matchLabels, metadata.labels),
      );
      expect(scraped.flatMap((service) => found(service.spec.selector))).toEqual(components);
    }
    expect(all('Secret')).toEqual([]);
  });
});

describe('the rendered objects', () => {
  const isCustom = ({ apiVersion }) => /keda|coreos/.test(apiVersion);
  const distinct = () => [
    ...new Map(
      Object.values(releases)
        .flatMap(({ objects }) => objects)
        .map((object) => [JSON.stringify(object), object]),
    ).values(),
  ];
  function validate(objects: object[], version: string) {
    const file = write(
      join(scratch(), 'all.yaml'),
      objects.map((one) => JSON.stringify(one)).join('\n---\n'),
    );
    return run(KUBERNETES_VALIDATE, ['--strict', '-k', version, file]).catch(({ stdout, message }) => {
      throw new Error(stdout || message);
    });
  }
  const validateCustom = (objects: object[]) =>
    run(process.execPath, [join(__dirname, 'support', 'validate-resources.mjs'), jsonFile(objects)]);

  test.each(KUBERNETES_VERSIONS)('are valid in Kubernetes %s', async (version) => {
    const objects = distinct().filter((object) => !isCustom(object));
    // For a kind that it does not know, the tool only warns.
    expect((await validate(objects, version)).stdout.match(/^INFO .* passed/gm)).toHaveLength(objects.length);
  });

  test('are valid for KEDA and the Prometheus Operator', async () => {
    const objects = distinct().filter(isCustom);
    expect(new Set(objects.map(({ kind }) => kind)).size).toBe(3);
    await validateCustom(objects);
  });

  test('would be refused with a mistake in them', async () => {
    const spoil = (kind: string, change: object) => {
      const object = releases.cluster.get(kind, 'worker');
      return [{ ...object, spec: { ...object.spec, ...change } }];
    };
    await expect(validate(spoil('Deployment', { replica: 1 }), '1.37')).rejects.toThrow(/replica/);
    await expect(validateCustom(spoil('ScaledObject', { triggers: [{}] }))).rejects.toThrow(/metadata/);
  });
});

test('the chart has the version of the package', () => {
  expect(textOf('helm/shortarc/Chart.yaml')).toContain(`\nappVersion: ${VERSION}\n`);
});

test('SQLite never has two pods, and the volume outlives the release', () => {
  const { single, cluster, other } = releases;
  expect(single.get('Deployment', 'single').spec).toMatchObject({
    replicas: 1,
    strategy: { type: 'Recreate' },
  });
  const kept = (mode: string) => ({
    metadata: { annotations: { 'helm.sh/resource-policy': 'keep' } },
    spec: { accessModes: [mode] },
  });
  expect(single.get('PersistentVolumeClaim', 'data')).toMatchObject(kept('ReadWriteOnce'));
  expect(cluster.get('PersistentVolumeClaim', 'shared')).toMatchObject(kept('ReadWriteMany'));
  expect(other.all('PersistentVolumeClaim')).toEqual([]);
  expect(other.pod('worker').spec.volumes[0].persistentVolumeClaim).toEqual({ claimName: 'scans' });
});

test('only the pods that reconstruct get a GPU', () => {
  const release = releases['cluster GPU'];
  expect(release.pod('gateway')).toEqual(releases.cluster.pod('gateway'));
  for (const [gpu, component] of [
    [release, 'worker'],
    [releases['single GPU'], 'single'],
  ] as const) {
    expect(gpu.config(component).requireGpu).toBe(true);
    expect(gpu.pod(component).spec).toMatchObject({
      runtimeClassName: 'nvidia',
      nodeSelector: { 'nvidia.com/gpu.present': 'true' },
      tolerations: [{ key: 'nvidia.com/gpu' }],
      containers: [
        {
          image: `registry.example.org/shortarc:${VERSION}-gpu`,
          resources: { limits: { 'nvidia.com/gpu': 1, memory: '16Gi' } },
        },
      ],
    });
  }
});

test('a worker is given only the token for metrics, and no DICOM key', () => {
  const secrets = releases.cluster.pod('worker').spec.volumes.filter(({ secret }) => secret);
  expect(secrets.map(({ name }) => name)).toEqual(['database', 'http-tls', 'tokens']);
  expect(secrets[2].secret.items).toEqual([{ key: 'prometheus', path: 'prometheus' }]);
});

test('a worker that is sent away has time for the longest job, and its new configuration restarts it', async () => {
  const longer = await render('cluster', { config: { limits: { jobSeconds: 9000.5 } } });
  expect(longer.config('worker').limits.drainSeconds).toBe(9001);
  expect(longer.pod('worker').spec.terminationGracePeriodSeconds).toBe(9016);
  expect(longer.pod('worker').metadata.annotations).not.toEqual(
    releases.cluster.pod('worker').metadata.annotations,
  );
});

test('the number of workers is left to the autoscaler, if there is one', async () => {
  const { get } = releases.cluster;
  expect(get('Deployment', 'worker').spec).not.toHaveProperty('replicas');
  expect(get('ScaledObject', 'worker').spec.scaleTargetRef.name).toBe(`${FULLNAME}-worker`);
  const fixed = await render('cluster', { autoscaling: { enabled: false }, worker: { replicas: 5 } });
  expect(fixed.get('Deployment', 'worker').spec.replicas).toBe(5);
  expect(fixed.all('ScaledObject')).toEqual([]);
});

test('the policy admits the senders by address, and an empty list admits nobody', async () => {
  const addresses = ['192.0.2.0/28', '192.0.2.40', '2001:db8::7'];
  const { get } = await render('single', { config: { dicom: { senders: [{ aeTitle: 'A', addresses }] } } });
  expect(get('Service', 'dicom').spec.externalTrafficPolicy).toBe('Local');
  expect(get('NetworkPolicy', 'single').spec.ingress[0]).toEqual({
    from: ['192.0.2.0/28', '192.0.2.40/32', '2001:db8::7/128'].map((cidr) => ({ ipBlock: { cidr } })),
    ports: [{ port: 'dicom', protocol: 'TCP' }],
  });
  expect(releases.least.get('NetworkPolicy', 'single').spec.ingress).toMatchObject([
    { ports: [{ port: 'http' }] },
  ]);
  expect(releases.other.get('NetworkPolicy', 'worker').spec).toMatchObject({
    ingress: [],
    egress: [{ ports: [{ port: 53 }, { port: 53 }] }, { ports: [{ port: 5432 }] }],
  });
});

test('alerts can be left out, and point to the site’s runbook', () => {
  const { rules } = releases.other.get('PrometheusRule', 'alerts').spec.groups[0];
  expect(rules).toHaveLength(
    releases.cluster.get('PrometheusRule', 'alerts').spec.groups[0].rules.length - 1,
  );
  expect(rules.map(({ alert }) => alert)).not.toContain('ShortarcDiskLow');
  expect(rules[0].annotations.runbook_url).toBe('https://wiki.example.org/ct#shortarcdown');
});

const nested = (path: string, value: unknown) =>
  path.split('.').reduceRight((inner, key) => ({ [key]: inner }), value) as object;

test.each([
  ['mode', 'many'],
  ['replicaCount', 2],
  ['image.tag', 1.1],
  ['single.replicas', 2],
  ['gateway.replicas', -1],
  ['worker.drainSeconds', 86_401],
  ['worker.resources.limit', {}],
  ['tokens.keys', []],
  ['tokens.keys', [{ name: 'a', scopes: ['root'] }]],
  ['tokens.keys', [{ name: '../a', scopes: ['metrics'] }]],
  ['tokens.keys', [{ name: 'a', scopes: ['metrics'], secret: 'written-in-the-values' }]],
  ['config.http', { tokens: [] }],
  ['config.database', { url: 'postgres://' }],
  ['config.dicom.port', 104],
  ['config.limits.drainSeconds', 10],
  ['persistence.size', '100'],
  ['service.dicom.port', 70_000],
  ['disruptionBudget.maxUnavailable', 0],
  ['autoscaling.prometheusUrl', 'http://user:password@prometheus'],
  ['ingress', { enabled: true }],
])('the schema refuses %s: %j', async (path, value) => {
  const { stderr } = await render('cluster', nested(path, value)).catch((error) => error);
  expect(stderr).toContain("don't meet the specifications of the schema");
  expect(stderr).toContain(path.split('.').at(-1));
});

test.each([
  ['image.repository', '', 'image.repository'],
  ['image.tag', `1${DIGEST}`, 'gpu.imageTag'],
  ['config.engine', 'cpu', 'config.engine'],
  ['database.secretName', '', 'database.secretName'],
  ['mode', 'single', 'database.secretName'],
  ['tls.dicom.secretName', '', 'tls.dicom.requireClientCertificate'],
  ['tokens.keys', [{ name: 'a', scopes: ['read'] }], 'tokens.keys'],
  ['tokens.keys', Array(2).fill({ name: 'prometheus', scopes: ['metrics'] }), 'tokens.keys'],
  ['monitoring.serviceMonitor.token', 'admin', 'monitoring.serviceMonitor.token'],
  ['monitoring.serviceMonitor.enabled', false, 'autoscaling.query'],
  ['monitoring.alerts.disabled', ['Nothing'], 'monitoring.alerts.disabled'],
  ['service.dicom.externalTrafficPolicy', 'Cluster', 'service.dicom.externalTrafficPolicy'],
  ['config.dicom.senders', [{ aeTitle: 'ANYWHERE' }], 'networkPolicy.dicomFrom'],
  ['networkPolicy.egress.database', [], 'networkPolicy.egress.database'],
  ['networkPolicy.egress.peers', [], 'networkPolicy.egress.peers'],
  ['autoscaling.minReplicas', 9, 'autoscaling.minReplicas'],
])('%s: %j cannot work in the GPU cluster, and the error names %s', async (path, value, blamed) => {
  await expect(render('cluster', 'gpu', nested(path, value))).rejects.toThrow(`): ${blamed}: `);
});

test('a single pod cannot be scaled', async () => {
  const autoscaling = { enabled: true, prometheusUrl: 'http://prometheus' };
  await expect(render('single', { autoscaling })).rejects.toThrow('it needs mode cluster');
});
