/** Every way a request can fail, by stable code. Programs may match on the code, never on the message. */
export const ERROR_CODES = {
  'invalid-scan': 'The scan description is incomplete or contradicts itself',
  'invalid-input': 'A file is damaged or is not what it should be',
  'unsupported-input': 'A file is valid but holds something that cannot be reconstructed',
  'incomplete-series': 'Views of the series are missing',
  'mixed-series': 'The files belong to more than one patient, study or series',
  'limit-exceeded': 'The input is larger than a stated limit',
  'no-model': 'No model was trained for this scan',
  'invalid-model': 'A model folder is damaged or too new',
  'invalid-calibration': 'A calibration is damaged, too new or for another scanner',
  'invalid-option': 'A command-line option or configuration key is wrong',
  'engine-unavailable': 'The engine cannot run on this machine',
  'database-unavailable': 'The job store cannot be reached, or is damaged',
  'peer-failed': 'A PACS could not be reached, or refused the request',
  'no-match': 'The PACS holds no series of projections that matches the query',
  'invalid-data-folder': 'The data folder is in use, damaged or too new',
  'damaged-files': 'Files of the job are missing or have changed in the data folder',
  'disk-full': 'The disk is nearly full',
  'queue-full': 'Too many jobs are waiting',
  'shutting-down': 'The service is stopping',
  'engine-crashed': 'The reconstructor kept dying on this job',
  'timed-out': 'The job ran for longer than its limit',
  'delivery-failed': 'A destination did not take the series in the time allowed',
  cancelled: 'The job was cancelled',
  rejected: 'The result was rejected in review',
  'invalid-request': 'The request is malformed',
  'unsupported-media-type': 'The request has a content type that this route does not take',
  'method-not-allowed': 'The route does not take this HTTP method',
  unauthorized: 'A valid bearer token is needed',
  forbidden: 'The request is not allowed',
  'not-found': 'There is no such job, slice, peer or route',
  'wrong-state': 'The job is not in a state that allows this',
  expired: 'The files of the job have been deleted',
  internal: 'An unexpected fault, which is in the log',
} as const;

export type ErrorCode = keyof typeof ERROR_CODES;

/** A failure with a known cause. Its message is safe to log: it never holds patient data. */
export class ShortarcError extends Error {
  override readonly name = 'ShortarcError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function refuseInput(cause: string): never {
  throw new ShortarcError('invalid-input', cause);
}
