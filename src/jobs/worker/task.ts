import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { writeCtSeries } from '../../dicom/ct-writer';
import { writeErrorMap } from '../../dicom/error-map-writer';
import { checkFrameOfReference } from '../../dicom/frame-of-reference';
import { writeNpy } from '../../io/npy';
import { type StreamedProjections, streamProjections } from '../../io/projections';
import { reconstruct } from '../../reconstruct/reconstruct';
import type { Reconstruction } from '../../reconstruct/types';
import { type Digests, digestsOf, writeListing } from '../spool/damage';
import { sha256 } from '../../support/sha256';
import { analyticPath, scanPath, seriesDir, uncertaintyPath, volumePath } from '../spool/output';
import { whileHoldingRoom } from '../spool/space';
import { flush, makeFolder } from '../spool/spool';
import { distinctFlags, type Seal } from '../store/records';
import type { Task, TaskResult } from './messages';
import { checkNeeds } from './needs';
import { removePreview, writePreview } from './preview';

/** Reads a scan, reconstructs it, and returns once the result is on the disk itself. */
export async function runTask(task: Task, onProgress: (fraction: number) => void): Promise<TaskResult> {
  const { notes, outputDir } = task;
  const lap = stopwatch();
  const { diskBytes } = await checkNeeds(task);
  await makeFolder(outputDir);
  const { projections, made, ...seconds } = await whileHoldingRoom(outputDir, diskBytes, async () => {
    const projections = await streamProjections(task.paths, task.read);
    const { acquisition, source } = projections;
    checkFrameOfReference(source, task.frameOfReference);
    acquisition.assumptions = [...(acquisition.assumptions ?? []), ...notes.assumptions];
    acquisition.flags = distinctFlags([...(acquisition.flags ?? []), ...notes.flags]);
    const read = lap();
    if (task.options.method !== 'analytic') await writePreview(acquisition, task.options, outputDir);
    const made = await reconstruct(acquisition, { ...task.options, withAnalytic: true, onProgress });
    return { projections, made, read, reconstruct: lap() };
  });
  const seal = await writeResult(task, projections, made);
  await removePreview(outputDir);
  const hasErrorSeries = task.sendUncertainty && made.uncertainty !== undefined;
  return {
    report: made.report,
    slices: made.volume.size[2],
    hasErrorSeries,
    seal,
    seconds: { ...seconds, write: lap() },
  };
}

async function writeResult(
  { outputDir, seed, replaces, frameOfReference, sendUncertainty }: Task,
  { acquisition, source }: StreamedProjections,
  { volume, analytic, uncertainty, report }: Reconstruction,
): Promise<Seal> {
  const folder = seriesDir(outputDir);
  await makeFolder(folder);
  const arrays = new Map([[volumePath(outputDir), volume]]);
  if (analytic) arrays.set(analyticPath(outputDir), analytic);
  if (uncertainty) arrays.set(uncertaintyPath(outputDir), uncertainty);
  for (const [path, { size, hu }] of arrays) await writeNpy(path, { shape: size.toReversed(), values: hu });
  await writeFile(scanPath(outputDir), JSON.stringify(acquisition.scan));

  const writeSeries = async (
    seed: string,
    createdAt: number,
  ): Promise<Omit<Seal, 'listing'> & { slices: Digests }> => {
    const stamp = { seed, createdAt: new Date(createdAt), frameOfReference };
    const { instances } = await writeCtSeries(volume, report, source, folder, stamp);
    if (uncertainty && sendUncertainty)
      instances.push(...(await writeErrorMap(uncertainty, report, source, folder, stamp)).instances);
    const slices = await digestsOf(
      outputDir,
      instances.map(({ path }) => path),
    );
    return { seed, createdAt, slices, series: sha256(JSON.stringify(slices)) };
  };
  // A destination may hold part of the damaged series, and no UID may ever stand for two images.
  const again = replaces && (await writeSeries(replaces.seed, replaces.createdAt));
  const { slices, ...stamp } =
    again && again.series === replaces.series ? again : await writeSeries(seed, Date.now());

  const files = { ...slices, ...(await digestsOf(outputDir, [...arrays.keys(), scanPath(outputDir)])) };
  const listing = await writeListing(outputDir, files);
  for (const path of [...Object.keys(files).map((name) => join(outputDir, name)), folder, outputDir])
    await flush(path);
  return { ...stamp, listing };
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
