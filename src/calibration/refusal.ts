import { ShortarcError } from '../support/errors';

export function refuseInput(cause: string): never {
  throw new ShortarcError('invalid-input', cause);
}
