// Lints openapi.yaml, then has Schemathesis hold the built service to it. Every port that it calls is one it opened.
const { spawn } = require('node:child_process');
const { randomBytes } = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const { createServer } = require('node:http');
const os = require('node:os');
const path = require('node:path');
const { setTimeout } = require('node:timers/promises');
const YAML = require('yaml');
const { calibrate } = require('../dist/calibration/calibrate');
const { startService } = require('../dist/service/start');
const { writeProjections } = require('../dist/dicom/projection-writers');
const { parseScan } = require('../dist/geometry/scan');
const { bodyPhantom, projectEllipsoids } = require('../dist/simulation/phantom');

/**
 * The parts of openapi.yaml that are walked here.
 * @typedef {{ operationId: string, parameters?: object[] }} Operation
 * @typedef {{ paths: Record<string, Record<string, Operation>> }} Spec
 */
/** @typedef {{ id: string, state: string, error?: { message: string } }} Job */

// Hypothesis is pinned too, since its version decides what a seed draws.
const PYTHON_TOOLS = ['schemathesis==4.32.5', 'hypothesis==6.177.1'];
const SEED = Number(process.env.API_SEED ?? 1);
const EXAMPLES = Number(process.env.API_EXAMPLES ?? 15);
const HOST = '127.0.0.1';
const SECRET = randomBytes(16).toString('hex');
const SPEC_PATH = path.join(__dirname, '..', 'openapi.yaml');
const STUDY_UID = '2.25.1';
const PROFILE = 'calibrated';
/** These need a real scan, a running job or a model that gives an error map. */
const OUT_OF_REACH = ['reconstruct', 'describePreview', 'getPreviewSlice', 'getUncertainty'];

// Schemathesis cannot write multipart/related by itself.
const HOOKS = String.raw`
import pathlib
import schemathesis
from hypothesis import strategies as st
from schemathesis.transport.requests import REQUESTS_TRANSPORT

instances = st.just(pathlib.Path("scan.dcm").read_bytes()) | st.binary()
parts = st.lists(instances.map(lambda part: b"--edge\r\n\r\n" + part + b"\r\n"), min_size=1, max_size=3)
schemathesis.openapi.media_type("multipart/related", parts.map(lambda parts: b"".join(parts) + b"--edge--"))

@REQUESTS_TRANSPORT.serializer("multipart/related")
def framed(context, body):
    headers = {"Content-Type": 'multipart/related; type="application/dicom"; boundary=edge'}
    return {"data": body if isinstance(body, bytes) else str(body).encode(), "headers": headers}
`;

const CONFIG = `
seed = ${SEED}
hooks = "hooks.py"
max-redirects = 0
request-timeout = 60
headers = { Authorization = "Bearer ${SECRET}" }
generation = { max-examples = ${EXAMPLES}, database = "none" }
checks.enabled = true

# A number over a stated limit is refused with 413.
checks.negative_data_rejection.expected-statuses = [400, 401, 403, 404, 405, 409, 413, 415, 422]

# No schema can limit the product of a scan's sizes, or know the models.
[[operations]]
include-operation-id = "pull"
checks.positive_data_acceptance.expected-statuses = [202, 413, 422]

# Nor whether a description fits the job's files.
[[operations]]
include-operation-id = "rerunJob"
checks.positive_data_acceptance.expected-statuses = [202, 404, 409, 413, 422]

# One of the peers is down.
[[operations]]
include-operation-id = "searchPeer"
checks.positive_data_acceptance.expected-statuses = [200, 422]

# A preview lasts only while a job runs, and TV gives no error map. The tests in test/http have both.
[[operations]]
include-operation-id-regex = "Preview|Uncertainty"
warnings = false

# No schema can say what a file of projections is. The tests in test/http upload real ones.
[[operations]]
include-operation-id = "reconstruct"
checks.positive_data_acceptance.expected-statuses = [413, 422]
warnings = false
`;

/**
 * @param {string} command
 * @param {string[]} args
 * @param {{ env?: NodeJS.ProcessEnv, cwd?: string }} [options]
 */
async function run(command, args, { env, cwd } = {}) {
  const child = spawn(command, args, { stdio: 'inherit', cwd, env: { ...process.env, ...env } });
  const [status] = await once(child, 'exit');
  if (status !== 0) throw new Error(`${path.basename(command)} ${args[0]} failed`);
}

