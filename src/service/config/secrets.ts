import { readFile } from 'node:fs/promises';
import type { Token } from '../../http/access';
import { messageOf } from '../../support/errors';
import { type Config, refuse } from './schema';

/** RFC 6750's characters, and too many of them to guess. */
const SECRET = /^[\w.~+/-]{16,}=*$/;

export async function readTokens(configured: Config['http']['tokens']): Promise<Token[]> {
  const tokens: Token[] = [];
  for (const { name, scopes, secret: inline, secretFile, secretEnv } of configured) {
    const fail = (cause: string): never => refuse(`the token "${name}": ${cause}`);
    const secret = await readSecret(inline, secretFile, secretEnv, fail);
    if (!SECRET.test(secret))
      fail('its secret must be 16 or more letters, digits or -._~+/ (try: openssl rand -hex 32)');
    if (tokens.some((token) => token.secret === secret)) fail('another token has the same secret');
    tokens.push({ name, scopes, secret });
  }
  return tokens;
}

/** It holds a password, so no message quotes it. */
export async function readDatabaseUrl(database: Config['database']): Promise<string | undefined> {
  if (!database) return undefined;
  const fail = (cause: string): never => refuse(`database: ${cause}`);
  const url = await readSecret(database.url, database.urlFile, database.urlEnv, fail);
  // With a bare one of these characters, part of a password would be taken for the host, and be shown.
  if (!/^postgres(ql)?:\/\/([^/?#@]*@)?[^@]*$/.test(url))
    fail('the URL must be postgresql://USER:PASSWORD@HOST/NAME, with any of @/?# in a part percent-encoded');
  return url;
}

async function readSecret(
  inline: string | undefined,
  file: string | undefined,
  variable: string | undefined,
  fail: (cause: string) => never,
): Promise<string> {
  const text = file
    ? await readFile(file, 'utf8').catch((error: unknown) => fail(messageOf(error)))
    : variable
      ? (process.env[variable] ?? fail(`the environment variable ${variable} is not set`))
      : inline;
  return text?.trim() ?? '';
}
