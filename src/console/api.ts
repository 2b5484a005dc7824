/** Calls to the REST API. Paths are relative, so the console also works under a proxy's prefix. */
import type { ErrorCode } from '../support/errors.js';

const TOKEN_KEY = 'shortarc-token';
/** A poll that takes longer counts as unanswered, so that a service that hangs does not look healthy. */
const POLL_TIMEOUT_MS = 5000;
/** Long enough for a browser to have taken a download over. */
const RELEASE_MS = 60_000;
const NO_ANSWER = 'the service does not answer';

class Refusal extends Error {
  constructor(
    message: string,
    readonly code?: ErrorCode,
  ) {
    super(message);
  }
}

export function isRefusal(error: unknown, ...codes: ErrorCode[]): boolean {
  return error instanceof Refusal && codes.some((code) => code === error.code);
}

/** The service was not reached, or cannot reach its store. Asking again later may work. */
export function isOutage(error: unknown): boolean {
  return (
    error instanceof Refusal && (!error.code || isRefusal(error, 'database-unavailable', 'shutting-down'))
  );
}

/** The token lasts as long as the tab. It is no cookie, so no other site can have it sent. */
export const token = {
  get: (): string | null => sessionStorage.getItem(TOKEN_KEY),
  set: (secret: string): void => sessionStorage.setItem(TOKEN_KEY, secret),
  forget: (): void => sessionStorage.removeItem(TOKEN_KEY),
};

interface Call {
  method?: 'GET' | 'POST' | 'DELETE';
  body?: FormData | object;
  /** 0 waits for as long as it takes. */
  timeoutMs?: number;
  onUpload?: (sentBytes: number, totalBytes: number) => void;
  responseType?: 'blob' | 'document';
}

/** Not `fetch`, which cannot tell how far an upload has come. */
export function call<Answer extends Blob | Document = Blob>(
  path: string,
  { method = 'GET', body, timeoutMs = 60_000, onUpload, responseType = 'blob' }: Call = {},
): Promise<Answer> {
  const request = new XMLHttpRequest();
  request.open(method, path);
  request.responseType = responseType;
  request.timeout = timeoutMs;
  const secret = token.get();
  if (secret) request.setRequestHeader('Authorization', `Bearer ${secret}`);
  if (onUpload) request.upload.addEventListener('progress', ({ loaded, total }) => onUpload(loaded, total));
  return new Promise((resolve, reject) => {
    request.addEventListener('loadend', () => {
      const { status, response } = request;
      if (status === 0) reject(new Refusal(NO_ANSWER));
      else if (status < 300) resolve(response as Answer);
      else void refusalOf(status, response as Blob).then(reject);
    });
    const isJson = body !== undefined && !(body instanceof FormData);
    request.send(isJson ? new Blob([JSON.stringify(body)], { type: 'application/json' }) : body);
  });
}

export async function callJson<T>(path: string, options?: Call): Promise<T> {
  return parse(await call(path, options));
}

export function poll<T>(path: string): Promise<T> {
  return callJson(path, { timeoutMs: POLL_TIMEOUT_MS });
}

export function post<T>(path: string, body: object = {}, timeoutMs?: number): Promise<T> {
  return callJson(path, { method: 'POST', body, timeoutMs });
}

export async function callFloats(path: string, count: number): Promise<Float32Array> {
  const values = new Float32Array(await (await call(path)).arrayBuffer());
  if (values.length !== count) throw new Error('the images have changed: open the job again');
  return values;
}

/** A plain link could not carry the token. */
export async function download(path: string, fileName: string): Promise<void> {
  const href = URL.createObjectURL(await call<Blob>(path, { timeoutMs: 0 }));
  Object.assign(document.createElement('a'), { href, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(href), RELEASE_MS);
}

async function refusalOf(status: number, body: Blob): Promise<Refusal> {
  // A proxy on the way answers in its own format.
  const problem = await parse<{ detail?: string; code?: ErrorCode } | null>(body).catch(() => null);
  return new Refusal(problem?.detail ?? `the request failed (HTTP ${status})`, problem?.code);
}

async function parse<T>(body: Blob): Promise<T> {
  return JSON.parse(await body.text()) as T;
}
