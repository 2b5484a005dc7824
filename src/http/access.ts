import { createHash, timingSafeEqual } from 'node:crypto';
import { BlockList, isIP } from 'node:net';
import type { Request, RequestHandler, Response } from 'express';
import type { Logger } from 'pino';
import type { Actor } from '../jobs/store/audit';
import { ShortarcError } from '../support/errors';

export const SCOPES = ['submit', 'read', 'manage', 'metrics'] as const;
export type Scope = (typeof SCOPES)[number];

export interface Token {
  /** Stands for the token's holder in the audit log. */
  name: string;
  secret: string;
  scopes: readonly Scope[];
}

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

export function isLoopback(host: string): boolean {
  const family = isIP(host);
  return family === 0 ? host === 'localhost' : LOOPBACK.check(host, family === 4 ? 'ipv4' : 'ipv6');
}

/** Lets a request through if its token has `scope`. With no tokens configured, every local caller has. */
export function requireScope(tokens: readonly Token[], scope: Scope, log: Logger): RequestHandler {
  return (request, response, next) => {
    const address = request.socket.remoteAddress;
    const token = tokens.length === 0 ? { name: 'local', scopes: SCOPES } : tokenOf(request, tokens);
    if (!token?.scopes.includes(scope)) {
      log.warn({ address, token: token?.name, scope }, 'request denied');
      throw token
        ? new ShortarcError('forbidden', `this token lacks the scope "${scope}"`)
        : new ShortarcError('unauthorized', 'send a valid token as "Authorization: Bearer TOKEN"');
    }
    response.locals.actor = { name: token.name, address } satisfies Actor;
    response.locals.scopes = token.scopes;
    next();
  };
}

export function scopesOf(response: Response): readonly Scope[] {
  return response.locals.scopes as readonly Scope[];
}

export function actorOf(response: Response): Actor {
  return response.locals.actor as Actor;
}

/**
 * Without tokens, a web page open on this machine could call us: by a form, which needs no preflight,
 * or under its own name after pointing that name at 127.0.0.1. Browsers give both away in these headers.
 */
export const refuseOtherSites: RequestHandler = (request, _response, next) => {
  const { host = '', origin, 'sec-fetch-site': site = 'none' } = request.headers;
  const own = URL.parse(`${request.protocol}://${host}`);
  if (!own || !isLoopback(own.hostname.replace(/^\[(.*)\]$/, '$1'))) {
    throw new ShortarcError(
      'forbidden',
      'without a token, the Host header must be localhost or a loopback address',
    );
  }
  if ((origin !== undefined && origin !== own.origin) || (site !== 'none' && site !== 'same-origin')) {
    throw new ShortarcError('forbidden', 'without a token, requests from other web sites are refused');
  }
  next();
};

function tokenOf(request: Request, tokens: readonly Token[]): Token | undefined {
  const offered = digest(/^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? '');
  return tokens.find(({ secret }) => timingSafeEqual(offered, digest(secret)));
}

function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
