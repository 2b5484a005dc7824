/** What can befall a data folder while its service is down. Each gives false if it found nothing to harm. */
import {
  copyFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { flipBit } from '../../support/jobs';

/** `pick` is any whole number. */
export type Harm = (dataDir: string, pick: number) => boolean;

const LATEST_JOBS = 60;

/** Harms one file of one of the latest jobs that are in these states. */
const toFile =
  (states: string[], name: RegExp, harm: (path: string) => void): Harm =>
  (dataDir, pick) => {
    const jobsDir = join(dataDir, 'jobs');
    const paths = (existsSync(jobsDir) ? readdirSync(jobsDir).sort().slice(-LATEST_JOBS) : []).flatMap(
      (id) => {
        const manifest = join(jobsDir, id, 'job.json');
        const state = existsSync(manifest) && /"state":"(\w+)"/.exec(readFileSync(manifest, 'utf8'))?.[1];
        const files = states.includes(state || '')
          ? readdirSync(join(jobsDir, id), { recursive: true, encoding: 'utf8' })
          : [];
        return files.filter((file) => name.test(file)).map((file) => join(jobsDir, id, file));
      },
    );
    const path = paths[pick % paths.length];
    if (!path || statSync(path).size === 0) return false;
    harm(path);
    return true;
  };

const [UNMADE, VIEW, SLICE] = [['queued', 'running'], /^input\/./, /CT\d+\.dcm$/];

export const FILE_HARMS: Record<string, Harm> = {
  'flipped view': toFile(UNMADE, VIEW, flipBit),
  'cut view': toFile(UNMADE, VIEW, (path) => truncateSync(path, 200)),
  'lost view': toFile(UNMADE, VIEW, rmSync),
  'flipped slice': toFile(['delivering'], SLICE, flipBit),
  'lost slice': toFile(['delivering'], SLICE, rmSync),
  '.DS_Store': toFile(['delivering'], SLICE, (path) => writeFileSync(join(path, '..', '.DS_Store'), 'x')),
};

const toStore =
  (suffix: string, harm: (path: string, bytes: number, pick: number) => void): Harm =>
  (dataDir, pick) => {
    const path = join(dataDir, `jobs.sqlite${suffix}`);
    const bytes = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
    if (bytes > PAGE_BYTES) harm(path, bytes, pick);
    return bytes > PAGE_BYTES;
  };
const PAGE_BYTES = 4096;

/** `backup` is a place for an earlier copy of the store. */
export const storeHarms = (backup: string): Record<string, Harm> => ({
  'lost log': toStore('-wal', (path) => rmSync(path)),
  'flipped log': toStore('-wal', (path, bytes, pick) => flipBit(path, pick % bytes)),
  'zeroed page': toStore('', (path, bytes, pick) => {
    const start = PAGE_BYTES * (pick % (bytes / PAGE_BYTES));
    writeFileSync(path, readFileSync(path).fill(0, start, start + PAGE_BYTES), { flag: 'r+' });
  }),
  'older store': (dataDir) => {
    const path = join(dataDir, 'jobs.sqlite');
    if (!existsSync(backup)) return false;
    for (const suffix of ['-wal', '-shm']) rmSync(path + suffix, { force: true });
    copyFileSync(backup, path);
    return true;
  },
});

/** While the service runs. */
export function backUpStore(dataDir: string, backup: string) {
  const store = new Sqlite(join(dataDir, 'jobs.sqlite'), { readonly: true, timeout: 5000 });
  rmSync(backup, { force: true });
  store.prepare('vacuum into ?').run(backup);
  store.close();
}
