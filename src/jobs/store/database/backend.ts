import type { Database, Job } from '../tables';

/** The order in which reconstructors get their jobs. Both calls take the transaction that moves the job. */
export interface Queue {
  add(db: Database, job: Pick<Job, 'id' | 'urgent'>): Promise<void>;
  /** The job that has waited longest, an urgent one first. It may have been cancelled since. */
  take(db: Database): Promise<string | undefined>;
}

/** An open job store, at its present version. */
export interface Backend {
  db: Database;
  queue: Queue;
  /** Other processes may be using it too. */
  shared: boolean;
  /** Where a store that a crash had left damaged was moved to, if this one takes its place. */
  setAside?: string;
  /** Waits until no other transaction has the key, and has it until this one ends. */
  takeTurn(db: Database, key: string): Promise<void>;
  /** Reads the whole store, where nobody else looks after it. Resolves with the damage, if there is any. */
  findDamage?(signal: AbortSignal): Promise<string | undefined>;
  /** Set by the job system, to hear of damage that a query runs into. */
  onDamage?: (damage: string) => void;
  close(): Promise<void>;
}
