// Builds the @tensorflow/tfjs-node-gpu binding against the TensorFlow wheel from PyPI. The package's own
// installer fetches libtensorflow 2.9 for CUDA 11; the wheel has the same C API, with oneDNN and CUDA 12.
// It then builds Shortarc's own operations against the same wheel.
// Usage: node scripts/build-tensorflow.js [--gpu]. Needs Linux, python3 with pip, and a C++ compiler.
// --gpu also needs nvcc of CUDA 12, or micromamba to fetch it.
const { execFileSync, spawnSync } = require('node:child_process');
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

const BINDING = '@tensorflow/tfjs-node-gpu';
const BINDING_VERSION = '4.22.0';
const TENSORFLOW_VERSION = '2.19.1';
const NAPI_VERSION = 8;
const CUDA_VERSION = '12.6';
const CUDA_PACKAGES = ['nvcc-tools', 'nvcc-dev_linux-64', 'nvvm-impl', 'cudart-dev', 'cudart-static'];
// Machine code for each kind of card, and PTX that a driver can compile for later ones.
const CUDA_TARGETS = 'arch=compute_70,code=[sm_70,sm_75,sm_80,sm_86,sm_89,sm_90,compute_70]';
const KERNELS = path.join(__dirname, '..', 'src', 'engines', 'tensorflow', 'kernels');

const gpu = process.argv.includes('--gpu');
// PyPI has a CPU-only wheel for x86-64 alone.
const cpuOnly = !gpu && process.arch === 'x64';
const wheel = `${cpuOnly ? 'tensorflow-cpu' : 'tensorflow'}==${TENSORFLOW_VERSION}`;
const cache = process.env.XDG_CACHE_HOME ?? path.join(os.homedir(), '.cache');
const target = path.resolve(
  process.env.SHORTARC_TENSORFLOW_DIR ?? path.join(cache, 'shortarc', 'tensorflow'),
);
const stamp = path.join(target, 'built-from');
const unpacked = path.join(target, 'wheel');
const libraries = path.join(unpacked, 'tensorflow');
const operations = path.join(target, 'operations');
const cxx = process.env.CXX ?? 'c++';
const nodeHeaders = `-I${path.join(fs.realpathSync(process.execPath), '..', '..', 'include', 'node')}`;
/** @type {(file: string, text: string) => boolean} */
const holds = (file, text) => fs.existsSync(file) && fs.readFileSync(file, 'utf8') === text;
/** @type {(command: string, ...args: string[]) => unknown} */
const run = (command, ...args) => execFileSync(command, args, { cwd: target, stdio: 'inherit' });

function buildBinding() {
  fs.mkdirSync(target, { recursive: true });
  for (const old of [stamp, operations]) fs.rmSync(old, { force: true, recursive: true });
  run(
    'npm',
    'install',
    '--prefix',
    target,
    '--ignore-scripts',
    '--loglevel=error',
    `${BINDING}@${BINDING_VERSION}`,
  );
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

  const binding = path.join(target, 'node_modules', BINDING);
  const output = path.join(binding, 'lib', `napi-v${NAPI_VERSION}`);
  fs.mkdirSync(output, { recursive: true });
  run(
    cxx,
    ...['-std=c++17', '-O2', '-shared', '-fPIC', '-w', `-DNAPI_VERSION=${NAPI_VERSION}`],
    '-DNODE_GYP_MODULE_NAME=tfjs_binding',
    nodeHeaders,
    `-I${path.join(libraries, 'include')}`,
    ...['tfjs_backend.cc', 'tfjs_binding.cc'].map((source) => path.join(binding, 'binding', source)),
    ...[`-L${libraries}`, '-l:libtensorflow_cc.so.2', '-l:libtensorflow_framework.so.2'],
    `-Wl,-rpath,$ORIGIN/${path.relative(output, libraries)}`,
    ...['-o', path.join(output, 'tfjs_binding.node')],
  );
  run(process.execPath, '-e', `require('${BINDING}').scalar(1).add(1).dataSync()`);
  fs.writeFileSync(stamp, wheel);
}

