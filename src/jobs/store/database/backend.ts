import type { Database } from '../tables';

/** The order in which reconstructors get their jobs. Both calls take the transaction that moves the job. */
export interface Queue {
  add(db: Database, jobId: string): Promise<void>;
  /** The job that has waited longest. It may have been cancelled since. */
  take(db: Database): Promise<string | undefined>;
}

/** An open job store, at its present version. */
export interface Backend {
  db: Database;
  queue: Queue;
  /** Other processes may be using it too. */
  shared: boolean;
}
