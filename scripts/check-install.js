// Installs the package outside the checkout, from a tarball and from the git URL of the last commit, and uses
// its command, its service and its typed API as a user would.
const assert = require('node:assert');
const { execFileSync, spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { createInterface } = require('node:readline');
const { setTimeout: sleep } = require('node:timers/promises');
const { pathToFileURL } = require('node:url');
const { writeProjections } = require('../dist/dicom/projection-writers');
const { readCtFolder, reconstruct } = require('../dist');
const { AIR_HU } = require('../dist/reconstruct/volume');
const { chestScan } = require('../dist/simulation/chest-scan');

/** It blocks install scripts and git URLs. It asks for Node 22, but this version also works on Node 20. */
const STRICT_NPM = 'npm@12.2.3';

const root = path.join(__dirname, '..');
// Settings that npm hands down from this checkout would hide what a user's own install lacks.
const inherited = Object.entries(process.env).filter(
  ([name]) => !/^npm_(config_local_prefix|package|lifecycle)/.test(name),
);
const env = {
  ...Object.fromEntries(inherited),
  npm_config_audit: 'false',
  npm_config_loglevel: 'error',
  npm_config_prefer_offline: 'true',
  JOBS: 'max',
  // Optimising the C of SQLite and the C++ of the kernels takes minutes, and changes no result.
  CFLAGS: '-O0',
  CXXFLAGS: '-O0',
};
/** @type {(cwd: string, command: string, ...args: string[]) => string} */
const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });

/**
 * The first example in that language in docs/api.md.
 * @param {string} language
 */
function documented(language) {
  const page = fs.readFileSync(path.join(root, 'docs', 'api.md'), 'utf8');
  const [, example] = page.match(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 's')) ?? [];
  assert.ok(example, `docs/api.md has no ${language} example`);
  return example;
}

function checkOnnxStaysOffline() {
  const locked = JSON.parse(fs.readFileSync(path.join(root, 'package-lock.json'), 'utf8')).packages;
  const { allowScripts } = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8'));
  assert.equal(allowScripts['onnxruntime-node'], false, 'deny the script of onnxruntime-node: see .npmrc');
  assert.ok(
    !locked['node_modules/onnxruntime-node'].hasInstallScript,
    'remove "hasInstallScript" from onnxruntime-node in package-lock.json: see .npmrc',
  );
}

/**
 * Only the service opens SQLite.
 * @param {string} folder
 * @param {string} shortarc
 */
async function checkServes(folder, shortarc) {
  const args = ['serve', '--http-port', '0', '--dicom-port', '0'];
  const service = spawn(shortarc, args, {
    cwd: folder,
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
    timeout: 120_000,
  });
  const exited = once(service, 'exit');
  try {
    for await (const line of createInterface(service.stdout)) {
      const { httpPort } = JSON.parse(line);
      if (!httpPort) continue;
      while (!(await fetch(`http://127.0.0.1:${httpPort}/readyz`)).ok) await sleep(200);
      return;
    }
    assert.fail('the installed service did not start');
  } finally {
    service.kill();
    await exited;
  }
}

/**
 * @param {string} folder
 * @param {{ from: string, searchPath: string }} install The package's source, and a PATH that finds the npm to use.
 * @param {ReturnType<typeof chestScan>} made
 * @param {import('../dist').Reconstruction} expected
 */
async function check(folder, { from, searchPath }, { scan, lines }, expected) {
  fs.mkdirSync(folder);
  fs.writeFileSync(path.join(folder, 'package.json'), '{ "private": true }');
  /** @param {string} commands */
  const shell = (commands) => run(folder, 'env', `PATH=${searchPath}`, `from=${from}`, 'sh', '-ec', commands);
  shell(documented('sh').replace(/^from=.*/, ''));
  await writeProjections(path.join(folder, 'run.dcm'), scan, lines);
  const shortarc = path.join(folder, 'node_modules', '.bin', 'shortarc');
  const report = JSON.parse(run(folder, shortarc, 'reconstruct', 'run.dcm', '--out', 'by-command', '--json'));
  assert.equal(report.model, expected.report.model);

  fs.writeFileSync(path.join(folder, 'example.mts'), documented('ts'));
  const tsc = [require.resolve('typescript/bin/tsc'), '--strict', '--skipLibCheck', '--module', 'node16'];
  const types = ['--typeRoots', path.join(root, 'node_modules', '@types'), '--types', 'node'];
  run(folder, process.execPath, ...tsc, ...types, '--target', 'es2022', 'example.mts');
  run(folder, process.execPath, 'example.mjs');

  for (const series of ['by-command', 'series']) {
    const [{ hu }] = await readCtFolder(path.join(folder, series));
    const { hu: wanted } = expected.volume;
    assert.equal(hu.length, wanted.length);
    assert.ok(
      hu.every((value, at) => Math.abs(value - Math.max(AIR_HU, wanted[at])) < 2),
      `${series} differs from the checkout's result`,
    );
  }
  await checkServes(folder, shortarc);
  console.log(
    `${path.basename(folder)}, by npm ${shell('npm --version').trim()}: the service starts, ` +
      `and the command and the API reconstruct with the model ${report.model}`,
  );
}

/** @param {string} folder */
async function main(folder) {
  checkOnnxStaysOffline();
  const made = chestScan(64, 2, 60);
  const expected = await reconstruct({ scan: made.scan, values: made.lines, quantity: 'lineIntegral' });
  const packed = run(root, 'npm', 'pack', '--silent', '--pack-destination', folder).trim().split('\n');
  const searchPath = process.env.PATH ?? '';
  await check(path.join(folder, 'tarball'), { from: `../${packed.at(-1)}`, searchPath }, made, expected);

  // A git install also builds a clone, so this one tries both under the strictest npm.
  const tools = path.join(folder, 'tools');
  run(folder, 'npm', 'install', '--prefix', tools, STRICT_NPM);
  const strictPath = [path.join(tools, 'node_modules', '.bin'), searchPath].join(path.delimiter);
  await check(
    path.join(folder, 'git'),
    { from: `git+${pathToFileURL(root)}`, searchPath: strictPath },
    made,
    expected,
  );
}

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'shortarc-install-'));
main(folder).finally(() => fs.rmSync(folder, { recursive: true, force: true }));
