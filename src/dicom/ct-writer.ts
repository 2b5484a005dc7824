import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { placeMm } from '../geometry/grid';
import type { Report, Volume } from '../reconstruct/types';
import { type Attributes, uidFrom, writeInstance } from './encoding/encoder';
import { originMm } from './frame-of-reference';
import type { SourceIdentity } from './identity';
import { greyscale16, newSeries, type SeriesStamp } from './new-series';
import { damaged } from './refusals';
import { seriesText } from './series-text';
import { SOP_CLASSES } from './sop-classes';

/** High, so that viewers list it after the scanner's own series. */
export const SERIES_NUMBER = 9001;
const INT16_MAX = 32767;

export interface WrittenSeries {
  studyUid: string;
  seriesUid: string;
  /** From the feet to the head. */
  instances: { path: string; sopInstanceUid: string }[];
}

/** Writes one CT Image a slice. The same arguments give the same file names, UIDs and bytes. */
export function writeCtSeries(
  volume: Volume,
  report: Report,
  source: SourceIdentity | undefined,
  folder: string,
  stamp: SeriesStamp,
): Promise<WrittenSeries> {
  return writeSlices(volume, report, source, folder, stamp, {
    prefix: 'CT',
    seed: stamp.seed,
    attributes: {
      ...seriesText(report),
      SOPClassUID: SOP_CLASSES.ct,
      Modality: 'CT',
      ImageType: 'DERIVED\\SECONDARY\\AXIAL',
      SeriesNumber: SERIES_NUMBER,
      KVP: source?.KVP ?? '',
      AcquisitionNumber: '',
      RescaleType: report.calibrated ? 'HU' : 'US',
      WindowCenter: 40,
      WindowWidth: report.calibrated ? 400 : 2000,
    },
  });
}

/** What tells one series of a result from another. */
export interface SeriesKind {
  /** Of its files' names. */
  prefix: string;
  /** Of its own UIDs. The patient, the study and the frame of reference follow the stamp's. */
  seed: string;
  attributes: Attributes;
}

/** Writes a volume as axial images of 16 bits, in its place in the patient. */
export async function writeSlices(
  volume: Volume,
  report: Report,
  source: SourceIdentity | undefined,
  folder: string,
  stamp: SeriesStamp,
  { prefix, seed, attributes }: SeriesKind,
): Promise<WrittenSeries> {
  const { size, voxelMm, hu } = volume;
  const slope = rescaleSlope(hu);
  const isocentreMm = originMm(source, stamp.frameOfReference);
  const frame = stamp.frameOfReference === 'source' ? source : undefined;
  const series = { ...newSeries(source, stamp), SeriesInstanceUID: uidFrom(seed, 'series') };
  const shared: Attributes = {
    ...series,
    ...lossiness(source, report),
    ...provenance(source),
    ...greyscale16(size[1], size[0], 'signed'),
    PatientPosition: source?.PatientPosition ?? '',
    FrameOfReferenceUID: frame?.FrameOfReferenceUID ?? uidFrom(stamp.seed, 'frame of reference'),
    PositionReferenceIndicator: frame?.PositionReferenceIndicator ?? '',
    ImageOrientationPatient: [1, 0, 0, 0, 1, 0],
    PixelSpacing: [voxelMm[1], voxelMm[0]],
    SliceThickness: voxelMm[2],
    RescaleIntercept: 0,
    RescaleSlope: slope,
    ...attributes,
  };

  await mkdir(folder, { recursive: true });
  const centreMm = (axis: number, index: number): number => isocentreMm[axis] + placeMm(volume, axis, index);
  const pixels = new Int16Array(size[0] * size[1]);
  const instances: WrittenSeries['instances'] = [];
  for (let slice = 0; slice < size[2]; slice++) {
    quantise(hu.subarray(slice * pixels.length), slope, pixels);
    const path = join(folder, `${prefix}${String(slice + 1).padStart(4, '0')}.dcm`);
    const sopInstanceUid = uidFrom(seed, 'slice', slice);
    writeInstance(path, {
      ...shared,
      SOPInstanceUID: sopInstanceUid,
      InstanceNumber: slice + 1,
      ImagePositionPatient: [centreMm(0, 0), centreMm(1, 0), centreMm(2, slice)],
      SliceLocation: centreMm(2, slice),
      PixelData: pixels,
    });
    instances.push({ path, sopInstanceUid });
  }
  return { studyUid: series.StudyInstanceUID, seriesUid: series.SeriesInstanceUID, instances };
}

/** 1, unless the values do not fit 16 bits: they then lose precision, but are neither wrapped nor clipped. */
function rescaleSlope(hu: Float32Array): number {
  let largest = 0;
  for (let i = 0; i < hu.length; i++) {
    const magnitude = Math.abs(hu[i]);
    if (!(magnitude <= largest)) {
      if (!Number.isFinite(magnitude))
        damaged('the volume is not finite: check the projections and their calibration');
      largest = magnitude;
    }
  }
  return 2 ** Math.max(0, Math.ceil(Math.log2(largest / INT16_MAX)));
}

function quantise(hu: Float32Array, slope: number, pixels: Int16Array): void {
  const scale = 1 / slope;
  for (let i = 0; i < pixels.length; i++) pixels[i] = Math.floor(hu[i] * scale + 0.5);
}

/** What is made from a lossy image is lossy too (PS3.3 C.7.6.1.1.5). */
function lossiness(source: SourceIdentity | undefined, { flags }: Report): Attributes {
  const {
    LossyImageCompression: stated,
    LossyImageCompressionRatio,
    LossyImageCompressionMethod,
  } = source ?? {};
  return stated === '01' || flags.some(({ code }) => code === 'lossy-input')
    ? { LossyImageCompression: '01', LossyImageCompressionRatio, LossyImageCompressionMethod }
    : { LossyImageCompression: stated === '00' ? stated : undefined };
}

function provenance(source: SourceIdentity = {}): Attributes {
  const { StudyInstanceUID, SeriesInstanceUID } = source;
  const { Manufacturer, ManufacturerModelName, InstitutionName, StationName, DeviceSerialNumber } = source;
  const scanner = { Manufacturer, ManufacturerModelName, InstitutionName, StationName, DeviceSerialNumber };
  const purpose = {
    CodeValue: '109101',
    CodingSchemeDesignator: 'DCM',
    CodeMeaning: 'Acquisition Equipment',
  };
  return {
    RelatedSeriesSequence: StudyInstanceUID &&
      SeriesInstanceUID && [{ StudyInstanceUID, SeriesInstanceUID, PurposeOfReferenceCodeSequence: [] }],
    ContributingEquipmentSequence: Manufacturer && [
      { ...scanner, PurposeOfReferenceCodeSequence: [purpose] },
    ],
  };
}
