import { ShortarcError } from '../support/errors';

/** The database cannot serve for now. A write that met this may or may not have been committed. */
export class DatabaseOutage extends Error {
  override readonly name = 'DatabaseOutage';

  constructor(readonly reason: string) {
    super(`the database is unavailable: ${reason}`);
  }
}

/** Gives any error a code, and a message that is safe to show. The original stays as the cause. */
export function asFailure(error: unknown): ShortarcError {
  if (error instanceof ShortarcError) return error;
  if (error instanceof DatabaseOutage)
    return new ShortarcError('database-unavailable', 'the database is unavailable: try again later', {
      cause: error,
    });
  if (isStoreDamage(error))
    return new ShortarcError('database-unavailable', 'the job store is damaged', { cause: error });
  return /^(ENOSPC|EDQUOT|SQLITE_FULL|SQLITE_IOERR_SHMSIZE)$/.test(codeOf(error))
    ? new ShortarcError('disk-full', 'the disk that holds the data folder is full', { cause: error })
    : new ShortarcError('internal', "an unexpected fault: see the service's log", { cause: error });
}

export function isStoreDamage(error: unknown): boolean {
  return /^SQLITE_(CORRUPT|NOTADB)/.test(codeOf(error));
}

export function codeOf(error: unknown): string {
  return String((error as { code?: unknown } | undefined)?.code);
}
