import { spawnSync } from 'node:child_process';
import { rmSync, statfsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from '../../support/scratch';
import { afterTest } from '../../support/site';

/** A disk in memory that a test may fill, if this user may mount one. Call it before starting what will use it. */
export function smallDisk(sizeMiB: number) {
  const folder = scratch();
  if (spawnSync('mount', ['-t', 'tmpfs', '-o', `size=${sizeMiB}m`, 'tmpfs', folder]).status !== 0) {
    process.stdout.write('no disk could be mounted, so none is filled\n');
    return undefined;
  }
  afterTest(() => spawnSync('umount', ['--lazy', folder]));
  const filler = join(folder, 'filler');
  return {
    dataDir: join(folder, 'data'),
    fill(leftBytes = 0) {
      const { bavail, bsize } = statfsSync(folder);
      try {
        writeFileSync(filler, Buffer.alloc(Math.max(0, bavail * bsize - leftBytes)), { flag: 'a' });
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'ENOSPC') throw error;
      }
    },
    free: () => rmSync(filler, { force: true }),
  };
}
