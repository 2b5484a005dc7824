import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { basename } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Response } from 'express';
import { ZipFile } from 'yazl';
import { streamVolume, type VolumeFormat } from '../io/volume-files';
import { slicePaths, volumePath } from '../jobs/spool/output';
import type { Report } from '../reconstruct/types';
import { describeSlices } from './slices';

export async function sendArray(response: Response, path: string): Promise<void> {
  const { size } = await stat(path);
  response.attachment(basename(path)).type('application/octet-stream').set('Content-Length', String(size));
  await pipeline(createReadStream(path), response);
}

/** It lies where the series does. */
export async function sendVolumeAs(
  response: Response,
  outputDir: string,
  format: VolumeFormat,
  report: Report,
): Promise<void> {
  const [path, grid] = [volumePath(outputDir), await describeSlices(outputDir)];
  // Our own arrays are float32 in C order, and their values end the file.
  const bytes = grid.size[0] * grid.size[1] * grid.size[2] * Float32Array.BYTES_PER_ELEMENT;
  const voxels = createReadStream(path, { start: (await stat(path)).size - bytes });
  response.attachment(`volume.${format}`).type('application/octet-stream');
  await streamVolume(format, grid, report, voxels, response).finally(() => voxels.destroy());
}

/** The very files of the CT series that destinations are sent. */
export async function sendSeries(response: Response, outputDir: string): Promise<void> {
  const paths = await slicePaths(outputDir);
  const zip = new ZipFile();
  // The library leaves the file that it is reading open when its output is dropped.
  let reading: Readable | undefined;
  zip.on('error', (error: Error) => response.destroy(error));
  for (const path of paths) {
    zip.addReadStreamLazy(basename(path), { compress: false }, (give) => {
      if (response.destroyed) return;
      reading = createReadStream(path).on('error', (error) => response.destroy(error));
      give(null, reading);
    });
  }
  zip.end();
  await pipeline(zip.outputStream, response.attachment('series.zip')).finally(() => reading?.destroy());
}
