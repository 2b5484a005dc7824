import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Client } from 'pg';
import { HOST, until } from './site';
import { freePorts } from './processes';

export const PASSWORD = 'password-of-the-tests';
const VERSIONS = '/usr/lib/postgresql';

/** The worst defaults that a site could have: a crash loses the last ten seconds of commits. */
const SETTINGS = {
  listen_addresses: HOST,
  unix_socket_directories: '',
  ssl: 'on',
  fsync: 'off',
  synchronous_commit: 'off',
  wal_writer_delay: '10s',
  default_transaction_isolation: 'serializable',
};

/** Debian's PostgreSQL, from the first test of the file to the last. */
export function usePostgres() {
  // It refuses to run as root.
  const idOf = (flag: string) => Number(execFileSync('id', [flag, 'postgres'], { encoding: 'utf8' }));
  const user = process.getuid?.() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : undefined;
  const bin = join(VERSIONS, String(Math.max(...readdirSync(VERSIONS).map(Number))), 'bin');
  const folder = mkdtempSync(join(tmpdir(), 'shortarc-postgres-'));
  const data = join(folder, 'data');
  let [port, databases] = [0, 0];
  let halt: (() => Promise<unknown>) | undefined;

  const urlOf = (name: string, role = 'shortarc') =>
    `postgresql://${role}:${PASSWORD}@${HOST}:${port}/${name}`;
  async function query(text: string, url = urlOf('postgres', 'admin')) {
    const client = new Client(url).on('error', () => {});
    await client.connect();
    return (await client.query(text).finally(() => client.end())).rows;
  }

  async function start() {
    const flags = Object.entries({ ...SETTINGS, port }).flatMap(([key, value]) => ['-c', `${key}=${value}`]);
    const server = spawn(join(bin, 'postgres'), ['-D', data, ...flags], { ...user, cwd: folder });
    const exited = once(server, 'exit');
    let output = '';
    server.stderr.on('data', (text) => (output += text));
    halt = () => (server.kill('SIGQUIT'), exited);
    await until(() => {
      if (server.exitCode !== null) throw new Error(`postgres ended: ${output}`);
      return query('select').catch(() => false);
    });
  }

  beforeAll(async () => {
    [port] = await freePorts(1);
    if (user) chownSync(folder, user.uid, user.gid);
    writeFileSync(join(folder, 'password'), PASSWORD);
    const flags = [
      '-D',
      data,
      '-U',
      'admin',
      '--pwfile=password',
      '-A',
      'md5',
      '-E',
      'UTF8',
      '--no-locale',
      '-N',
    ];
    execFileSync(join(bin, 'initdb'), flags, { ...user, cwd: folder });
    const certificate =
      'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=self -keyout server.key -out server.crt';
    execFileSync('openssl', certificate.split(' '), { ...user, cwd: data, stdio: 'pipe' });
    await start();
    await query(`set password_encryption = md5; create role shortarc login password '${PASSWORD}'`);
  });
  afterAll(async () => {
    await halt?.();
    rmSync(folder, { recursive: true, force: true });
  });

  return {
    start,
    query,
    /** An immediate shutdown: nothing is written out, and the next start replays the log. */
    crash: () => halt!(),
    /** The URL of a new, empty database, for a role that owns it and may do nothing else. */
    async createDatabase() {
      const name = `store${++databases}`;
      await query(`create database ${name} owner shortarc`);
      return urlOf(name);
    },
  };
}
