/** Room on the disk: how much there is, and ways to keep some. */
import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { open, rm, stat, statfs, truncate } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { ShortarcError } from '../../support/errors';

export const MIB = 2 ** 20;
export const RESERVATION_NAME = 'reserved';
const BALLAST_BYTES = 4 * MIB;
const BALLAST_PARTS = 8;

export interface Space {
  freeBytes: number;
  totalBytes: number;
}

const blockBytes = new Map<string, Promise<number>>();

export async function spaceOf(folder: string): Promise<Space> {
  const { bavail, blocks, bsize, frsize } = (await statfs(folder)) as Awaited<ReturnType<typeof statfs>> & {
    frsize?: number;
  };
  const size = frsize || (await fundamentalBlockBytes(folder)) || Number(bsize);
  return { freeBytes: Number(bavail) * size, totalBytes: Number(blocks) * size };
}

// Linux counts blocks of frsize, which older Nodes do not give. On virtiofs and some NFS, bsize is far larger.
async function fundamentalBlockBytes(folder: string): Promise<number> {
  if (process.platform !== 'linux') return 0;
  const device = String((await stat(folder)).dev);
  const known =
    blockBytes.get(device) ??
    promisify(execFile)('stat', ['-f', '-c', '%S', folder]).then(
      ({ stdout }) => Number(stdout),
      () => 0,
    );
  blockBytes.set(device, known);
  return known;
}

/** Takes room by filling it, which holds against every other process. The bytes are random, to defeat compression. */
async function occupy(path: string, bytes: number): Promise<void> {
  const chunk = randomBytes(Math.min(bytes, MIB));
  const file = await open(path, 'w', 0o600);
  try {
    for (let left = bytes; left > 0; left -= chunk.length) await file.writeFile(chunk.subarray(0, left));
  } finally {
    await file.close();
  }
}

/** Holds `bytes` in `folder` while `work` runs, and refuses before it if the disk has not that much to spare. */
export async function whileHoldingRoom<T>(folder: string, bytes: number, work: () => Promise<T>): Promise<T> {
  const { freeBytes } = await spaceOf(folder);
  if (freeBytes - bytes < BALLAST_BYTES / BALLAST_PARTS) {
    const [needed, free] = [Math.ceil(bytes / MIB), Math.floor(freeBytes / MIB)];
    throw new ShortarcError('disk-full', `the result needs ${needed} MiB, and the disk has ${free} MiB free`);
  }
  const path = join(folder, RESERVATION_NAME);
  try {
    await occupy(path, bytes);
    return await work();
  } finally {
    await rm(path, { force: true });
  }
}

/** A file that is cut down when the disk is full, so that the job store can still open, end jobs and delete them. */
export class Ballast {
  constructor(private readonly path: string) {}

  /** Makes it whole, if there is room. */
  async refill(): Promise<void> {
    const { freeBytes, totalBytes } = await spaceOf(dirname(this.path));
    const wanted = Math.min(BALLAST_BYTES, Math.floor(totalBytes / 16));
    if (freeBytes > 4 * wanted && (await this.size()) < wanted) await occupy(this.path, wanted);
  }

  /** False when nothing is left of it. */
  async shed(): Promise<boolean> {
    const size = await this.size();
    if (size > 0) await truncate(this.path, Math.max(0, size - BALLAST_BYTES / BALLAST_PARTS));
    return size > 0;
  }

  /** For a start on a full disk, since opening the store takes a little. */
  async shedIfFull(): Promise<void> {
    if ((await spaceOf(dirname(this.path))).freeBytes < BALLAST_BYTES / BALLAST_PARTS) await this.shed();
  }

  private async size(): Promise<number> {
    return (await stat(this.path).catch(() => undefined))?.size ?? 0;
  }
}
