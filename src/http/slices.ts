/** A result, one slice at a time. */
import { createReadStream, existsSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import type { Response } from 'express';
import { openInstance } from '../dicom/encoding/instance';
import { damaged } from '../dicom/refusals';
import type { Grid } from '../geometry/scan';
import { analyticPath, slicePaths, uncertaintyPath, volumePath } from '../jobs/spool/output';
import { ShortarcError } from '../support/errors';
import { readNpyShape } from '../io/npy';

export const VOLUMES = ['result', 'analytic', 'uncertainty'] as const;
export type VolumeName = (typeof VOLUMES)[number];

const PATHS: Record<VolumeName, (outputDir: string) => string> = {
  result: volumePath,
  analytic: analyticPath,
  uncertainty: uncertaintyPath,
};

export interface SlicesView extends Grid {
  /** The volume's centre, in the coordinates of the series. */
  offsetMm: [number, number, number];
  volumes: VolumeName[];
}

export interface SliceBytes {
  path: string;
  start: number;
  length: number;
}

/** The voxel size is read from the series, so that a viewer has the scale that a PACS is given. */
export async function describeSlices(outputDir: string): Promise<SlicesView> {
  const [slices, rows, columns] = await readNpyShape(volumePath(outputDir));
  const dataset = (await openInstance((await slicePaths(outputDir))[0]))?.dataset;
  const [spacingMm, thicknessMm] = [dataset?.pair('PixelSpacing'), dataset?.number('SliceThickness')];
  const firstMm = dataset?.numbers('ImagePositionPatient', 3);
  if (!spacingMm || !thicknessMm || !firstMm)
    damaged("the job's series has lost its voxel size or its place");
  const size: Grid['size'] = [columns, rows, slices];
  const voxelMm: Grid['voxelMm'] = [spacingMm[1], spacingMm[0], thicknessMm];
  // The attributes are decimal strings, so what is below a micrometre is their rounding.
  const centreMm = (axis: number): number =>
    Math.round(1000 * (firstMm[axis] + ((size[axis] - 1) / 2) * voxelMm[axis])) / 1000 || 0;
  return {
    size,
    voxelMm,
    offsetMm: [centreMm(0), centreMm(1), centreMm(2)],
    volumes: VOLUMES.filter((name) => existsSync(PATHS[name](outputDir))),
  };
}

/** Slices count from 1, as their instance numbers do. */
export async function findSlice(outputDir: string, volume: VolumeName, number: number): Promise<SliceBytes> {
  const path = PATHS[volume](outputDir);
  if (!existsSync(path)) throw new ShortarcError('not-found', `the job has no volume "${volume}"`);
  return sliceOfArray(path, number);
}

export async function sliceOfArray(path: string, number: number): Promise<SliceBytes> {
  const [slices, rows, columns] = await readNpyShape(path);
  if (number > slices) throw new ShortarcError('not-found', `the last slice is number ${slices}`);
  // Our own arrays are float32 in C order, and their values end the file.
  const length = rows * columns * Float32Array.BYTES_PER_ELEMENT;
  return { path, length, start: (await stat(path)).size - (slices - number + 1) * length };
}

export async function sendSlice(response: Response, { path, start, length }: SliceBytes): Promise<void> {
  response.type('application/octet-stream').set('Content-Length', String(length));
  await pipeline(createReadStream(path, { start, end: start + length - 1 }), response);
}
