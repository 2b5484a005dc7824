import { readFile } from 'node:fs/promises';
import { openInstance } from '../dicom/encoding/instance';
import { damaged } from '../dicom/refusals';
import { toImplicitVr } from '../dicom/encoding/implicit-vr';
import { TRANSFER_SYNTAX } from './uids';

/** What the network needs to know of a file. */
export interface Identity {
  sopClassUid: string;
  sopInstanceUid: string;
  transferSyntaxUid: string;
  studyUid: string;
  seriesUid: string;
  dataSetOffset: number;
}

export async function readIdentity(path: string): Promise<Identity> {
  const { dataset, syntax, datasetOffset } =
    (await openInstance(path)) ?? damaged('the instance is not DICOM');
  return {
    sopClassUid: dataset.text('SOPClassUID') ?? '',
    sopInstanceUid: dataset.text('SOPInstanceUID') ?? damaged('the instance has no SOP Instance UID'),
    transferSyntaxUid: syntax.uid,
    studyUid: dataset.text('StudyInstanceUID') ?? '',
    seriesUid: dataset.text('SeriesInstanceUID') ?? '',
    dataSetOffset: datasetOffset,
  };
}

/** The file's own syntax, and then implicit VR, which every PACS must take, where that is only a change of form. */
export function syntaxesFor({ transferSyntaxUid }: Identity): string[] {
  const { explicit, implicit } = TRANSFER_SYNTAX;
  return transferSyntaxUid === explicit ? [explicit, implicit] : [transferSyntaxUid];
}

/** A file's data set, in one of its `syntaxesFor`. */
export async function dataSetOf(
  path: string,
  identity: Identity,
  transferSyntaxUid: string,
): Promise<Buffer> {
  const bytes = (await readFile(path)).subarray(identity.dataSetOffset);
  return transferSyntaxUid === identity.transferSyntaxUid ? bytes : toImplicitVr(bytes);
}
