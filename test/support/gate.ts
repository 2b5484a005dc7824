import { execFileSync } from 'node:child_process';
import { closeSync, constants, openSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from './scratch';

/**
 * A named pipe to give as a flat field. Opening it blocks the reconstructor's thread, as a long reconstruction
 * does, for exactly as long as a test wants and at no cost in CPU.
 */
export function makeGate() {
  const path = join(scratch(), 'flat.npy');
  execFileSync('mkfifo', [path]);
  return {
    profile: { name: 'stuck', stationName: 'STUCK', flatFieldFile: path },
    attributes: { StationName: 'STUCK' },
    /** Lets a waiting reconstructor on. The pipe is no flat field, so its job then fails as invalid input. */
    release() {
      try {
        closeSync(openSync(path, constants.O_WRONLY | constants.O_NONBLOCK));
      } catch {
        // Nobody is waiting yet.
      }
    },
  };
}
