/** A coarse FBP to look at while a slower method runs. */
import { rename, rm, writeFile } from 'node:fs/promises';
import type { Grid, Scan } from '../../geometry/scan';
import { triple } from '../../geometry/space';
import { writeNpy } from '../../io/npy';
import { outputGrid } from '../../reconstruct/prepare/output-grid';
import { reconstruct } from '../../reconstruct/reconstruct';
import { CORRECTIONS, type ReconstructOptions, type StreamedAcquisition } from '../../reconstruct/types';
import { ShortarcError } from '../../support/errors';
import { previewGridPath, previewPath } from '../spool/output';

const MOST_VOXELS_ACROSS = 128;
/** These two cost next to nothing, and without them the image may be unreadable. */
const KEPT_CORRECTIONS: readonly string[] = ['mask', 'sag'];

/** It never fails its job. The reconstruction itself may not meet the same fault, and otherwise names it. */
export async function writePreview(
  acquisition: StreamedAcquisition,
  { calibration, skipCorrections = [] }: ReconstructOptions,
  outputDir: string,
): Promise<void> {
  try {
    const { volume } = await reconstruct(
      { ...acquisition, scan: { ...acquisition.scan, volume: coarseGrid(acquisition.scan) } },
      {
        ...{ method: 'analytic', engine: 'cpu', filter: 'hann', calibration },
        skipCorrections: CORRECTIONS.filter(
          (name) => skipCorrections.includes(name) || !KEPT_CORRECTIONS.includes(name),
        ),
      },
    );
    const { size, voxelMm, offsetMm = [0, 0, 0], hu } = volume;
    await writeNpy(previewPath(outputDir), { shape: size.toReversed(), values: hu });
    const draft = `${previewGridPath(outputDir)}.draft`;
    await writeFile(draft, JSON.stringify({ size, voxelMm, offsetMm }));
    await rename(draft, previewGridPath(outputDir));
  } catch (error) {
    if (!(error instanceof ShortarcError)) console.error('no preview was made:', error);
  }
}

export async function removePreview(outputDir: string): Promise<void> {
  for (const path of [previewGridPath(outputDir), previewPath(outputDir)]) await rm(path, { force: true });
}

/** It fills the same box as the result. */
function coarseGrid(scan: Scan): Grid {
  const grid = outputGrid(scan);
  const factor = Math.max(1, Math.max(...grid.size) / MOST_VOXELS_ACROSS);
  const size = triple((axis) => Math.ceil(grid.size[axis] / factor));
  return { ...grid, size, voxelMm: triple((axis) => (grid.voxelMm[axis] * grid.size[axis]) / size[axis]) };
}