function lint() {
  const redocly = path.join(path.dirname(require.resolve('@redocly/cli/package.json')), 'bin', 'cli.js');
  const rules = ['--extends=recommended-strict', '--skip-rule=no-server-example.com'];
  const env = { REDOCLY_TELEMETRY: 'off', REDOCLY_SUPPRESS_UPDATE_NOTICE: 'true' };
  return run(process.execPath, [redocly, 'lint', SPEC_PATH, ...rules], { env });
}

async function installSchemathesis() {
  const venv = path.join(os.homedir(), '.cache', 'shortarc', PYTHON_TOOLS.join('-').replaceAll('==', '-'));
  const marker = path.join(venv, 'installed');
  if (!fs.existsSync(marker)) {
    await run('python3', ['-m', 'venv', '--clear', venv]);
    const quietly = ['--quiet', '--no-compile', '--disable-pip-version-check'];
    await run(path.join(venv, 'bin', 'pip'), ['install', ...quietly, ...PYTHON_TOOLS]);
    fs.writeFileSync(marker, '');
  }
  return path.join(venv, 'bin', 'schemathesis');
}

/**
 * A DICOMweb archive that gives every request the same answer.
 * @param {number} status
 */
async function mockPeer(status) {
  const server = createServer((request, response) => request.resume() && response.writeHead(status).end());
  await once(server.listen(0, HOST).unref(), 'listening');
  const { port } = /** @type {import('node:net').AddressInfo} */ (server.address());
  return { protocol: /** @type {const} */ ('dicomweb'), url: `http://${HOST}:${port}` };
}

/**
 * A profile that matches no scan, for the requests that name its calibration.
 * @param {string} calibration A new folder.
 */
async function calibratedProfile(calibration) {
  const scan = parseScan({
    beam: 'cone',
    anglesDeg: [0, 90],
    sourceToAxisMm: 1000,
    sourceToDetectorMm: 1500,
    detector: { columns: 32, rows: 32, columnPitchMm: 10, rowPitchMm: 10 },
  });
  const [air, dark] = [50_000, 100].map((count) => new Float32Array(32 * 32).fill(count));
  await calibrate({ scan, air, dark }, calibration);
  return { name: PROFILE, stationName: 'ELSEWHERE', calibration };
}

/**
 * Jobs in the states that the routes need, by the operation that is to be tried on each.
 * @param {string} url
 * @param {string} folder
 */
async function makeJobs(url, folder) {
  /** @type {(route: string, options?: RequestInit) => Promise<Job>} */
  const call = async (route, options) => {
    const headers = { authorization: `Bearer ${SECRET}` };
    const response = await fetch(url + route, { ...options, headers });
    if (!response.ok) throw new Error(`${route}: ${await response.text()}`);
    return /** @type {Promise<Job>} */ (response.json());
  };
  /** @type {(state: string, job: Job) => Promise<string>} */
  const reaches = async (state, { id }) => {
    for (const deadline = Date.now() + 120_000; Date.now() < deadline; await setTimeout(100)) {
      const job = await call(`/jobs/${id}`);
      if (job.state === state) return id;
      if (job.error) throw new Error(job.error.message);
    }
    throw new Error(`a job did not become ${state}`);
  };
  const scan = parseScan({
    beam: 'parallel',
    anglesDeg: Array.from({ length: 12 }, (_, view) => 12 * view),
    detector: { columns: 20, rows: 2, columnPitchMm: 20, rowPitchMm: 20 },
  });
  const file = path.join(folder, 'scan.dcm');
  const stamp = { seed: 'check-api', createdAt: new Date(0) };
  const source = { StudyInstanceUID: STUDY_UID };
  await writeProjections(file, scan, projectEllipsoids(bodyPhantom, scan), { ...stamp, source });
  /** @param {string[]} destinations */
  const upload = (...destinations) => {
    const body = new FormData();
    body.append('projections', new Blob([fs.readFileSync(file)]));
    for (const name of destinations) body.append('destinations', name);
    return call('/reconstruct', { method: 'POST', body });
  };
  const undeliverable = async () => reaches('delivering', await upload('down'));
  const retryJob = await undeliverable();
  await call(`/jobs/${retryJob}/cancel`, { method: 'POST' });
  /** @type {(id: string, body: object) => Promise<Job>} */
  const rerun = (id, body) =>
    call(`/jobs/${id}/rerun`, {
      method: 'POST',
      body: new Blob([JSON.stringify(body)], { type: 'application/json' }),
    });
  const held = async () => reaches('held', await rerun(retryJob, { hold: true }));
  return {
    retryJob,
    releaseJob: await held(),
    rejectJob: await held(),
    sendJob: await undeliverable(),
    tryDeliveriesNow: await undeliverable(),
    cancelJob: await undeliverable(),
    listInstances: await undeliverable(),
    deleteJob: await reaches('done', await upload()),
    others: await reaches('done', await upload()),
  };
}

