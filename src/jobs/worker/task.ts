import { writeFile } from 'node:fs/promises';
import { writeCtSeries } from '../../dicom/ct-writer';
import { readProjections } from '../../io/projections';
import { reconstruct } from '../../reconstruct/reconstruct';
import { writeNpy } from '../../io/npy';
import { analyticPath, scanPath, seriesDir, volumePath } from '../spool/output';
import { distinctFlags } from '../store/records';
import { flush, makeFolder } from '../spool/spool';
import type { Task, TaskResult } from './messages';

/** Reads a scan, reconstructs it, and returns once the result is on the disk itself. */
export async function runTask(task: Task, onProgress: (fraction: number) => void): Promise<TaskResult> {
  const { notes, outputDir } = task;
  const lap = stopwatch();
  const { acquisition, source } = await readProjections(task.paths, task.read);
  acquisition.assumptions = [...(acquisition.assumptions ?? []), ...notes.assumptions];
  acquisition.flags = distinctFlags([...(acquisition.flags ?? []), ...notes.flags]);
  const read = lap();

  const options = { ...task.options, onProgress, withAnalytic: true };
  const { volume, analytic, report } = await reconstruct(acquisition, options);
  const reconstructed = lap();

  const folder = seriesDir(outputDir);
  await makeFolder(folder);
  const arrays = new Map([[volumePath(outputDir), volume]]);
  if (analytic) arrays.set(analyticPath(outputDir), analytic);
  for (const [path, { size, hu }] of arrays) await writeNpy(path, { shape: size.toReversed(), values: hu });
  await writeFile(scanPath(outputDir), JSON.stringify(acquisition.scan), { flush: true });
  const stamp = { seed: task.seed, createdAt: new Date() };
  const { instances } = await writeCtSeries(volume, report, source, folder, stamp);
  for (const path of [...instances.map(({ path }) => path), ...arrays.keys(), folder, outputDir])
    await flush(path);
  return { report, slices: instances.length, seconds: { read, reconstruct: reconstructed, write: lap() } };
}

/** Each call gives the seconds since the last. */
function stopwatch(): () => number {
  let last = performance.now();
  return () => {
    const start = last;
    last = performance.now();
    return (last - start) / 1000;
  };
}
