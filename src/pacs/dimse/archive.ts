import { ShortarcError } from '../../support/errors';
import type { Archive, Identifier } from '../pull/archive';
import type { Moves } from '../pull/moves';
import type { DimsePeer } from '../peer';
import type { CallOptions, Landing } from '../types';
import { queryClientOf } from './native';
import { get, type RetrieveResult } from './query-retrieve';
import { describeStatus, STATUS } from './status';

const MOVE_DESTINATION_UNKNOWN = 0xa801;

export interface PullOptions extends CallOptions {
  landing: Landing;
  /** Those of the receiver that the PACS knows by our AE title. */
  moves: Moves;
  /** Told what runs the pull's queries. */
  onClient?(name: string): void;
}

export function dimseArchive(peer: DimsePeer, options: PullOptions): Archive {
  const client = queryClientOf(peer, options.landing);
  options.onClient?.(client.name);
  return {
    async find(level, keys) {
      const { status, matches } = await client.find(peer, level, withCharacterSet(keys), options);
      if (status === STATUS.success) return matches;
      const hint = level === 'SERIES' && !keys.StudyInstanceUID ? '; it may need the study UID too' : '';
      throw new ShortarcError(
        'peer-failed',
        `the PACS answered C-FIND with ${describeStatus(status)}${hint}`,
      );
    },

    async retrieve(staging) {
      // The native C-GET is not used: it makes file paths out of the peer's UIDs unchecked, holds each
      // instance in memory whatever its size, and re-encodes it.
      if (peer.retrieve === 'get') return sentCount('C-GET', await get(peer, staging, options), options);
      const move = (): Promise<RetrieveResult> => client.move(peer, staging.series, options);
      return sentCount(
        'C-MOVE',
        await options.moves.during(staging, peer.aeTitle, move, options.signal),
        options,
      );
    },
  };
}

function withCharacterSet(keys: Identifier): Identifier {
  return /[^ -~]/.test(Object.values(keys).join()) ? { SpecificCharacterSet: 'ISO_IR 192', ...keys } : keys;
}

function sentCount(service: string, result: RetrieveResult, { aeTitle }: CallOptions): number | undefined {
  const { status, completed, failed } = result;
  if (status === STATUS.success && !failed) return completed;
  const causes = [`the PACS answered ${service} with ${describeStatus(status)}`];
  if (failed) causes.push(`${failed} of ${failed + (completed ?? 0)} sub-operations failed`);
  if (status === MOVE_DESTINATION_UNKNOWN) causes.push(`register the AE title ${aeTitle} with it`);
  else if (service === 'C-MOVE' && !completed)
    causes.push('check that it reaches our DICOM port as an allowed sender');
  throw new ShortarcError(failed ? 'incomplete-series' : 'peer-failed', causes.join(': '));
}
