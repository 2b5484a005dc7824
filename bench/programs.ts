// Runs Shortarc and the peers as processes of their own, so that each has its own peak memory.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { threadCount } from '../dist/engines/threads';

export interface Run {
  seconds: number;
  peakMb: number;
  output: string;
}

export type Argument = string | number;

/** What operators.ts and the peers time. */
export const OPERATORS = ['project', 'adjoint'] as const;

/** The Python programs stay with the source when this file is compiled. */
const SOURCE = path.join(__dirname, '..', 'bench');
const PACKAGES = ['astra-toolbox==2.5.0', 'itk-rtk==2.7.0.post1'];
const venv = path.join(process.env.XDG_CACHE_HOME ?? path.join(os.homedir(), '.cache'), 'shortarc', 'bench');
export const threads = String(threadCount());
const env = { ...process.env, OMP_NUM_THREADS: threads, ITK_GLOBAL_DEFAULT_NUMBER_OF_THREADS: threads };

export function measure(...command: Argument[]): Run {
  const args = [path.join(SOURCE, 'measure.py'), ...command.map(String)];
  return JSON.parse(execFileSync('python3', args, { env, encoding: 'utf8', maxBuffer: Infinity }));
}

export function fastestOf<Result extends Run>(repeats: number, run: () => Result): Result {
  return Array.from({ length: repeats }, run).sort((a, b) => a.seconds - b.seconds)[0];
}

function peerPython(): string {
  const stamp = path.join(venv, 'installed');
  if (!fs.existsSync(stamp) || fs.readFileSync(stamp, 'utf8') !== PACKAGES.join()) {
    execFileSync('python3', ['-m', 'venv', venv]);
    execFileSync(path.join(venv, 'bin', 'pip'), ['install', '--quiet', ...PACKAGES]);
    fs.writeFileSync(stamp, PACKAGES.join());
  }
  return path.join(venv, 'bin', 'python');
}

export const peer = (name: string, ...args: Argument[]): Run =>
  measure(peerPython(), path.join(SOURCE, 'peers', `${name}.py`), ...args);
export const operators = (folder: string): Run =>
  measure(process.execPath, path.join(__dirname, 'operators.js'), folder);
export const CLI = path.join(__dirname, '..', 'dist', 'cli', 'main.js');
export const shortarc = (...args: Argument[]): Run => measure(process.execPath, CLI, ...args);
