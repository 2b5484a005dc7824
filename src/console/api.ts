/** Calls to the REST API. Paths are relative, so the console also works under a proxy's prefix. */
import type { ErrorCode } from '../support/errors.js';

const TOKEN_KEY = 'shortarc-token';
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

/** The token lasts as long as the tab. It is no cookie, so no other site can have it sent. */
export const token = {
  get: (): string | null => sessionStorage.getItem(TOKEN_KEY),
  set: (secret: string): void => sessionStorage.setItem(TOKEN_KEY, secret),
  forget: (): void => sessionStorage.removeItem(TOKEN_KEY),
};

interface Call {
  method?: 'GET' | 'POST';
  body?: FormData | object;
  /** 0 waits for as long as it takes. */
  timeoutMs?: number;
  onUpload?: (fraction: number) => void;
}

/** Not `fetch`, which cannot tell how far an upload has come. */
export function call(
  path: string,
  { method = 'GET', body, timeoutMs = 60_000, onUpload }: Call = {},
): Promise<Blob> {
  const request = new XMLHttpRequest();
  request.open(method, path);
  request.responseType = 'blob';
  request.timeout = timeoutMs;
  const secret = token.get();
  if (secret) request.setRequestHeader('Authorization', `Bearer ${secret}`);
  if (onUpload) request.upload.addEventListener('progress', ({ loaded, total }) => onUpload(loaded / total));
  return new Promise((resolve, reject) => {
    request.addEventListener('loadend', () => {
      const { status, response } = request;
      if (status === 0) reject(new Refusal(NO_ANSWER));
      else if (status < 300) resolve(response as Blob);
      else void refusalOf(status, response as Blob).then(reject);
    });
    const isJson = body !== undefined && !(body instanceof FormData);
    request.send(isJson ? new Blob([JSON.stringify(body)], { type: 'application/json' }) : body);
  });
}

export async function callJson<T>(path: string, options?: Call): Promise<T> {
  return parse(await call(path, options));
}

async function refusalOf(status: number, body: Blob): Promise<Refusal> {
  // A proxy on the way answers in its own format.
  const problem = await parse<{ detail?: string; code?: ErrorCode } | null>(body).catch(() => null);
  return new Refusal(problem?.detail ?? `${NO_ANSWER} (HTTP ${status})`, problem?.code);
}

async function parse<T>(body: Blob): Promise<T> {
  return JSON.parse(await body.text()) as T;
}
