import type { ErrorRequestHandler, Request } from 'express';
import type { Logger } from 'pino';
import { asFailure } from '../jobs/failure';
import { ERROR_CODES, type ErrorCode, ShortarcError } from '../support/errors';

const RETRY_AFTER_SECONDS = 30;
const LINGER_MS = 5000;

/** Any other code means that the request was understood and its content refused: 422. */
const STATUSES: Partial<Record<ErrorCode, number>> = {
  'invalid-request': 400,
  unauthorized: 401,
  forbidden: 403,
  'not-found': 404,
  'method-not-allowed': 405,
  'wrong-state': 409,
  expired: 410,
  'limit-exceeded': 413,
  'unsupported-media-type': 415,
  internal: 500,
  'queue-full': 503,
  'shutting-down': 503,
  'engine-unavailable': 503,
  'database-unavailable': 503,
  'damaged-files': 503,
  'disk-full': 507,
};

/** Answers every error with an RFC 9457 problem document. */
export function problemHandler(log: Logger): ErrorRequestHandler {
  // Express knows an error handler by its four parameters.
  // eslint-disable-next-line @typescript-eslint/no-unused-vars
  return (error: unknown, request, response, _next) => {
    const { code, message, cause } = fromRouter(error) ?? asFailure(error);
    const callerLeft = request.socket.destroyed;
    if (code === 'internal' && !callerLeft) log.error({ err: cause }, 'a request failed');
    if (response.headersSent || callerLeft) return void response.destroy();

    const status = STATUSES[code] ?? 422;
    if (status === 401) response.set('WWW-Authenticate', 'Bearer');
    if (status > 500) response.set('Retry-After', String(RETRY_AFTER_SECONDS));
    discardBody(request);
    response
      .status(status)
      .type('application/problem+json')
      .json({ type: `urn:shortarc:error:${code}`, title: ERROR_CODES[code], status, detail: message, code });
  };
}

function fromRouter(error: unknown): ShortarcError | undefined {
  const isBadUrl = (error as Error | undefined)?.name === 'URIError';
  return isBadUrl ? new ShortarcError('invalid-request', 'the URL is badly encoded') : undefined;
}

// Closing on a caller that is still sending would reset the connection before it had read the answer.
function discardBody(request: Request): void {
  if (request.complete) return;
  request.resume();
  setTimeout(() => request.complete || request.socket.destroy(), LINGER_MS).unref();
}
