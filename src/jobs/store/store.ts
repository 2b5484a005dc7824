import { setImmediate } from 'node:timers/promises';
import type { Insertable } from 'kysely';
import { ShortarcError } from '../../support/errors';
import type { Queue } from './database/backend';
import { newId } from '../ids';
import {
  BACKLOG_STATES,
  type Database,
  type Job,
  type JobChanges,
  type JobState,
  type Tables,
} from './tables';

/** Where a job may go from each state. */
export const TRANSITIONS: Record<JobState, readonly JobState[]> = {
  receiving: ['queued', 'failed'],
  pulling: ['queued', 'failed'],
  queued: ['running', 'receiving', 'failed'],
  running: ['delivering', 'done', 'queued', 'receiving', 'failed'],
  delivering: ['done', 'failed'],
  done: ['failed'],
  failed: ['receiving', 'pulling', 'queued', 'delivering', 'done', 'failed'],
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
  constructor(
    readonly db: Database,
    readonly queue: Queue,
    private readonly onCommitted: (move: Move) => void,
  ) {}

  async find(id: string): Promise<Job | undefined> {
    return this.db.selectFrom('jobs').selectAll().where('id', '=', id).executeTakeFirst();
  }

  async get(id: string): Promise<Job> {
    return (await this.find(id)) ?? noSuchJob();
  }

  /** `work` must reach the database through its argument alone: SQLite has one connection. */
  async change<T>(work: (change: Change) => Promise<T>): Promise<T> {
    // SQLite's driver never waits, so a long row of changes would otherwise keep the ports from answering.
    await setImmediate();
    const moves: Move[] = [];
    const result = await this.db.transaction().execute((db) => work(new Change(db, this.queue, moves)));
    moves.forEach(this.onCommitted);
    return result;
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
  constructor(
    readonly db: Database,
    private readonly queue: Queue,
    private readonly moves: Move[],
  ) {}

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
    if (job.id === id) this.moves.push({ after: job });
    return job;
  }

  async update(job: Job, changes: Omit<JobChanges, 'state'>): Promise<Job> {
    return this.write(job, changes);
  }

  /** Whoever held the job loses it, unless `changes` gives a new claim. */
  async move(before: Job, state: JobState, changes: JobChanges = {}, cause?: unknown): Promise<Job> {
    if (!TRANSITIONS[before.state].includes(state)) {
      throw new ShortarcError('wrong-state', `a job that is ${before.state} cannot become ${state}`);
    }
    const fresh = { claim: null, error_code: null, error_message: null, changed_at: Date.now() };
    const after = await this.write(before, { ...fresh, ...changes, state });
    if (state === 'queued') await this.queue.add(this.db, after.id);
    this.moves.push({ before, after, cause });
    return after;
  }

  /** Its files are kept, and so is what each destination already has. */
  async fail(job: Job, { code, message, cause }: ShortarcError): Promise<Job> {
    await this.db
      .updateTable('deliveries')
      .set({ state: 'failed', claim: null })
      .where('job_id', '=', job.id)
      .where('state', '=', 'pending')
      .execute();
    return this.move(
      job,
      'failed',
      { error_code: code, error_message: message },
      code === 'internal' ? cause : undefined,
    );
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

/** The unclaimed job that has been longest in `state`. */
export async function oldestIn(db: Database, state: JobState): Promise<Job | undefined> {
  const jobs = db.selectFrom('jobs').selectAll().where('state', '=', state).where('claim', 'is', null);
  return jobs.orderBy('changed_at').orderBy('id').limit(1).executeTakeFirst();
}

export async function checkQueueRoom(db: Database, limit: number): Promise<void> {
  const { count } = await db
    .selectFrom('jobs')
    .select(({ fn }) => fn.countAll().as('count'))
    .where('state', 'in', BACKLOG_STATES)
    .executeTakeFirstOrThrow();
  if (Number(count) >= limit) throw new ShortarcError('queue-full', `the queue is full, with ${limit} jobs`);
}