/** @param {Spec} spec */
function operationsOf(spec) {
  return Object.entries(spec.paths).flatMap(([route, item]) =>
    Object.entries(item)
      .filter(([, operation]) => operation.operationId)
      .map(([method, operation]) => ({ route, method, operation })),
  );
}

/**
 * The contract, with what it cannot know: the address, the peers, the profile and some jobs of this very service.
 * @param {string} url
 * @param {string[]} peerNames
 * @param {Record<string, string>} jobs
 */
function localSpec(url, peerNames, jobs) {
  const spec = YAML.parse(fs.readFileSync(SPEC_PATH, 'utf8'));
  spec.servers = [{ url }];
  spec.components.schemas.PeerName.enum = peerNames;
  spec.components.schemas.CalibrationName.enum = [PROFILE];
  spec.paths['/dicomweb/studies/{studyUid}'].post.parameters[0].example = STUDY_UID;
  // To try this bound is to flush thousands of files, several times over.
  const form = spec.paths['/reconstruct'].post.requestBody.content['multipart/form-data'];
  delete form.schema.properties.projections.maxItems;
  for (const { route, operation } of operationsOf(spec)) {
    if (!route.includes('{id}')) continue;
    delete spec.paths[route].parameters;
    const example = jobs[operation.operationId] ?? jobs.others;
    (operation.parameters ??= []).push({ ...spec.components.parameters.Job, example });
  }
  return spec;
}

/**
 * A run that met only refusals would have checked none of the answers that matter.
 * @param {Spec} spec
 * @param {string} harPath
 */
function checkReach(spec, harPath) {
  /** @type {{ request: { method: string, url: string }, response: { status: number } }[]} */
  const calls = JSON.parse(fs.readFileSync(harPath, 'utf8')).log.entries;
  const successes = calls
    .filter(({ response }) => response.status >= 200 && response.status < 300)
    .map(({ request }) => `${request.method.toLowerCase()} ${new URL(request.url).pathname}`);
  const unreached = operationsOf(spec)
    .filter(({ operation }) => !OUT_OF_REACH.includes(operation.operationId))
    .map(({ route, method }) => `${method} ${route}`)
    .filter((name) => !successes.some((seen) => seen.match(`^${name.replace(/\{\w+\}/g, '[^/]+')}$`)));
  if (unreached.length > 0) throw new Error(`Schemathesis never had a success from ${unreached.join(', ')}`);
}

/**
 * @param {string} schemathesis
 * @param {string} folder
 */
async function fuzz(schemathesis, folder) {
  const peers = { empty: await mockPeer(204), down: await mockPeer(503) };
  const service = await startService({
    dataDir: path.join(folder, 'data'),
    logLevel: 'error',
    method: 'tv',
    engine: 'cpu',
    peers,
    profiles: [await calibratedProfile(path.join(folder, 'calibration'))],
    // A rerun may ask for any volume, and a large one is to fail at once.
    limits: { drainSeconds: 0, memoryMiB: 1024 },
    dicom: { host: HOST, port: 0 },
    http: { host: HOST, port: 0, tokens: [{ name: 'check', secret: SECRET }] },
  });
  try {
    const url = `http://${HOST}:${service.httpPort}`;
    const spec = localSpec(url, Object.keys(peers), await makeJobs(url, folder));
    fs.writeFileSync(path.join(folder, 'openapi.json'), JSON.stringify(spec));
    fs.writeFileSync(path.join(folder, 'schemathesis.toml'), CONFIG);
    fs.writeFileSync(path.join(folder, 'hooks.py'), HOOKS);
    const args = ['run', 'openapi.json', `--url=${url}`, '--report-har-path=calls.har'];
    await run(schemathesis, args, { cwd: folder, env: { no_proxy: HOST } });
    checkReach(spec, path.join(folder, 'calls.har'));
  } finally {
    await service.stop();
  }
}

async function main() {
  await lint();
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'shortarc-api-'));
  try {
    await fuzz(await installSchemathesis(), folder);
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
