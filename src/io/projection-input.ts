/** DICOM files and .npy arrays behind one interface: all that can be known before the pixels are read. */
import { basename } from 'node:path';
import { isFolder } from '../dicom/files';
import type { Description, DicomFormatName, Format, Reading } from '../dicom/formats/format';
import type { SourceIdentity } from '../dicom/identity';
import { AS_STORED, wholeWindow, type Window } from '../dicom/layout';
import { damaged } from '../dicom/refusals';
import type { Flag } from '../reconstruct/types';
import { ShortarcError } from '../support/errors';
import { openDicom } from './dicom-input';
import { isNpy, readNpy, readNpyShape } from './npy';

export type FormatName = DicomFormatName | 'npy';

export interface ProjectionInput extends Omit<Description, 'responses' | 'window'> {
  format: FormatName;
  sources: Format['sources'];
  /** Views, then the rows and columns of a frame as it is stored. */
  shape: [number, number, number];
  window: Window;
  source?: SourceIdentity;
  flags: Flag[];
  /** `[views, rows, columns]`, arranged by `layout` and cut to `window`. */
  readValues(): Promise<Float32Array>;
}

export async function openProjections(
  paths: string[],
  expectedViews: number | undefined,
  reading: Reading,
): Promise<ProjectionInput> {
  const isArray = paths.length === 1 && !isFolder(paths[0]) && (await isNpy(paths[0]));
  return isArray ? openArray(paths[0], reading) : openDicom(paths, expectedViews, reading);
}

async function openArray(path: string, { given }: Reading): Promise<ProjectionInput> {
  const stored = await readNpyShape(path);
  const found = `${basename(path)} has the shape [${stored.join(', ')}]`;
  // A sinogram may come without its one row.
  const [views, rows, columns, surplus] = stored.length === 2 ? [stored[0], 1, stored[1]] : stored;
  if (columns === undefined || surplus !== undefined) damaged(`${found}, not [views, rows, columns]`);
  if (given.anglesDeg && given.anglesDeg.length !== views) {
    const counts = `${views} views, but anglesDeg has ${given.anglesDeg.length} angles`;
    throw new ShortarcError('invalid-scan', `${found}, so ${counts}`);
  }
  return {
    format: 'npy',
    sources: {},
    scan: {},
    quantity: 'lineIntegral',
    layout: AS_STORED,
    shape: [views, rows, columns],
    window: wholeWindow(rows, columns),
    flags: [],
    readValues: async () => (await readNpy(path)).values,
  };
}
