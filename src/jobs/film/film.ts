/** A job's projections as a film. It is made when it is first asked for, and kept in the job's folder. */
import { fork } from 'node:child_process';
import { existsSync } from 'node:fs';
import { readdir, readFile, rename } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { Acquisition } from '../../reconstruct/types';
import { type ErrorCode, ShortarcError } from '../../support/errors';
import { PACKAGE_ROOT } from '../../support/product';
import { reconstructOptionsOf } from '../choices';
import type { Context } from '../context';
import { keyOf } from '../ids';
import { countDamagedInputs } from '../spool/damage';
import { inputOf, keptJob } from '../spool/job-files';
import { flush, makeFolder, remove } from '../spool/spool';
import { instancesOf, wrongState } from '../store/store';
import type { Job } from '../store/tables';
import type { FilmTask } from './frames';

const CHILD_SCRIPT = join(PACKAGE_ROOT, 'dist', 'jobs', 'film', 'film-child.js');
const FILM_VERSION = 1;
export const FILM_FILE = 'film.json';
/** Float32 `[views, rows, columns]`, with NaN where a pixel is masked. */
export const FRAMES_FILE = 'frames.f32';

export interface FilmView {
  columns: number;
  rows: number;
  /** Of the detector: across, then along the axis. */
  sizeMm: [number, number];
  quantity: Acquisition['quantity'];
  /** What a usual frame's values run over. */
  range: [number, number];
  anglesDeg: number[];
  means: number[];
  /** The numbers, from 1, of the views that the corrections leave out. */
  leftOut: number[];
  /** Why no pixel is marked. */
  maskError?: string;
}

export interface FilmOutcome {
  failure?: { code: ErrorCode; message: string };
}

export class Films {
  /** One is made at a time, which bounds the memory. */
  private last: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly context: Context,
    private readonly stop: AbortSignal,
  ) {}

  async of(job: Job): Promise<{ film: FilmView; framesPath: string }> {
    const { spool, settings } = this.context;
    if (job.state === 'receiving') wrongState('the job is still receiving its projections');
    const { calibration, skipCorrections } = reconstructOptionsOf(settings, job);
    const source = { ...(await inputOf(this.context, job)), calibration, skipCorrections };
    const folder = join(spool.jobDir(job.id), `film-${FILM_VERSION}-${keyOf(JSON.stringify(source))}`);
    if (!existsSync(folder)) {
      const made = this.last.then(() => (existsSync(folder) ? undefined : this.make(job, source, folder)));
      this.last = made.catch(() => undefined);
      await made;
    }
    const film = JSON.parse(await readFile(join(folder, FILM_FILE), 'utf8')) as FilmView;
    return { film, framesPath: join(folder, FRAMES_FILE) };
  }

  private async make(job: Job, source: Omit<FilmTask, 'folder'>, folder: string): Promise<void> {
    const { store, spool } = this.context;
    await spool.checkRoom();
    if ((await countDamagedInputs(spool, await instancesOf(store.db, job.id))) > 0)
      throw new ShortarcError('damaged-files', "files of the job's input are missing or damaged");
    const draft = spool.incomingPath();
    try {
      await makeFolder(draft);
      await this.inChild({ ...source, folder: draft });
      for (const name of [FILM_FILE, FRAMES_FILE, '.']) await flush(join(draft, name));
      await keptJob(this.context, job.id);
      for (const name of await readdir(spool.jobDir(job.id)))
        if (name.startsWith('film-') && name !== basename(folder))
          await remove(join(spool.jobDir(job.id), name));
      await rename(draft, folder).catch((error: unknown) => {
        // Another gateway may have been quicker.
        if (!existsSync(folder)) throw error;
      });
    } finally {
      await remove(draft);
    }
  }

  private inChild(task: FilmTask): Promise<void> {
    const child = fork(CHILD_SCRIPT, {
      env: process.env,
      execArgv: [],
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
      signal: this.stop,
      timeout: this.context.settings.limits.jobSeconds * 1000,
      killSignal: 'SIGKILL',
    });
    return new Promise((resolve, reject) => {
      const fail = (cause: unknown): void =>
        reject(
          this.stop.aborted
            ? new ShortarcError('shutting-down', 'the service is stopping')
            : new Error(`the film could not be made: ${String(cause)}`),
        );
      child.on('message', ({ failure }: FilmOutcome) =>
        failure ? reject(new ShortarcError(failure.code, failure.message)) : resolve(),
      );
      child.on('error', fail).on('close', (code, signal) => fail(signal ?? `exit code ${code}`));
      child.send(task);
    });
  }
}
