import { dirname, resolve } from 'node:path';
import { mergeScans, parsePartialScan } from '../../geometry/scan';
import { parsePeer } from '../../pacs/peer';
import { ShortarcError } from '../../support/errors';
import { readJsonFile } from '../../support/json-file';
import { type Config, parseConfig } from './schema';
import { resolvePaths } from './paths';

export interface ServeFlags {
  config?: string;
  role?: Config['role'];
  data?: string;
  httpPort?: string;
  dicomPort?: string;
  peer?: string[];
  scan?: string;
}

/** The configuration file, if there is one, with the command line over it. */
export function loadConfig(flags: ServeFlags): Config {
  const config = parseConfig(flags.config === undefined ? {} : readJsonFile(flags.config, 'invalid-option'));
  if (flags.config !== undefined) resolvePaths(config, dirname(resolve(flags.config)));
  if (flags.role !== undefined) config.role = flags.role;
  if (flags.data !== undefined) config.dataDir = flags.data;
  if (flags.httpPort !== undefined) config.http.port = portOf('--http-port', flags.httpPort);
  if (flags.dicomPort !== undefined) config.dicom.port = portOf('--dicom-port', flags.dicomPort);
  if (flags.scan !== undefined) {
    config.scan = mergeScans(config.scan, parsePartialScan(readJsonFile(flags.scan, 'invalid-scan')));
  }
  for (const peer of (flags.peer ?? []).map(parsePeer)) {
    const { aeTitle } = peer;
    // Replacing a configured peer would drop its TLS without a word.
    if (Object.hasOwn(config.peers, aeTitle)) {
      throw new ShortarcError('invalid-option', `--peer: there is already a peer named ${aeTitle}`);
    }
    config.peers = { ...config.peers, [aeTitle]: peer };
    config.destinations = [...config.destinations, aeTitle];
    const { senders } = config.dicom;
    if (!senders.some((sender) => sender.aeTitle === aeTitle))
      config.dicom.senders = [...senders, { aeTitle }];
  }
  return config;
}

function portOf(flag: string, text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65535) return Number(text);
  throw new ShortarcError('invalid-option', `${flag} must be a port number from 0 to 65535`);
}
