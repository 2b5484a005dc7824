import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';

/** Calls an export of a file in this folder in a process of its own, since Jest's sandbox cannot run the build. */
export async function callInChild(file: string, name: string, ...args: unknown[]) {
  const call = `require(${JSON.stringify(join(__dirname, file))}).${name}(...${JSON.stringify(args)})`;
  const program = `${call}.then((result) => console.log(JSON.stringify(result)))`;
  const { stdout } = await promisify(execFile)(process.execPath, ['-e', program], {
    env: process.env,
    maxBuffer: 2 ** 26,
  });
  return JSON.parse(stdout);
}
