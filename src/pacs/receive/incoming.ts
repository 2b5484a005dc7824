import { open, rm } from 'node:fs/promises';
import { checkLimit, LIMITS } from '../../support/limits';
import type { Landing } from '../types';

/** A sender does not say how long an instance is, so the disk is checked as the file grows. */
const ROOM_CHECK_BYTES = 2 ** 25;

export interface Reception {
  landing: Landing;
  maxInstanceBytes?: number;
}

/** Streams an instance to disk, flushes it and offers it to `accept`. Nothing is left behind. */
export async function land(
  chunks: AsyncIterable<Uint8Array>,
  { landing, maxInstanceBytes = LIMITS.instanceBytes }: Reception,
  accept: (path: string) => Promise<void>,
): Promise<void> {
  await landing.checkRoom();
  const path = landing.incomingPath();
  const file = await open(path, 'wx', 0o600);
  try {
    let bytes = 0;
    let checkedBytes = 0;
    for await (const chunk of chunks) {
      bytes += chunk.length;
      checkLimit('bytes of an instance', bytes, maxInstanceBytes);
      if (bytes - checkedBytes > ROOM_CHECK_BYTES) {
        await landing.checkRoom(ROOM_CHECK_BYTES);
        checkedBytes = bytes;
      }
      await file.writeFile(chunk);
    }
    await file.sync();
    await accept(path);
  } finally {
    await file.close();
    await rm(path, { force: true });
  }
}
