// Installs the package outside the checkout, from a tarball and from the git URL of the last commit, and uses
// its command and its typed API as a user would.
const assert = require('node:assert');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { pathToFileURL } = require('node:url');
const { writeProjections } = require('../dist/dicom/projection-writers');
const { readCtFolder, reconstruct } = require('../dist');
const { AIR_HU } = require('../dist/reconstruct/volume');
const { chestScan } = require('../dist/simulation/chest-scan');

const root = path.join(__dirname, '..');
// Settings that npm hands down from this checkout would hide what a user's own install lacks.
const inherited = Object.entries(process.env).filter(
  ([name]) => !/^npm_(config_(local_prefix|onnx)|package|lifecycle)/.test(name),
);
const env = {
  ...Object.fromEntries(inherited),
  ONNXRUNTIME_NODE_INSTALL: 'skip',
  JOBS: 'max',
  // Optimising the C of SQLite and the C++ of the kernels takes minutes, and changes no result.
  CFLAGS: '-O0',
  CXXFLAGS: '-O0',
};
/** @type {(cwd: string, command: string, ...args: string[]) => string} */
const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });

/**
 * @param {string} folder
 * @param {string} specifier
 * @param {ReturnType<typeof chestScan>} made
 * @param {import('../dist').Reconstruction} expected
 */
async function check(folder, specifier, { scan, lines }, expected) {
  fs.mkdirSync(folder);
  fs.writeFileSync(path.join(folder, 'package.json'), '{ "private": true }');
  run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--loglevel=error', specifier);
  await writeProjections(path.join(folder, 'run.dcm'), scan, lines);
  const shortarc = path.join(folder, 'node_modules', '.bin', 'shortarc');
  const report = JSON.parse(run(folder, shortarc, 'reconstruct', 'run.dcm', '--out', 'by-command', '--json'));
  assert.equal(report.model, expected.report.model);

  const [, example] =
    fs.readFileSync(path.join(root, 'docs', 'api.md'), 'utf8').match(/```ts\n(.*?)```/s) ?? [];
  fs.writeFileSync(path.join(folder, 'example.mts'), example);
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
  console.log(`${path.basename(folder)}: the command and the API reconstruct with the model ${report.model}`);
}

/** @param {string} folder */
async function main(folder) {
  const made = chestScan(64, 2, 60);
  const expected = await reconstruct({ scan: made.scan, values: made.lines, quantity: 'lineIntegral' });
  const tarball =
    run(root, 'npm', 'pack', '--silent', '--pack-destination', folder).trim().split('\n').at(-1) ?? '';
  await check(path.join(folder, 'tarball'), path.join(folder, tarball), made, expected);
  await check(path.join(folder, 'git'), `git+${pathToFileURL(root)}`, made, expected);
}

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'shortarc-install-'));
main(folder).finally(() => fs.rmSync(folder, { recursive: true, force: true }));
