import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Dataset } from 'dcmjs-dimse';
import { scratch } from './scratch';

export const XA = '1.2.840.10008.5.1.4.1.1.12.1';
export const EXPLICIT = '1.2.840.10008.1.2.1';
export const IMPLICIT = '1.2.840.10008.1.2';

let lastUid = 0;
export const uid = () => `2.25.${process.pid}${1_000_000 + ++lastUid}`;

/** A small series, written by dcmjs, which shares no code with our reader. */
export function makeSeries(count: number, attributes = {}, syntax = EXPLICIT) {
  const folder = scratch();
  const shared = {
    SOPClassUID: XA,
    Modality: 'XA',
    PatientName: 'Tester^Tom',
    PatientID: 'P-1',
    AccessionNumber: `A${++lastUid}`,
    StudyInstanceUID: uid(),
    SeriesInstanceUID: uid(),
    ...attributes,
  };
  const uids = Array.from({ length: count }, uid);
  const paths = uids.map((SOPInstanceUID, index) => {
    const path = join(folder, `${index}.dcm`);
    const elements = {
      SamplesPerPixel: 1,
      PhotometricInterpretation: 'MONOCHROME2',
      Rows: 4,
      Columns: 4,
      BitsAllocated: 16,
      BitsStored: 16,
      HighBit: 15,
      PixelRepresentation: 0,
      PixelData: [new Uint16Array(16).fill(index + 1).buffer],
      _vrMap: { PixelData: 'OW' },
      ...shared,
      SOPInstanceUID,
      InstanceNumber: index + 1,
    };
    new Dataset(elements, syntax).toFile(path);
    return path;
  });
  const {
    StudyInstanceUID: studyUid,
    SeriesInstanceUID: seriesUid,
    AccessionNumber: accessionNumber,
  } = shared;
  return { paths, uids, studyUid, seriesUid, accessionNumber, modality: shared.Modality };
}

export type Series = ReturnType<typeof makeSeries>;

/** What follows the file meta information. */
export function dataSetBytes(file: Buffer | string) {
  const bytes = typeof file === 'string' ? readFileSync(file) : file;
  return bytes.subarray(144 + bytes.readUInt32LE(140));
}

export function elementsOf(file: Buffer | string) {
  if (typeof file === 'string') return Dataset.fromFile(file)!.getElements();
  const path = join(scratch(), 'file.dcm');
  writeFileSync(path, file);
  return elementsOf(path);
}

export const instanceUids = (files: (Buffer | string)[]) =>
  files.map((file) => elementsOf(file).SOPInstanceUID);
