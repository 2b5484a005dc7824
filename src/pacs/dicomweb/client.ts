import { readFile } from 'node:fs/promises';
import {
  Agent,
  type IncomingMessage,
  type OutgoingHttpHeaders,
  request as plainRequest,
  STATUS_CODES,
} from 'node:http';
import { Agent as SecureAgent, request as secureRequest } from 'node:https';
import type { z } from 'zod';
import { messageOf, ShortarcError } from '../../support/errors';
import { checkLimit } from '../../support/limits';
import type { DicomwebPeer } from '../peer';
import { clientTlsOptions } from '../tls';
import type { CallOptions } from '../types';

export const JSON_TYPE = 'application/dicom+json';
const MAX_JSON_BYTES = 2 ** 23;

export interface Answer {
  status: number;
  contentType?: string;
  /** Every Warning header, joined. */
  warning?: string;
  body: AsyncIterable<Uint8Array>;
}

/** GET, or POST when there is a body. A redirect is not followed: it would lead off the configured peer. */
export type Ask = (path: string, headers: OutgoingHttpHeaders, body?: Uint8Array) => Promise<Answer>;

/** Lends `work` a connection to the peer, and closes it after. */
export async function withClient<Result>(
  peer: DicomwebPeer,
  { signal }: CallOptions,
  work: (ask: Ask) => Promise<Result>,
): Promise<Result> {
  const root = new URL(peer.url);
  const secure = root.protocol === 'https:';
  const credentials = peer.authorizationFile
    ? { authorization: await readAuthorization(peer.authorizationFile) }
    : {};
  const agent = secure
    ? new SecureAgent({
        keepAlive: true,
        ...(await clientTlsOptions(peer.tls ?? {}, root.hostname.replace(/[[\]]/g, ''))),
      })
    : new Agent({ keepAlive: true });

  const ask: Ask = (path, headers, body) =>
    new Promise((resolve, reject) => {
      let response: IncomingMessage | undefined;
      const request = (secure ? secureRequest : plainRequest)(root.href.replace(/\/*$/, path), {
        method: body ? 'POST' : 'GET',
        headers: { ...headers, ...credentials },
        timeout: peer.timeoutSeconds * 1000,
        agent,
        signal,
      });
      request.on('timeout', () =>
        (response ?? request).destroy(new Error(`timed out after ${peer.timeoutSeconds} s`)),
      );
      request.on('error', (error) => reject(connectionFailure(error)));
      request.on('response', (received) => {
        response = received;
        resolve({
          status: received.statusCode ?? 0,
          contentType: received.headers['content-type'],
          warning: received.headers.warning,
          body: bodyOf(received),
        });
      });
      request.end(body);
    });

  try {
    return await work(ask);
  } finally {
    agent.destroy();
  }
}

export function refusal(service: string, { status }: Answer): ShortarcError {
  return new ShortarcError(
    'peer-failed',
    `the peer answered ${service} with HTTP ${status} ${STATUS_CODES[status] ?? ''}`.trim(),
  );
}

/** Nothing when the body is not JSON of that shape. */
export async function readJson<Content>(
  { body }: Answer,
  schema: z.ZodType<Content>,
): Promise<Content | undefined> {
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of body) {
    checkLimit('bytes of a DICOMweb answer', (bytes += chunk.length), MAX_JSON_BYTES);
    chunks.push(chunk);
  }
  try {
    return schema.parse(JSON.parse(Buffer.concat(chunks).toString()));
  } catch {
    return undefined;
  }
}

async function* bodyOf(response: IncomingMessage): AsyncGenerator<Uint8Array> {
  try {
    yield* response;
  } catch (error) {
    throw connectionFailure(error);
  }
}

function connectionFailure(error: unknown): ShortarcError {
  return new ShortarcError('peer-failed', `the connection failed: ${messageOf(error).trim()}`);
}

async function readAuthorization(path: string): Promise<string> {
  const value = (await readFile(path, 'utf8').catch(() => '')).trim();
  if (/^\S+ [\x20-\x7e]+$/.test(value)) return value;
  throw new ShortarcError(
    'invalid-option',
    `${path} must be readable and hold one line, such as "Bearer <token>"`,
  );
}
