/** A volume as one NIfTI, MetaImage or NRRD file, in patient coordinates. */
import { randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { constants, createGzip } from 'node:zlib';
import type { Grid } from '../geometry/scan';
import type { Report, Volume } from '../reconstruct/types';
import { ShortarcError } from '../support/errors';
import { metaImageHeader, niftiHeader, nrrdHeader } from './volume-headers';

const HEADERS = { nii: niftiHeader, 'nii.gz': niftiHeader, mha: metaImageHeader, nrrd: nrrdHeader };

/** Each is the end of a file's name. */
export type VolumeFormat = keyof typeof HEADERS;
export const VOLUME_FORMATS = Object.keys(HEADERS) as VolumeFormat[];

export function volumeFormatOf(path: string): VolumeFormat | undefined {
  return VOLUME_FORMATS.find((format) => path.toLowerCase().endsWith(`.${format}`));
}

/** `voxels` are little-endian float32, `[z, y, x]`. */
export function streamVolume(
  format: VolumeFormat,
  grid: Grid,
  report: Report,
  voxels: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
  target: Writable,
): Promise<void> {
  async function* parts(): AsyncGenerator<Uint8Array> {
    yield HEADERS[format](grid, report);
    yield* voxels;
  }
  // The low bits of a float are noise, so more effort would save little.
  return format.endsWith('.gz')
    ? pipeline(parts, createGzip({ level: constants.Z_BEST_SPEED }), target)
    : pipeline(parts, target);
}

/** The end of `path` gives the format. The file appears whole or not at all, in place of any earlier one. */
export async function writeVolume(path: string, volume: Volume, report: Report): Promise<void> {
  const { size, hu } = volume;
  const format = volumeFormatOf(path);
  if (!format)
    throw new ShortarcError('invalid-option', `a volume's name must end in .${VOLUME_FORMATS.join(', .')}`);
  if (hu.length !== size[0] * size[1] * size[2])
    throw new ShortarcError('invalid-input', `${hu.length} values do not fill ${size.join(' x ')} voxels`);
  const draft = join(dirname(path), `.shortarc-${randomUUID()}`);
  await mkdir(dirname(path), { recursive: true });
  try {
    await streamVolume(
      format,
      volume,
      report,
      [new Uint8Array(hu.buffer, hu.byteOffset, hu.byteLength)],
      createWriteStream(draft),
    );
    await rename(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
}
