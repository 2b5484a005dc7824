import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { codeOf } from '../failure';

/** One reading gives a digest for each of `starts`, of the file from that byte on. */
export async function fileDigests(path: string, ...starts: number[]): Promise<string[]> {
  const hashes = starts.map(() => createHash('sha256'));
  let at = 0;
  for await (const chunk of createReadStream(path, { highWaterMark: 2 ** 20 }) as AsyncIterable<Buffer>) {
    hashes.forEach((hash, index) => hash.update(chunk.subarray(Math.max(0, starts[index] - at))));
    at += chunk.length;
  }
  return hashes.map((hash) => hash.digest('hex'));
}

export async function fileDigest(path: string): Promise<string> {
  return (await fileDigests(path, 0))[0];
}

/** For a `catch`: a file that is gone or unreadable gives undefined. A want of handles or rights is no damage. */
export function ifLost(error: unknown): undefined {
  if (/^(ENOENT|ENOTDIR|EISDIR|EIO|EBADMSG)$/.test(codeOf(error))) return undefined;
  throw error;
}
