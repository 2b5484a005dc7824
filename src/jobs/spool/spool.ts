import { mkdir, open, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { ShortarcError } from '../../support/errors';
import { ownedName } from '../leases/claims';
import { isId, newId } from '../ids';
import { ifLost } from './digests';
import { Ballast, type Space, spaceOf } from './space';

const SPOOL_VERSION = 1;
const PRIVATE_FOLDER = { recursive: true, mode: 0o700 };

/** Puts a file's bytes, or a folder's entries, on the disk itself. */
export async function flush(path: string): Promise<void> {
  const handle = await open(path, 'r');
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}

/** Makes a folder and its parents, each of them durable. */
export async function makeFolder(path: string): Promise<void> {
  const firstMade = await mkdir(path, PRIVATE_FOLDER);
  if (firstMade === undefined) return;
  for (let made = path; made.length >= firstMade.length; made = dirname(made)) await flush(dirname(made));
}

export async function remove(path: string): Promise<void> {
  await rm(path, { recursive: true, force: true, maxRetries: 3 });
}

/** The files of all jobs. Every name in it is an id or a digest of our own making. */
export class Spool {
  readonly incomingDir: string;
  readonly databasePath: string;
  readonly ballast: Ballast;
  private readonly jobsDir: string;

  private constructor(
    readonly root: string,
    readonly reserveBytes: number,
    private readonly processId: string,
  ) {
    this.incomingDir = join(root, 'incoming');
    this.jobsDir = join(root, 'jobs');
    this.databasePath = join(root, 'jobs.sqlite');
    this.ballast = new Ballast(join(root, 'ballast'));
  }

  static async open(folder: string, reserveBytes: number, processId: string): Promise<Spool> {
    const spool = new Spool(resolve(folder), reserveBytes, processId);
    await makeFolder(spool.root);
    await spool.checkVersion();
    await spool.ballast.shedIfFull();
    await makeFolder(spool.incomingDir);
    await makeFolder(spool.jobsDir);
    return spool;
  }

  /** For reading: it makes nothing, and refuses a folder that no service has used. */
  static async existing(folder: string): Promise<Spool> {
    const spool = new Spool(resolve(folder), 0, newId());
    if (!(await readdir(spool.root).catch(ifLost))?.includes('spool-version'))
      throw new ShortarcError('invalid-data-folder', `${spool.root} is not a data folder of Shortarc`);
    await spool.checkVersion();
    return spool;
  }

  /** A fresh path for something that is still arriving. */
  incomingPath(): string {
    return join(this.incomingDir, ownedName(this.processId));
  }

  jobDir(jobId: string): string {
    if (!isId(jobId)) throw new Error('a spool folder is named by a job id');
    return join(this.jobsDir, jobId);
  }

  inputDir(jobId: string): string {
    return join(this.jobDir(jobId), 'input');
  }

  /** Each run writes to a folder of its own, so one that was given up cannot touch the next. */
  outputDir(jobId: string, run: string): string {
    return join(this.jobDir(jobId), `output-${run}`);
  }

  /** There from before a new job's first file until its first manifest: no sender was told that they are kept. */
  unacknowledgedMark(jobId: string): string {
    return join(this.jobDir(jobId), 'unacknowledged');
  }

  async markUnacknowledged(jobId: string): Promise<void> {
    await makeFolder(this.jobDir(jobId));
    await writeFile(this.unacknowledgedMark(jobId), '');
  }

  /** Without what file browsers leave behind. */
  async inputNames(jobId: string): Promise<string[]> {
    const names = (await readdir(this.inputDir(jobId)).catch(ifLost)) ?? [];
    return names.filter((name) => !/^(\.|Thumbs\.db$|desktop\.ini$|@eaDir$)/i.test(name));
  }

  /** Moves files that have been flushed into a job's input, under the given names. */
  async keep(jobId: string, files: { path: string; name: string }[]): Promise<void> {
    const folder = this.inputDir(jobId);
    await makeFolder(folder);
    for (const { path, name } of files) await rename(path, join(folder, name));
    await flush(folder);
  }

  async outputDirs(jobId: string): Promise<string[]> {
    const names = (await readdir(this.jobDir(jobId))).filter((name) => name.startsWith('output-'));
    return names.map((name) => join(this.jobDir(jobId), name));
  }

  async jobIds(): Promise<string[]> {
    return (await readdir(this.jobsDir)).filter(isId);
  }

  incomingNames(): Promise<string[]> {
    return readdir(this.incomingDir);
  }

  async removeIncoming(names: string[]): Promise<void> {
    for (const name of names) await remove(join(this.incomingDir, name));
  }

  space(): Promise<Space> {
    return spaceOf(this.root);
  }

  /** The reserve is left for the results of scans that are already acknowledged. */
  async checkRoom(comingBytes = 0): Promise<void> {
    if ((await this.space()).freeBytes - comingBytes < this.reserveBytes) {
      throw new ShortarcError('disk-full', 'the disk that holds the data folder is nearly full');
    }
  }

  /** By which the job store knows its spool. */
  async readId(): Promise<string | undefined> {
    return (await readdir(this.root)).includes('spool-id') ? this.readMarker('spool-id') : undefined;
  }

  async makeId(): Promise<string> {
    const id = newId();
    await this.writeMarker('spool-id', id);
    return id;
  }

  private async readMarker(name: string): Promise<string> {
    return (await readFile(join(this.root, name), 'utf8')).trim();
  }

  // Several processes may be starting on one new volume.
  private async writeMarker(name: string, text: string): Promise<void> {
    const draft = join(this.root, `${name}.${this.processId}`);
    await writeFile(draft, `${text}\n`, { flush: true });
    await rename(draft, join(this.root, name));
    await flush(this.root);
  }

  private async checkVersion(): Promise<void> {
    const entries = await readdir(this.root);
    if (!entries.includes('spool-version')) {
      // We clear these two folders of whatever we do not know, so they must be ours.
      if (entries.includes('incoming') || entries.includes('jobs')) {
        throw new ShortarcError(
          'invalid-data-folder',
          `${this.root} has a jobs or incoming folder that is not ours`,
        );
      }
      return this.writeMarker('spool-version', String(SPOOL_VERSION));
    }
    const found = await this.readMarker('spool-version');
    if (found !== String(SPOOL_VERSION)) {
      throw new ShortarcError(
        'invalid-data-folder',
        `the spool in ${this.root} has version ${found.slice(0, 20)}, and this release reads version ${SPOOL_VERSION}`,
      );
    }
  }
}
