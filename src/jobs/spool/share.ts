/** Gives one job the files of another, so that either can be deleted alone. No file is ever changed in place. */
import { copyFile, link, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { ifLost } from './digests';
import { flush, makeFolder } from './spool';

/** By a hard link, which takes no room, or by a copy where the file system has none. */
export async function shareFile(from: string, to: string): Promise<void> {
  await link(from, to).catch(async () => {
    await copyFile(from, to);
    await flush(to);
  });
}

/** What is lost is left out, for the digests to tell. */
export async function shareFolder(from: string, to: string): Promise<void> {
  await makeFolder(to);
  for (const entry of (await readdir(from, { withFileTypes: true }).catch(ifLost)) ?? []) {
    const share = entry.isDirectory() ? shareFolder : shareFile;
    await share(join(from, entry.name), join(to, entry.name)).catch(ifLost);
  }
  await flush(to);
}
