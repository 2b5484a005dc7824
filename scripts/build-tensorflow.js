// Builds the @tensorflow/tfjs-node-gpu binding against the TensorFlow wheel from PyPI. The package's own
// installer fetches libtensorflow 2.9 for CUDA 11; the wheel has the same C API, with oneDNN and CUDA 12.
// Usage: node scripts/build-tensorflow.js [--gpu]. Needs Linux, python3 with pip, and a C++ compiler.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

const BINDING = '@tensorflow/tfjs-node-gpu';
const BINDING_VERSION = '4.22.0';
const TENSORFLOW_VERSION = '2.19.1';
const NAPI_VERSION = 8;

// PyPI has a CPU-only wheel for x86-64 alone.
const cpuOnly = !process.argv.includes('--gpu') && process.arch === 'x64';
const wheel = `${cpuOnly ? 'tensorflow-cpu' : 'tensorflow'}==${TENSORFLOW_VERSION}`;
const cache = process.env.XDG_CACHE_HOME ?? path.join(os.homedir(), '.cache');
const target = path.resolve(
  process.env.SHORTARC_TENSORFLOW_DIR ?? path.join(cache, 'shortarc', 'tensorflow'),
);
const stamp = path.join(target, 'built-from');
/** @type {(command: string, ...args: string[]) => unknown} */
const run = (command, ...args) => execFileSync(command, args, { cwd: target, stdio: 'inherit' });

function build() {
  fs.mkdirSync(target, { recursive: true });
  fs.rmSync(stamp, { force: true });
  run(
    'npm',
    'install',
    '--prefix',
    target,
    '--ignore-scripts',
    '--loglevel=error',
    `${BINDING}@${BINDING_VERSION}`,
  );
  const unpacked = path.join(target, 'wheel');
  run(
    'python3',
    '-m',
    'pip',
    'install',
    '--quiet',
    '--upgrade',
    '--no-deps',
    '--no-compile',
    '--target',
    unpacked,
    wheel,
  );

  const libraries = path.join(unpacked, 'tensorflow');
  const binding = path.join(target, 'node_modules', BINDING);
  const output = path.join(binding, 'lib', `napi-v${NAPI_VERSION}`);
  fs.mkdirSync(output, { recursive: true });
  run(
    process.env.CXX ?? 'c++',
    ...['-std=c++17', '-O2', '-shared', '-fPIC', '-w', `-DNAPI_VERSION=${NAPI_VERSION}`],
    '-DNODE_GYP_MODULE_NAME=tfjs_binding',
    `-I${path.join(fs.realpathSync(process.execPath), '..', '..', 'include', 'node')}`,
    `-I${path.join(libraries, 'include')}`,
    ...['tfjs_backend.cc', 'tfjs_binding.cc'].map((source) => path.join(binding, 'binding', source)),
    ...[`-L${libraries}`, '-l:libtensorflow_cc.so.2', '-l:libtensorflow_framework.so.2'],
    `-Wl,-rpath,$ORIGIN/${path.relative(output, libraries)}`,
    ...['-o', path.join(output, 'tfjs_binding.node')],
  );
  run(process.execPath, '-e', `require('${BINDING}').scalar(1).add(1).dataSync()`);
  fs.writeFileSync(stamp, wheel);
}

if (!fs.existsSync(stamp) || fs.readFileSync(stamp, 'utf8') !== wheel) build();
console.log(`${BINDING} ${BINDING_VERSION} is built against ${wheel} in ${target}`);
