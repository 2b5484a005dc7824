import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isIPv6 } from 'node:net';
import { join, resolve } from 'node:path';
import { cacheDir } from '../../support/product';
import { z } from 'zod';
import { ShortarcError } from '../../support/errors';
import { checkLimit } from '../../support/limits';
import { type Identifier, type Level, MAX_MATCHES, QUERY_TAGS } from '../pull/archive';
import { jsonDataSetSchema, matchFromJson } from '../dicom-json';
import type { DimsePeer } from '../peer';
import type { CallOptions, Landing } from '../types';
import { callNative } from './native-process';
import { dcmjsClient, keysOf, type QueryClient } from './query-retrieve';

const PACKAGE = 'dicom-dimse-native';
const QUERY_RETRIEVE_LEVEL_TAG = '00080052';
/** DCMTK keeps `host:port` in 64 bytes. */
const MAX_HOST_LENGTH = 57;

/** The client that the peer's `queryClient` asks for. Throws when that cannot be had. */
export function queryClientOf(peer: DimsePeer, landing: Landing): QueryClient {
  if (peer.queryClient === 'dcmjs-dimse') return dcmjsClient;
  const [modulePath, obstacle] = [locate(), obstacleTo(peer)];
  if (modulePath && !obstacle) return nativeClient(modulePath, landing);
  if (peer.queryClient === 'auto') return dcmjsClient;
  const cause = obstacle ?? 'is not installed: run node scripts/build-dimse-native.js';
  throw new ShortarcError(
    'invalid-option',
    `the queryClient of ${peer.aeTitle} is ${PACKAGE}, which ${cause}`,
  );
}

function obstacleTo({ tls, host }: DimsePeer): string | undefined {
  if (tls) return 'has no TLS';
  if (isIPv6(host)) return 'has no IPv6';
  return host.length > MAX_HOST_LENGTH ? `takes no host name over ${MAX_HOST_LENGTH} characters` : undefined;
}

function nativeClient(modulePath: string, landing: Landing): QueryClient {
  return {
    name: PACKAGE,
    async find(target, level, keys, options) {
      const request = {
        modulePath,
        operation: 'findScu',
        options: parameters(target, level, keys, options),
      } as const;
      const { status, container } = await callNative(request, target, landing, options.signal);
      const matches = z
        .array(jsonDataSetSchema)
        .parse(typeof container === 'string' ? JSON.parse(container) : []);
      checkLimit('matches of a query', matches.length, MAX_MATCHES);
      return { status, matches: matches.map(matchFromJson) };
    },
    move(target, series, options) {
      const moving = {
        ...parameters(target, 'SERIES', keysOf(series), options),
        destination: options.aeTitle,
      };
      return callNative(
        { modulePath, operation: 'moveScu', options: moving },
        target,
        landing,
        options.signal,
      );
    },
  };
}

/** What scripts/build-dimse-native.js built, or else the installed package. */
function locate(): string | undefined {
  const folder = resolve(process.env.SHORTARC_DIMSE_NATIVE_DIR ?? cacheDir('dimse-native'));
  if (existsSync(join(folder, 'built-from'))) return join(folder, 'node_modules', PACKAGE);
  return createRequire(__filename)
    .resolve.paths(PACKAGE)
    ?.map((modules) => join(modules, PACKAGE))
    .find((installed) => existsSync(join(installed, 'build', 'Release', 'dcmtk.node')));
}

function parameters(peer: DimsePeer, level: Level, keys: Identifier, { aeTitle }: CallOptions): object {
  const values: Record<string, string | undefined> = keys;
  const tags = Object.entries(QUERY_TAGS)
    .filter(([keyword]) => keyword in keys)
    .map(([keyword, key]) => ({ key, value: values[keyword] }));
  return {
    // It insists on an address for our end, and never uses it.
    source: { aet: aeTitle, ip: '127.0.0.1', port: 1 },
    target: { aet: peer.aeTitle, ip: peer.host, port: peer.port },
    tags: [{ key: QUERY_RETRIEVE_LEVEL_TAG, value: level }, ...tags],
    verbose: true,
  };
}
