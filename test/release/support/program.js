const { execFile } = require('node:child_process');
const { copyFileSync, mkdirSync, symlinkSync } = require('node:fs');
const { join } = require('node:path');
const { promisify } = require('node:util');

const COMPILER_FLAGS = [
  '--strict',
  '--skipLibCheck',
  '--module',
  'node16',
  '--target',
  'es2023',
  '--lib',
  'es2023',
];

/** Installs the package at `root` in an empty folder, then compiles the user's program there and runs it. */
async function runProgram(root, fixtures, folder) {
  const node = (...args) =>
    promisify(execFile)(process.execPath, args, { cwd: folder, env: process.env }).catch(
      ({ stdout, stderr }) => {
        throw new Error(stdout + stderr);
      },
    );
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(root, join(folder, 'node_modules/shortarc'));
  copyFileSync(join(fixtures, 'program.ts'), join(folder, 'program.ts'));
  await node(require.resolve('typescript/bin/tsc'), ...COMPILER_FLAGS, 'program.ts');
  const call = `require('./program').main(...process.argv.slice(1)).then((seen) => console.log(JSON.stringify(seen)))`;
  return JSON.parse((await node('-e', call, fixtures, folder)).stdout);
}

module.exports = { runProgram };
