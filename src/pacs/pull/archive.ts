import type { Staging } from './staging';

export type Level = 'STUDY' | 'SERIES';

/** The attributes that we query, by keyword, with their tags. */
export const QUERY_TAGS = {
  SpecificCharacterSet: '00080005',
  StudyDate: '00080020',
  AccessionNumber: '00080050',
  Modality: '00080060',
  SeriesDescription: '0008103E',
  PatientName: '00100010',
  PatientID: '00100020',
  PatientBirthDate: '00100030',
  StudyInstanceUID: '0020000D',
  SeriesInstanceUID: '0020000E',
  NumberOfSeriesRelatedInstances: '00201209',
} as const;

/** The keys of a query, or one of its matches (PS3.4 C.4.1.1.3). In a query, an empty value asks for the attribute. */
export type Identifier = Partial<Record<keyof typeof QUERY_TAGS, string>>;

/** More matches than this means that the PACS ignored our keys. */
export const MAX_MATCHES = 1000;

/** A PACS, by whichever protocol and library. */
export interface Archive {
  find(level: Level, keys: Identifier): Promise<Identifier[]>;
  /** Fills `staging`, and throws when the PACS reports any failure. Returns how many it says it sent. */
  retrieve(staging: Staging): Promise<number | undefined>;
}

/** Picks the queried attributes out of an answer, as text. */
export function identifierFrom(valueOf: (keyword: string, tag: string) => unknown): Identifier {
  const values = Object.entries(QUERY_TAGS).map(
    ([keyword, tag]) => [keyword, plain(valueOf(keyword, tag))] as const,
  );
  return Object.fromEntries(
    values
      .filter(([, value]) => typeof value === 'string' || typeof value === 'number')
      .map(([keyword, value]) => [keyword, String(value).trim()]),
  );
}

/** DICOM JSON, and dcmjs after it, give a name as an object with a group for each script. */
function plain(value: unknown): unknown {
  const first: unknown = Array.isArray(value) ? value[0] : value;
  if (typeof first !== 'object' || first === null) return value;
  const { Alphabetic, Ideographic, Phonetic } = first as Record<string, unknown>;
  return [Alphabetic, Ideographic, Phonetic].join('=').replace(/=+$/, '');
}
