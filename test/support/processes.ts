import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { type AddressInfo, connect, createServer } from 'node:net';
import { promisify } from 'node:util';
import { HOST, until } from './site';

const children: ChildProcess[] = [];
afterAll(() => Promise.all(children.map(stop)));

/** Without it, DCMTK and Orthanc stall for 40 ms at each message. */
const ENV = { ...process.env, TCP_NODELAY: '1' };

export const run = (command: string, args: (string | number)[], env = {}) =>
  promisify(execFile)(command, args.map(String), { env: { ...ENV, ...env } });

export async function freePorts(count: number) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, HOST));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

/** Runs a server until the test file ends. Resolves once `port` takes connections. */
export async function startServer(command: string, args: (string | number)[], port: number, env = {}) {
  const child = spawn(command, args.map(String), { env: { ...ENV, ...env } });
  await once(child, 'spawn');
  children.push(child);
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  await until(() => {
    if (child.exitCode !== null) throw new Error(`${command} ended: ${output}`);
    const socket = connect(port, HOST);
    return once(socket, 'connect').then(
      () => socket.destroy(),
      () => false,
    );
  });
  return { child, output: () => output };
}

/** Not `maxRSS`, which starts at the size of the process that forked it. */
export const peakBytes = (pid: number) =>
  Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))![1]) * 1024;

async function stop(child: ChildProcess) {
  if (child.exitCode === null && child.kill('SIGKILL')) await once(child, 'exit');
}
