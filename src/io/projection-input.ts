/** DICOM files and .npy arrays behind one interface: all that can be known before the pixels are read. */
import { basename } from 'node:path';
import { isFolder } from '../dicom/files';
import type { Description, DicomFormatName, Format, Reading } from '../dicom/formats/format';
import type { SourceIdentity } from '../dicom/identity';
import { AS_STORED, wholeWindow, type Window } from '../dicom/layout';
import { damaged } from '../dicom/refusals';
import { viewCountOf } from '../geometry/scan';
import type { Acquisition, EachView, Flag } from '../reconstruct/types';
import { ShortarcError } from '../support/errors';
import { openDicom } from './dicom-input';
import { eachNpyView, isNpy, readNpyShape } from './npy';

export type FormatName = DicomFormatName | 'npy';

export interface ProjectionInput extends Omit<Description, 'responses' | 'window'> {
  format: FormatName;
  sources: Format['sources'];
  /** Views, then the rows and columns of a frame as it is stored. */
  shape: [number, number, number];
  window: Window;
  source?: SourceIdentity;
  flags: Flag[];
  /** What the files say of the detector and the tube. `unmeasured` is arranged and cut as a view is. */
  detector?: Pick<Acquisition, 'unmeasured' | 'saturation' | 'exposures' | 'kvp'>;
  /** When views are missing: the place of each view that is there, in the lists of the given description. */
  keptViews?: number[];
  /** Each view is arranged by `layout` and cut to `window`. */
  eachView?: EachView;
  readValues?(): Promise<Float32Array>;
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
  const stated = viewCountOf(given) ?? views;
  if (stated !== views) {
    const list = given.projectionMatrices
      ? `projectionMatrices has ${stated}`
      : `anglesDeg has ${stated} angles`;
    const counts = `${views} views, but ${list}`;
    throw new ShortarcError('invalid-scan', `${found}, so ${counts}`);
  }
  return {
    format: 'npy',
    sources: {},
    scan: {},
    quantity: given.quantity ?? 'lineIntegral',
    layout: AS_STORED,
    shape: [views, rows, columns],
    window: wholeWindow(rows, columns),
    flags: [],
    eachView: (take) => eachNpyView(path, [views, rows, columns], take),
  };
}
