/** What the REST API and the metrics promise, as one sentence a fact. All of it is asked of a running service. */
const { delimiter, join } = require('node:path');
const { parse } = require('yaml');
const { SECRET, serve, until } = require('./service');
const { SCAN, siteConfig, startArchives } = require('./site');

const SCOPES = ['submit', 'read', 'manage', 'metrics'];
const METHODS = ['get', 'post', 'put', 'patch', 'delete'];
const STAND_INS = { id: '0'.repeat(24), studyUid: '2.25.1', number: '1', name: 'nobody', file: 'main.js' };

const routesOf = ({ paths }) =>
  Object.entries(paths).flatMap(([path, item]) =>
    METHODS.filter((method) => item[method]).map((method) => ({
      method: method.toUpperCase(),
      path,
      ...item[method],
    })),
  );

function contractFacts(contract) {
  const resolved = (node) =>
    node?.$ref
      ? node.$ref
          .split('/')
          .slice(1)
          .reduce((outer, key) => outer[key], contract)
      : node;
  // An answer's field may go from optional to certain, and not back.
  function fieldsOf(node, path, isAnswer) {
    const { properties = {}, required = [], items, enum: values = [] } = resolved(node) ?? {};
    return [
      ...(node?.$ref?.endsWith('/Code') ? [] : values.map((value) => `${path} = ${value}`)),
      ...(items ? fieldsOf(items, `${path}[]`, isAnswer) : []),
      ...Object.entries(properties).flatMap(([key, inner]) => [
        `${path}.${key}`,
        ...(isAnswer && required.includes(key) ? [`${path}.${key} always`] : []),
        ...fieldsOf(inner, `${path}.${key}`, isAnswer),
      ]),
    ];
  }
  const bodyOf = (node, path, isAnswer) =>
    Object.entries(resolved(node)?.content ?? {}).flatMap(([type, { schema }]) => [
      `${path} as ${type}`,
      ...fieldsOf(schema, path, isAnswer),
    ]);
  const ofRoute = ({ parameters = [], requestBody, responses }) => [
    ...parameters
      .map(resolved)
      .filter((parameter) => parameter.in === 'query')
      .flatMap(({ name, schema }) => [`takes ?${name}`, ...fieldsOf(schema, `takes ?${name}`)]),
    ...bodyOf(requestBody, 'takes body'),
    ...Object.entries(responses).flatMap(([status, answer]) =>
      status < 300 ? [`gives ${status}`, ...bodyOf(answer, 'gives body', true)] : [],
    ),
  ];
  const { Code, Problem } = contract.components.schemas;
  return [
    ...routesOf(contract).flatMap((route) =>
      ofRoute(route).map((fact) => `${route.method} ${route.path} ${fact}`),
    ),
    ...fieldsOf(Problem, 'problem', true),
    ...Code.enum.map((code) => `error code ${code}`),
  ];
}

/** Asks each route for nothing in particular, with no token and then with each scope until one is let in. */
async function answerFacts(service, contract) {
  const facts = [];
  for (const { method, path } of routesOf(contract)) {
    const url = path.replace(/\{(\w+)\}/g, (_, name) => STAND_INS[name] ?? 'nothing');
    for (const scope of [undefined, ...SCOPES]) {
      const answer = await service.ask(url, { method, secret: scope ? SECRET + scope : '' });
      const text = await answer.text();
      const outcome = answer.ok ? answer.status : `${answer.status} ${JSON.parse(text).code}`;
      if (answer.status === 403) continue;
      facts.push(`${method} ${path} with ${scope ? `scope ${scope}` : 'no token'} answers ${outcome}`);
      if (answer.status !== 401) break;
    }
  }
  return facts;
}

/** A labelled series appears with its first event, so this causes one of each. */
async function metricFacts(service, archives, fixtures) {
  const input = (file) => join(fixtures, 'inputs', file);
  await service.stow(input('pushed.dcm'));
  await service.reaches(await service.newest(), 'done');
  const tooDense = { ...SCAN, waterPerMm: SCAN.waterPerMm / 100 };
  await service.reaches(
    await service.upload(input('lines.npy'), { scan: tooDense, method: 'analytic' }),
    'done',
  );
  archives.researchRoom = 0;
  const refused = await service.upload(input('uploaded.dcm'), {
    method: 'analytic',
    destinations: ['research'],
  });
  await until(async () => (await service.json(`/jobs/${refused}`)).deliveries[0]?.attempts);
  await service.post(`/jobs/${refused}/cancel`);

  // A scrape does not wait for a slow nvidia-smi.
  let text = '';
  for (let tries = 10; tries > 0 && !/^shortarc_gpu_utilization_ratio\{/m.test(text); tries--)
    text = String(await service.bytes('/metrics'));
  const types = [...text.matchAll(/^# TYPE (shortarc_\w+) (\w+)/gm)].map(
    ([, name, type]) => `metric ${name} is a ${type}`,
  );
  const samples = [...text.matchAll(/^(shortarc_\w+)(?:\{(.*)\})? /gm)].flatMap(([, name, labels = '']) => {
    const pairs = labels.match(/\w+="[^"]*"/g) ?? [];
    return [
      `metric ${name} has the labels {${pairs.map((pair) => pair.split('=')[0]).sort()}}`,
      ...pairs.filter((pair) => !pair.startsWith('version=')).map((pair) => `metric ${name} has ${pair}`),
    ];
  });
  const ofNode = ['process_cpu_seconds_total', 'process_resident_memory_bytes'].filter((name) =>
    text.includes(`\n${name} `),
  );
  return [...types, ...samples, ...ofNode.map((name) => `metric ${name} is there`)];
}

async function serviceFacts(root, fixtures, folder) {
  const archives = await startArchives(fixtures);
  const config = siteConfig(archives.url);
  config.http.tokens.push(
    ...SCOPES.map((scope) => ({ name: scope, secret: SECRET + scope, scopes: [scope] })),
  );
  // Its stand-in for nvidia-smi brings out the GPU's series.
  const PATH = join(__dirname, '../../support/bin') + delimiter + process.env.PATH;
  let service;
  try {
    service = await serve(root, folder, config, { PATH });
    const metrics = await metricFacts(service, archives, fixtures);
    const contract = parse(String(await service.bytes('/openapi.yaml')));
    return [...(await answerFacts(service, contract)), ...contractFacts(contract), ...metrics];
  } finally {
    await service?.stop();
    archives.close();
  }
}

module.exports = { serviceFacts };
