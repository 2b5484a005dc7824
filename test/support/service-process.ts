import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { PACKAGE_ROOT } from '../../src/support/product';
import { scratch } from './scratch';
import { afterTest, until } from './site';

export function configFile(config: object) {
  const path = join(scratch(), 'shortarc.json');
  writeFileSync(path, JSON.stringify(config));
  return path;
}

/** The built `shortarc serve`, with its log parsed as it comes. */
export function serve(...flags: string[]) {
  const child = spawn(process.execPath, [join(PACKAGE_ROOT, 'dist/cli/main.js'), 'serve', ...flags], {
    env: process.env,
  });
  const log: Record<string, string & number>[] = [];
  let errors = '';
  createInterface(child.stdout).on('line', (line) => line.endsWith('}') && log.push(JSON.parse(line)));
  child.stderr.on('data', (chunk) => (errors += chunk));
  const exited = once(child, 'exit').then(([code]) => code as number | null);
  const kill = () => (child.kill('SIGKILL'), exited);
  afterTest(kill);
  const logged = (message: RegExp) =>
    until(() => {
      const line = log.find(({ msg }) => message.test(msg));
      if (!line && child.exitCode !== null) throw new Error(`serve ended early: ${errors}`);
      return line;
    });
  return { child, log, exited, kill, logged, errors: () => errors };
}

/** A process that nobody has reaped yet is as dead as one that is gone. */
export function isAlive(pid: number) {
  try {
    return !execFileSync('ps', ['-o', 'stat=', '-p', String(pid)], { encoding: 'utf8' }).includes('Z');
  } catch (error) {
    if ((error as { status?: number }).status === 1) return false;
    throw error;
  }
}