/** `NVCC`, the one on the path or in CUDA's usual place, or else conda-forge's. CUDA 13 has dropped sm_70. */
function findNvcc() {
  const fetched = path.join(cache, 'shortarc', `nvcc-${CUDA_VERSION}`);
  const own = path.join(fetched, 'bin', 'nvcc');
  /** @type {(command: string) => string} */
  const versionOf = (command) => spawnSync(command, ['--version'], { encoding: 'utf8' }).stdout ?? '';
  const found =
    process.env.NVCC ??
    ['nvcc', '/usr/local/cuda/bin/nvcc', own].find((nvcc) => /release 12\./.test(versionOf(nvcc)));
  if (found) return found;
  if (!versionOf('micromamba')) {
    console.error(
      '--gpu needs nvcc of CUDA 12: put it on the PATH or in NVCC, or install micromamba to fetch it',
    );
    process.exit(1);
  }
  const packages = CUDA_PACKAGES.map((name) => `cuda-${name}=${CUDA_VERSION}`);
  const options = ['--quiet', '--yes', '--override-channels', '-c', 'conda-forge', '-p', fetched];
  execFileSync('micromamba', ['create', ...options, ...packages], { stdio: 'inherit' });
  return own;
}

/** src/engines/tensorflow/binding.ts looks for the library under this name, so it never loads one of other source. */
function libraryName() {
  const hash = createHash('sha256');
  for (const name of fs.readdirSync(KERNELS).sort()) hash.update(fs.readFileSync(path.join(KERNELS, name)));
  return `${hash.digest('hex').slice(0, 16)}.node`;
}

/** @type {(library: string, nvcc?: string) => void} */
function buildOperations(library, nvcc) {
  const work = fs.mkdtempSync(path.join(target, 'compiling-'));
  /** @type {(compiler: string, source: string, ...flags: string[]) => string} */
  const compile = (compiler, source, ...flags) => {
    const object = path.join(work, `${source}.o`);
    run(compiler, '-std=c++17', ...flags, '-c', path.join(KERNELS, source), '-o', object);
    return object;
  };
  try {
    const objects = [
      compile(cxx, 'cpu.cc', '-fPIC', '-O3', '-fno-math-errno', '-fno-trapping-math'),
      // The definitions are those that the wheel was built with.
      compile(
        cxx,
        'register.cc',
        ...['-fPIC', '-w', '-DNDEBUG', '-DEIGEN_MAX_ALIGN_BYTES=64', `-DNAPI_VERSION=${NAPI_VERSION}`],
        ...[nodeHeaders, `-I${path.join(libraries, 'include')}`],
      ),
    ];
    if (nvcc) {
      const noSpills = ['-Xptxas', '--warn-on-spills,--warning-as-error'];
      objects.push(
        compile(nvcc, 'gpu.cu', '-ccbin', cxx, '-Xcompiler', '-fPIC', '-gencode', CUDA_TARGETS, ...noSpills),
      );
    }
    const linked = path.join(work, 'linked.node');
    // nvcc adds its own CUDA runtime, statically. Hiding that keeps it apart from TensorFlow's.
    // TensorFlow holds on to the kernels, so the library is never unloaded.
    const linkerFlags = ['--exclude-libs=ALL', '-z', 'nodelete'];
    run(
      nvcc ?? cxx,
      ...(nvcc ? ['-ccbin', cxx] : []),
      ...['-shared', ...objects, `-L${libraries}`, '-o', linked],
      ...['-l:libtensorflow_framework.so.2', ...linkerFlags].flatMap((flag) => ['-Xlinker', flag]),
    );
    checkRegistered(linked, nvcc ? ['CPU', 'GPU'] : ['CPU']);
    fs.mkdirSync(operations, { recursive: true });
    fs.renameSync(linked, library);
  } finally {
    fs.rmSync(work, { recursive: true });
  }
}

/** @type {(library: string, devices: string[]) => void} TensorFlow lists its GPU kernels without a card too. */
function checkRegistered(library, devices) {
  const list = `require('${BINDING}'); console.log(JSON.stringify(require(process.argv[1])))`;
  const listed = execFileSync(process.execPath, ['-e', list, library], { cwd: target, stdio: 'pipe' });
  const kernels = Object.entries(JSON.parse(String(listed)));
  for (const device of devices) {
    if (kernels.length === 0 || !kernels.every(([, own]) => own.includes(`device='${device}'`)))
      throw new Error(`the operations have not all registered a ${device} kernel: ${listed}`);
  }
  console.log(`${kernels.length} operations have registered kernels for ${devices.join(' and ')}`);
}

const library = path.join(operations, libraryName());
// This script has the compilers' flags, so a change to it builds the operations again.
const recipe = `${createHash('sha256').update(fs.readFileSync(__filename)).digest('hex')} ${gpu}`;
const upToDate = holds(stamp, wheel) && fs.existsSync(library) && holds(`${library}.recipe`, recipe);
if (!upToDate) {
  const nvcc = gpu ? findNvcc() : undefined;
  if (!holds(stamp, wheel)) buildBinding();
  buildOperations(library, nvcc);
  fs.writeFileSync(`${library}.recipe`, recipe);
}
console.log(`${BINDING} ${BINDING_VERSION} and the operations are built against ${wheel} in ${target}`);
