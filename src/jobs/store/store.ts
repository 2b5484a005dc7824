import { setImmediate } from 'node:timers/promises';
import type { Insertable } from 'kysely';
import { ShortarcError } from '../../support/errors';
import type { Backend, Queue } from './database/backend';
import { asFailure } from '../failure';
import { newId } from '../ids';
import type { Settings } from '../settings';
import type { Spool } from '../spool/spool';
import { saveManifest } from './journal';
import {
  BACKLOG_STATES,
  type Database,
  type InstanceRow,
  type Job,
  type JobChanges,
  type JobState,
  type Tables,
} from './tables';

const SENDER_SHARE = 0.8;
/** A statement takes a bounded number of values. */
export const ROWS_PER_INSERT = 1000;

/** Where a job may go from each state. */
export const TRANSITIONS: Record<JobState, readonly JobState[]> = {
  receiving: ['queued', 'failed'],
  pulling: ['queued', 'failed'],
  queued: ['running', 'receiving', 'failed'],
  running: ['held', 'delivering', 'done', 'queued', 'receiving', 'failed'],
  held: ['delivering', 'done', 'queued', 'failed'],
  delivering: ['done', 'queued', 'failed'],
  done: ['delivering', 'queued', 'failed'],
  failed: ['receiving', 'pulling', 'queued', 'held', 'delivering', 'done', 'failed'],
};

export type NewJob = Omit<Insertable<Tables['jobs']>, 'id' | 'created_at' | 'received_at' | 'changed_at'>;

/** `before` is absent for a new job. */
export interface Move {
  before?: Job;
  after: Job;
  /** What lay behind an unexpected failure. */
  cause?: unknown;
}

/** Every change of state happens in one transaction that holds the job's row. */
export class JobStore {
  readonly db: Database;
  readonly queue: Queue;

  constructor(
    private readonly backend: Backend,
    private readonly spool: Spool,
    private readonly onCommitted: (move: Move) => void,
  ) {
    [this.db, this.queue] = [backend.db, backend.queue];
  }

  async find(id: string): Promise<Job | undefined> {
    return this.db.selectFrom('jobs').selectAll().where('id', '=', id).executeTakeFirst();
  }

  async get(id: string): Promise<Job> {
    return (await this.find(id)) ?? noSuchJob();
  }

  /**
   * `work` must reach the database through its argument alone: SQLite has one connection. On a full disk it is
   * run again in room taken from the ballast, unless it brings in files.
   */
  async change<T>(work: (change: Change) => Promise<T>): Promise<T> {
    for (;;) {
      await setImmediate();
      let change: Change | undefined;
      try {
        const result = await this.db.transaction().execute(async (db) => {
          const outcome = await work((change = new Change(db, this.backend, this.spool)));
          await change.saveManifests();
          return outcome;
        });
        change?.moves.forEach(this.onCommitted);
        return result;
      } catch (error) {
        const wantsRoom = asFailure(error).code === 'disk-full' && !change?.bringsFiles;
        if (!wantsRoom || !(await this.spool.ballast.shed())) throw error;
      }
    }
  }

  /** Changes a job that a caller has named. */
  changeJob<T>(id: string, work: (change: Change, job: Job) => Promise<T>): Promise<T> {
    return this.change(async (change) => work(change, (await change.lock('id', id)) ?? noSuchJob()));
  }

  /** Changes a job only if it still has the state and the claim that `seen` had. */
  async changeIfUnmoved<T>(
    seen: Job,
    work: (change: Change, job: Job) => Promise<T>,
  ): Promise<T | undefined> {
    return this.change(async (change) => {
      const job = await change.lock('id', seen.id);
      return job?.state === seen.state && job.claim === seen.claim ? work(change, job) : undefined;
    });
  }
}

export class Change {
  readonly moves: Move[] = [];
  bringsFiles = false;
  /** The jobs whose manifests are due, and whether the change must fail without that one. */
  private readonly due = new Map<string, boolean>();
  private readonly created = new Set<string>();

  constructor(
    readonly db: Database,
    private readonly backend: Backend,
    private readonly spool: Spool,
  ) {}

  /** Keeps other gateways off the exposures of one scan. Call it before locking any of their jobs. */
  takeTurn(scanKey: string): Promise<void> {
    return this.backend.takeTurn(this.db, scanKey);
  }

  /** An update that alters nothing is the row lock that every dialect has. */
  async lock(column: 'id' | 'scan_key', value: string): Promise<Job | undefined> {
    return this.db
      .updateTable('jobs')
      .set((row) => ({ views: row.ref('views') }))
      .where(column, '=', value)
      .returningAll()
      .executeTakeFirst();
  }

  /** If another gateway has just made the job of the same scan, that job is returned, locked. */
  async create(values: NewJob): Promise<Job> {
    const [id, now] = [newId(), Date.now()];
    const job = await this.db
      .insertInto('jobs')
      .values({ ...values, id, created_at: now, received_at: now, changed_at: now })
      .onConflict((conflict) =>
        conflict.column('scan_key').doUpdateSet({ scan_key: values.scan_key ?? null }),
      )
      .returningAll()
      .executeTakeFirstOrThrow();
    if (job.id !== id) return job;
    this.moves.push({ after: job });
    this.created.add(id);
    this.due.set(id, true);
    return job;
  }

