import { ShortarcError } from '../support/errors';

export function refuseScan(cause: string): never {
  throw new ShortarcError('invalid-scan', `scan description: ${cause}`);
}
