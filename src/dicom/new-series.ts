/** The attributes that every series written by Shortarc has. */
import { VERSION } from '../support/product';
import { type Attributes, uidFrom } from './encoding/encoder';
import { bodyPart } from './body-part';
import type { FrameOfReference } from './frame-of-reference';
import { digest, type SourceIdentity } from './identity';

export const MANUFACTURER = 'Shortarc';

/** With the data itself, these fix every UID and every byte that is written. */
export interface SeriesStamp {
  /** Unique to the series, such as a job's identifier. */
  seed: string;
  createdAt: Date;
  /** Of a CT series. `source` is the input's, at its Isocenter Position. Defaults to `new`, about the isocentre. */
  frameOfReference?: FrameOfReference;
}

export interface NewSeries extends Attributes {
  StudyInstanceUID: string;
  SeriesInstanceUID: string;
}

/** A new series in the source's study, or in a new study of an unidentified patient. */
export function newSeries(source: SourceIdentity | undefined, { seed, createdAt }: SeriesStamp): NewSeries {
  const [date, time] = dateAndTime(createdAt, source ?? { TimezoneOffsetFromUTC: '+0000' });
  const from: SourceIdentity = source ?? {
    // An archive would file every scan without an identifier under one patient.
    PatientName: 'Unidentified^Scan',
    PatientID: `SHORTARC-${digest(seed).slice(0, 16)}`,
    StudyDate: date,
    StudyTime: time,
    TimezoneOffsetFromUTC: '+0000',
  };
  return {
    SpecificCharacterSet: from.SpecificCharacterSet,
    PatientName: from.PatientName ?? '',
    PatientID: from.PatientID ?? '',
    IssuerOfPatientID: from.IssuerOfPatientID,
    PatientBirthDate: from.PatientBirthDate ?? '',
    PatientSex: from.PatientSex ?? '',
    PatientIdentityRemoved: from.DeidentificationMethod && from.PatientIdentityRemoved,
    DeidentificationMethod: from.DeidentificationMethod,
    StudyInstanceUID: from.StudyInstanceUID ?? uidFrom(seed, 'study'),
    StudyDate: from.StudyDate ?? '',
    StudyTime: from.StudyTime ?? '',
    StudyID: from.StudyID ?? '',
    StudyDescription: from.StudyDescription,
    AccessionNumber: from.AccessionNumber ?? '',
    ReferringPhysicianName: from.ReferringPhysicianName ?? '',
    TimezoneOffsetFromUTC: from.TimezoneOffsetFromUTC,
    SeriesInstanceUID: uidFrom(seed, 'series'),
    SeriesNumber: 1,
    ...bodyPart(from),
    SeriesDate: date,
    SeriesTime: time,
    ContentDate: date,
    ContentTime: time,
    InstanceCreationDate: date,
    InstanceCreationTime: time,
    Manufacturer: MANUFACTURER,
    ManufacturerModelName: MANUFACTURER,
    SoftwareVersions: VERSION,
  };
}

export function greyscale16(rows: number, columns: number, kind: 'signed' | 'unsigned'): Attributes {
  return {
    SamplesPerPixel: 1,
    PhotometricInterpretation: 'MONOCHROME2',
    Rows: rows,
    Columns: columns,
    BitsAllocated: 16,
    BitsStored: 16,
    HighBit: 15,
    PixelRepresentation: kind === 'signed' ? 1 : 0,
  };
}

/**
 * In the source's time zone. If it states none, its clock is taken to be this process's, whose zone `TZ` sets. Where
 * that would put the series before its source, the source's own time is the nearest that is known.
 */
function dateAndTime(moment: Date, source: SourceIdentity): [string, string] {
  const [, sign, hours, minutes] = /^([+-])(\d\d)(\d\d)$/.exec(source.TimezoneOffsetFromUTC ?? '') ?? [];
  const offsetMinutes = sign
    ? Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes))
    : -moment.getTimezoneOffset();
  const now = new Date(moment.getTime() + offsetMinutes * 60_000)
    .toISOString()
    .replace(/\D/g, '')
    .slice(0, 14);
  const earlier = (sign ? [] : (['Study', 'Series', 'Content'] as const))
    .map((event) => `${source[`${event}Date`]} ${source[`${event}Time`] ?? '00'}`)
    .filter((text) => /^\d{8} \d\d(\d\d(\d\d(\.\d+)?)?)?$/.test(text))
    .map((text) => text.replace(' ', '').padEnd(14, '0'));
  const latest = earlier.reduce((a, b) => (a > b ? a : b), now);
  return [latest.slice(0, 8), latest.slice(8)];
}