  /** The files are in place before their rows are committed, so a row never names a file that a crash could lose. */
  async keep(job: Job, files: { path: string; name: string }[]): Promise<void> {
    this.bringsFiles = true;
    if (this.created.has(job.id)) await this.spool.markUnacknowledged(job.id);
    await this.spool.keep(job.id, files);
  }

  /** Has the job's manifest written before the commit. A move does so by itself. */
  journal({ id }: Pick<Job, 'id'>): void {
    this.due.set(id, this.due.get(id) ?? false);
  }

  // A manifest that merely tells of an ending must not stand in its way. The next reconciliation writes it.
  async saveManifests(): Promise<void> {
    for (const [id, isNeeded] of this.due)
      await saveManifest(this.db, this.spool, id, { isNeeded, shared: this.backend.shared });
  }

  async update(job: Job, changes: Omit<JobChanges, 'state'>): Promise<Job> {
    return this.write(job, changes);
  }

  /** Whoever held the job loses it, unless `changes` gives a new claim. */
  async move(before: Job, state: JobState, changes: JobChanges = {}, cause?: unknown): Promise<Job> {
    if (!TRANSITIONS[before.state].includes(state)) {
      throw new ShortarcError('wrong-state', `a job that is ${before.state} cannot become ${state}`);
    }
    const fresh = {
      claim: null,
      error_code: null,
      error_message: null,
      expected_at: null,
      changed_at: Date.now(),
    };
    const done_at = before.done_at ?? (state === 'done' ? fresh.changed_at : null);
    const after = await this.write(before, { ...fresh, done_at, ...changes, state });
    if (state === 'queued') await this.backend.queue.add(this.db, after);
    // A store that forgot a result would make a second series. One that forgot a start loses nothing.
    if (changes.result) this.due.set(after.id, true);
    else if (state !== 'running') this.journal(after);
    this.moves.push({ before, after, cause });
    return after;
  }

  /** Its files are kept, and so is what each destination already has. */
  async fail(job: Job, { code, message, cause }: ShortarcError): Promise<Job> {
    await this.stopDeliveries(job);
    return this.move(
      job,
      'failed',
      { error_code: code, error_message: message },
      code === 'internal' ? cause : undefined,
    );
  }

  async stopDeliveries(job: Job): Promise<void> {
    await this.db
      .updateTable('deliveries')
      .set({ state: 'failed', claim: null })
      .where('job_id', '=', job.id)
      .where('state', '=', 'pending')
      .execute();
  }

  private async write(job: Job, changes: JobChanges): Promise<Job> {
    return this.db
      .updateTable('jobs')
      .set(changes)
      .where('id', '=', job.id)
      .returningAll()
      .executeTakeFirstOrThrow();
  }
}

export function noSuchJob(): never {
  throw new ShortarcError('not-found', 'there is no job with that id');
}

export function wrongState(cause: string): never {
  throw new ShortarcError('wrong-state', cause);
}

/** The unclaimed job that has been longest in `state`, an urgent one first. */
export async function oldestIn(db: Database, state: JobState): Promise<Job | undefined> {
  const jobs = db.selectFrom('jobs').selectAll().where('state', '=', state).where('claim', 'is', null);
  return jobs.orderBy('urgent', 'desc').orderBy('changed_at').orderBy('id').limit(1).executeTakeFirst();
}

/** With `sender`, that sender's share of the queue must have room too. */
export async function checkQueueRoom(
  db: Database,
  limits: Settings['limits'],
  sender?: string,
): Promise<void> {
  const { queuedJobs, queuedJobsPerSender = Math.max(1, Math.floor(SENDER_SHARE * queuedJobs)) } = limits;
  const counts = await db
    .selectFrom('jobs')
    .select(({ fn }) => ['sender', fn.countAll().as('count')])
    .where('state', 'in', BACKLOG_STATES)
    .groupBy('sender')
    .execute();
  if (counts.reduce((sum, { count }) => sum + Number(count), 0) >= queuedJobs)
    throw new ShortarcError('queue-full', `the queue is full, with ${queuedJobs} jobs`);
  if (Number(counts.find((row) => row.sender === sender)?.count) >= queuedJobsPerSender)
    throw new ShortarcError(
      'queue-full',
      `this sender has its share of the queue, ${queuedJobsPerSender} jobs`,
    );
}

export function instancesOf(db: Database, jobId: string): Promise<InstanceRow[]> {
  return db.selectFrom('instances').selectAll().where('job_id', '=', jobId).execute();
}

export async function insertInstances(db: Database, rows: InstanceRow[]): Promise<void> {
  for (let start = 0; start < rows.length; start += ROWS_PER_INSERT)
    await db
      .insertInto('instances')
      .values(rows.slice(start, start + ROWS_PER_INSERT))
      .execute();
}
