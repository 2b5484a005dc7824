/** DICOM files and plain images behind one interface: all that can be known before the pixels are read. */
import type { Description, DicomFormatName, Format, Reading } from '../dicom/formats/format';
import type { SourceIdentity } from '../dicom/identity';
import type { Window } from '../dicom/layout';
import type { Acquisition, EachView, Flag } from '../reconstruct/types';
import { openDicom } from './dicom-input';
import { openStackInput } from './stack-input';
import { isLitter } from './stacks/numbering';
import { findRun } from './stacks/run';
import type { Stack, StackFormatName } from './stacks/stack';

export type FormatName = DicomFormatName | StackFormatName;

export interface InputReading extends Reading {
  /** The flat and dark field, which may lie among the views. */
  fieldPaths: string[];
  /** The input is itself a field, so an array of two axes is a frame and no sinogram. */
  areFrames?: boolean;
}

export interface ProjectionInput extends Omit<Description, 'responses' | 'window' | 'hidden'> {
  format: FormatName;
  sources: Format['sources'];
  /** Views, then the rows and columns of a frame as it is stored. */
  shape: [number, number, number];
  window: Window;
  source?: SourceIdentity;
  flags: Flag[];
  /** What the files say of the detector and the tube. `unmeasured` is arranged and cut as a view is. */
  detector?: Pick<Acquisition, 'unmeasured' | 'saturation' | 'exposures' | 'kvp'>;
  placement?: Stack['placement'];
  /** When views are missing: the place of each view that is there, in the lists of the given description. */
  keptViews?: number[];
  /** Each view is arranged by `layout` and cut to `window`. */
  eachView: EachView;
}

export async function openProjections(
  paths: string[],
  expectedViews: number | undefined,
  reading: InputReading,
): Promise<ProjectionInput> {
  const files = paths.length > 1 ? paths.filter((path) => !isLitter(path)) : paths;
  const run = await findRun(files, reading.fieldPaths);
  return run ? openStackInput(run, reading) : openDicom(paths, expectedViews, reading);
}
