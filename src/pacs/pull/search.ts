import type { FoundScan, FoundScans, ScanQuery } from '../../jobs/ports';
import { METHODS } from '../../reconstruct/types';
import type { Archive, Identifier } from './archive';
import { MODALITY_TIERS } from './pull';
import { uidSchema } from './query';

/** Each takes a query of its own. */
const MOST_STUDIES = 20;
const EXACT_KEYS = ['PatientID', 'AccessionNumber', 'StudyDate'] as const;

/** The series of the newest matching studies that may hold projections. Only a pull can tell whether they do. */
export async function searchScans(archive: Archive, query: ScanQuery): Promise<FoundScans> {
  const keys: Identifier = {
    StudyDate: query.studyDate?.replaceAll('-', '') ?? '',
    AccessionNumber: query.accessionNumber ?? '',
    // Some archives do not decode a `^` or a space in a URL, and a wild card needs no encoding.
    PatientName: query.patientName ? `${query.patientName.replace(/[ ,^]+/g, '*')}*` : '',
    PatientID: query.patientId ?? '',
    PatientBirthDate: '',
    StudyInstanceUID: '',
  };
  // A PACS ignores the keys that it does not support.
  const matches = (await archive.find('STUDY', keys))
    .filter(
      (study) =>
        isUid(study.StudyInstanceUID) && EXACT_KEYS.every((key) => !keys[key] || keys[key] === study[key]),
    )
    .sort((a, b) => (b.StudyDate ?? '').localeCompare(a.StudyDate ?? ''));
  const studies = [...new Map(matches.map((study) => [study.StudyInstanceUID!, study]))];
  const scans: FoundScan[] = [];
  for (const [studyUid, study] of studies.slice(0, MOST_STUDIES))
    scans.push(...(await scansOf(archive, studyUid, study)));
  return { scans, hasMore: studies.length > MOST_STUDIES };
}

async function scansOf(archive: Archive, studyUid: string, study: Identifier): Promise<FoundScan[]> {
  const series = await archive.find('SERIES', {
    StudyInstanceUID: studyUid,
    SeriesInstanceUID: '',
    Modality: '',
    SeriesDescription: '',
    NumberOfSeriesRelatedInstances: '',
  });
  const text = (value?: string): string | undefined => value?.slice(0, 256) || undefined;
  return series
    .filter(
      (one) =>
        (one.StudyInstanceUID || studyUid) === studyUid && isUid(one.SeriesInstanceUID) && mayBeScan(one),
    )
    .map((one) => ({
      studyUid,
      seriesUid: one.SeriesInstanceUID!,
      patient: {
        name: text(study.PatientName),
        id: text(study.PatientID),
        birthDate: text(study.PatientBirthDate),
        accessionNumber: text(study.AccessionNumber),
      },
      studyDate: text(study.StudyDate),
      modality: one.Modality,
      description: text(one.SeriesDescription),
      instances: Number.parseInt(one.NumberOfSeriesRelatedInstances ?? '') || undefined,
    }));
}

function mayBeScan({ Modality = '', SeriesDescription = '' }: Identifier): boolean {
  const isResult = METHODS.some((method) => SeriesDescription.startsWith(`Shortarc ${method} `));
  return MODALITY_TIERS.flat().includes(Modality) && !isResult;
}

function isUid(text?: string): boolean {
  return uidSchema.safeParse(text).success;
}
