import { createHash } from 'node:crypto';
import { characterSetOf } from './encoding/character-set';
import type { Dataset } from './encoding/dataset';
import { ATTRIBUTES, named } from './encoding/dictionary';
import { decimalString } from './encoding/encoder';
import type { Reading, View } from './formats/format';
import { quoted } from './refusals';

/** What a PACS files an image by. These are copied as they are, even when they break the standard. */
const KEYS = [
  'SpecificCharacterSet',
  'PatientName',
  'PatientID',
  'IssuerOfPatientID',
  'StudyInstanceUID',
  'AccessionNumber',
] as const;

/** These are left out when they are longer than their VR allows. */
const DETAILS = [
  'PatientBirthDate',
  'PatientSex',
  'PatientIdentityRemoved',
  'DeidentificationMethod',
  'StudyDate',
  'StudyTime',
  'StudyID',
  'SeriesDate',
  'SeriesTime',
  'ContentDate',
  'ContentTime',
  'StudyDescription',
  'ReferringPhysicianName',
  'TimezoneOffsetFromUTC',
  'PatientPosition',
  'BodyPartExamined',
  'Laterality',
  'PositionReferenceIndicator',
  'LossyImageCompression',
  'LossyImageCompressionRatio',
  'LossyImageCompressionMethod',
  'SeriesInstanceUID',
  'Manufacturer',
  'ManufacturerModelName',
  'InstitutionName',
  'StationName',
  'DeviceSerialNumber',
] as const;

/** These hold for the scan as a whole, or are left out. */
type OfAllViews = 'FrameOfReferenceUID' | 'IsocenterPosition' | 'KVP';

/** Views whose isocentres are further apart than this have no common one. */
const ISOCENTRE_TOLERANCE_MM = 0.1;

const MAX_LENGTHS = { CS: 16, DA: 8, DS: 16, LO: 64, PN: 194, SH: 16, TM: 14, UI: 64 } as const;

/**
 * The patient, study and equipment of a source series, as plain JSON. Each string holds the source's bytes, one a
 * character, so no character set is ever converted. It is patient data: keep it out of logs.
 */
export type SourceIdentity = Partial<
  Record<(typeof KEYS)[number] | (typeof DETAILS)[number] | OfAllViews, string>
>;

export function identityOf(dataset: Dataset): SourceIdentity {
  const details = DETAILS.filter((keyword) =>
    dataset
      .unicode(keyword)
      ?.split('\\')
      .every(({ length }) => length <= MAX_LENGTHS[ATTRIBUTES[keyword][1]]),
  );
  const keys = KEYS.filter((keyword) => dataset.text(keyword) !== undefined);
  const { SpecificCharacterSet: stated, ...texts }: SourceIdentity = Object.fromEntries(
    [...keys, ...details].map((keyword) => [keyword, dataset.text(keyword)]),
  );
  const SpecificCharacterSet = characterSetOf(stated, Object.values(texts));
  return { ...(SpecificCharacterSet && { SpecificCharacterSet }), ...texts };
}

/** The identity of the first view, with what all the views agree on. */
export function scanIdentityOf(views: View[], kvp: number | undefined, reading: Reading): SourceIdentity {
  const { dataset } = views[0].instance;
  const identity = identityOf(dataset);
  const [stated, used] = [dataset.text('SpecificCharacterSet'), identity.SpecificCharacterSet];
  if (used && used !== stated)
    reading.assume(
      `${named('SpecificCharacterSet')} is ${stated ? quoted(stated) : 'missing'}; the text was read as ${quoted(used)}.`,
    );
  if (kvp) identity.KVP = decimalString(kvp);

  const [frame, ...frames] = views.map(({ attributes }) => attributes.text('FrameOfReferenceUID'));
  if (frame && frames.every((other) => other === frame)) identity.FrameOfReferenceUID = frame;
  // Read as text: a value that only a setting needs must not stop a scan.
  const isocentres = views.map(({ attributes }) =>
    attributes.codes('IsocenterPosition').map((text) => Number(text || NaN)),
  );
  const isCommon = isocentres.every(
    (place) =>
      place.length === 3 &&
      place.every((mm, axis) => Math.abs(mm - isocentres[0][axis]) <= ISOCENTRE_TOLERANCE_MM),
  );
  if (isCommon) identity.IsocenterPosition = isocentres[0].map(decimalString).join('\\');
  return identity;
}

/** Equal only for the same identifier, issuer, name and birth date, in whatever character set. */
export function patientDigest(dataset: Dataset): string {
  // Empty components at the end of a name mean nothing, and archives add and drop them.
  const name = (dataset.unicode('PatientName') ?? '')
    .split('=')
    .map((group) => withoutTrailing(group.split('^')).join('^'));
  return digest(
    dataset.unicode('PatientID'),
    dataset.unicode('IssuerOfPatientID'),
    withoutTrailing(name).join('=').normalize(),
    dataset.text('PatientBirthDate'),
  );
}

export function digest(...parts: (string | undefined)[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 32);
}

function withoutTrailing(parts: string[]): string[] {
  return parts.slice(0, parts.findLastIndex((part) => part !== '') + 1);
}
