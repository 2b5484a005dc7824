import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { basename } from 'node:path';
import { ShortarcError } from './errors';

const CAUSES: Partial<Record<string, string>> = {
  ENOENT: 'there is no such file or folder',
  ENOTDIR: 'there is no such file or folder',
  EACCES: 'permission to read it is denied',
  EISDIR: 'it is a folder, not a file',
};

/** Runs a file-system call on a path that the user gave, and names the cause when the path is at fault. */
export function onInputPath<T>(path: string, call: () => T): T {
  try {
    return call();
  } catch (error) {
    const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ''];
    if (!cause) throw error;
    throw new ShortarcError('invalid-input', `cannot read ${basename(path)}: ${cause}`, { cause: error });
  }
}

/** Reads in order and no further than `mostBytes`, so `path` may be a pipe. */
export function readStart(path: string, mostBytes: number): Buffer {
  const bytes = Buffer.allocUnsafe(mostBytes);
  let filled = 0;
  onInputPath(path, () => {
    const descriptor = openSync(path, 'r');
    try {
      for (let count = -1; count !== 0 && filled < bytes.length; filled += count) {
        count = readSync(descriptor, bytes, filled, bytes.length - filled, null);
      }
    } finally {
      closeSync(descriptor);
    }
  });
  return bytes.subarray(0, filled);
}

/** An open file that is read in parts. */
export class InputFile {
  readonly size: number;
  private readonly descriptor: number;

  constructor(readonly path: string) {
    this.descriptor = onInputPath(path, () => openSync(path, 'r'));
    this.size = fstatSync(this.descriptor).size;
  }

  /** Fewer than `length` bytes only at the end of the file. The result starts `room`, or else its own, aligned, ArrayBuffer. */
  read(offset: number, length: number, room?: Buffer): Buffer {
    const wanted = Math.max(0, Math.min(length, this.size - offset));
    const bytes = room?.subarray(0, wanted) ?? Buffer.allocUnsafeSlow(wanted);
    let filled = 0;
    while (filled < bytes.length) {
      const count = onInputPath(this.path, () =>
        readSync(this.descriptor, bytes, filled, Math.min(bytes.length - filled, 2 ** 30), offset + filled),
      );
      if (count === 0) break;
      filled += count;
    }
    return bytes.subarray(0, filled);
  }

  /** Reads all of `room`, or refuses. */
  fill(room: Buffer, offset: number): void {
    if (this.read(offset, room.length, room).length < room.length)
      throw new ShortarcError('invalid-input', 'the file is truncated');
  }

  close(): void {
    closeSync(this.descriptor);
  }
}

export async function withInputFile<T>(path: string, work: (file: InputFile) => T | Promise<T>): Promise<T> {
  const file = new InputFile(path);
  try {
    return await work(file);
  } finally {
    file.close();
  }
}
