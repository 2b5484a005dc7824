// Installs and builds whatever is missing or stale, so that every npm script works on a fresh clone.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');

/** A step that is over sooner is not announced. */
const QUIET_SECONDS = 2;
/** A terminal's line is redrawn every second, and a log gets a new one this often. */
const LOG_EVERY_SECONDS = 30;

const root = path.join(__dirname, '..');
/** @param {string[]} parts */
const at = (...parts) => path.join(root, ...parts);
/** @param {string} file */
const modifiedMs = (file) => fs.statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/**
 * Shows how long a step has taken, until the returned function is called with its outcome.
 * @param {string} title
 * @returns {(outcome: 'done' | 'failed') => void}
 */
function showProgress(title) {
  const { stderr } = process;
  const startMs = Date.now();
  const seconds = () => Math.round((Date.now() - startMs) / 1000);
  const redraw = stderr.isTTY ? '\r' : '';
  let ticks = 0;
  const timer = setInterval(() => {
    if (++ticks < QUIET_SECONDS) return;
    if (stderr.isTTY) stderr.write(`\r${title}: ${seconds()} s`);
    else if (ticks === QUIET_SECONDS) stderr.write(`${title}\n`);
    else if (ticks % LOG_EVERY_SECONDS === 0) stderr.write(`${title}: ${seconds()} s\n`);
  }, 1000);
  return (outcome) => {
    clearInterval(timer);
    if (ticks >= QUIET_SECONDS || outcome === 'failed')
      stderr.write(`${redraw}${title}: ${outcome} after ${seconds()} s\n`);
  };
}

/**
 * Runs a command, and shows its output only if it fails.
 * @param {string} title
 * @param {string} command
 * @param {string[]} args
 */
async function step(title, command, ...args) {
  // `npm run -s` hands its silence down, which would hide why a step failed.
  const env = { JOBS: 'max', ...process.env, npm_config_loglevel: 'error' };
  const finish = showProgress(title);
  const child = spawn(command, args, { cwd: root, env, stdio: ['ignore', 'pipe', 'pipe'] });
  /** @type {Buffer[]} */
  const output = [];
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => output.push(chunk));
  const [status] = await once(child, 'close').catch((error) => {
    output.push(Buffer.from(error.message));
    return [1];
  });
  finish(status === 0 ? 'done' : 'failed');
  if (status !== 0) throw new Error(`$ ${[command, ...args].join(' ')}\n${Buffer.concat(output)}`.trimEnd());
}

/** Not if npm blocked its install script, or if it was compiled for another major version of Node. */
function sqliteLoads() {
  try {
    const Sqlite = require('better-sqlite3');
    new Sqlite(':memory:').close();
    return true;
  } catch {
    return false;
  }
}

function kernelsAreStale() {
  const kernels = at('src', 'engines', 'cpu', 'kernels');
  const sources = [at('binding.gyp'), ...fs.readdirSync(kernels).map((name) => path.join(kernels, name))];
  return Math.max(...sources.map(modifiedMs)) > modifiedMs(at('build', 'Release', 'projector.node'));
}

/** tsc leaves the output of a moved or deleted file behind, where an old import would still find it. */
function distHasOrphans() {
  if (!fs.existsSync(at('dist'))) return false;
  return fs.readdirSync(at('dist'), { recursive: true, encoding: 'utf8' }).some((name) => {
    const sources = [name.replace(/\.(js|d\.ts)$/, '.ts'), name.replace(/^console/, 'console/static')];
    return !name.endsWith('.tsbuildinfo') && !sources.some((source) => fs.existsSync(at('src', source)));
  });
}

async function main() {
  // Versions of npm differ in which install scripts they run. Only SQLite's is needed, and it comes next.
  if (!fs.existsSync(at('node_modules', '.package-lock.json')))
    await step('Installing the packages', 'npm', 'ci', '--include=dev', '--ignore-scripts');
  // "allowScripts" in package.json lets npm 12 run this one.
  if (!sqliteLoads())
    await step(
      'Building SQLite, which can take minutes',
      'npm',
      'rebuild',
      'better-sqlite3',
      '--ignore-scripts=false',
    );
  // npm puts its own node-gyp on the PATH of the scripts it runs.
  if (kernelsAreStale()) await step('Compiling the projector', 'node-gyp', 'rebuild');

  // All of it goes, since tsc does not write a file again that its records say it has written.
  if (distHasOrphans()) fs.rmSync(at('dist'), { recursive: true });
  const tsc = at('node_modules', 'typescript', 'bin', 'tsc');
  await step('Compiling the service', process.execPath, tsc);
  // The console is compiled for browsers, against the service's declarations.
  await step('Compiling the console', process.execPath, tsc, '--project', at('src', 'console'));
  fs.cpSync(at('src', 'console', 'static'), at('dist', 'console'), { recursive: true });
  fs.chmodSync(at('dist', 'cli', 'main.js'), 0o755);
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
