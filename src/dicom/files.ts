import { readdirSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { onInputPath, withInputFile } from '../support/input-file';
import type { Instance } from './encoding/instance';

const CHUNK_BYTES = 2 ** 20;

export function isFolder(path: string): boolean {
  return onInputPath(path, () => statSync(path)).isDirectory();
}

/** Every regular file under `folder`, in the order of their names. Links are followed, each folder once. */
export function listFiles(folder: string, seen = new Set<string>()): string[] {
  const real = onInputPath(folder, () => realpathSync(folder));
  if (seen.has(real)) return [];
  seen.add(real);
  return onInputPath(folder, () => readdirSync(folder))
    .sort()
    .flatMap((name) => {
      const path = join(folder, name);
      const entry = onInputPath(path, () => statSync(path, { throwIfNoEntry: false }));
      return entry?.isDirectory() ? listFiles(path, seen) : entry?.isFile() ? [path] : [];
    });
}

/** Of a file that is not DICOM. An empty one may be a view that was lost, and an array may be another scan. */
export function isLitter(path: string): Promise<boolean> {
  return withInputFile(path, (file) => file.size > 0 && file.read(0, 6).toString('latin1') !== '\x93NUMPY');
}

/** Compares the datasets only: the file meta information differs with the route that a copy took. */
export function haveSameBytes(a: Instance, b: Instance): Promise<boolean> {
  return withInputFile(a.path, (first) =>
    withInputFile(b.path, (second) => {
      for (let at = 0; ; at += CHUNK_BYTES) {
        const chunk = first.read(a.datasetOffset + at, CHUNK_BYTES);
        if (!chunk.equals(second.read(b.datasetOffset + at, CHUNK_BYTES))) return false;
        if (chunk.length < CHUNK_BYTES) return true;
      }
    }),
  );
}
