import type { PullQuery } from '../../jobs/ports';
import { ShortarcError } from '../../support/errors';
import { checkLimit, LIMITS } from '../../support/limits';
import type { Archive, Identifier } from './archive';
import { dicomwebArchive } from '../dicomweb/archive';
import { dimseArchive, type PullOptions } from '../dimse/archive';
import type { Peer } from '../peer';
import { uidSchema } from './query';
import { type FoundSeries, Staging } from './staging';
import type { PulledSeries } from '../types';

/** What is taken from a study: the first of these that it has. CT is mostly ordinary images, so it comes last. */
export const MODALITY_TIERS = [['XA', 'RTIMAGE'], ['CT']];

/** Retrieves every matching series whole, into files that the caller then owns. Any failure leaves none. */
export async function pull(peer: Peer, query: PullQuery, options: PullOptions): Promise<PulledSeries[]> {
  if (peer.protocol === 'dicomweb') options.onClient?.('dicomweb');
  const archive = archiveOf(peer, options);
  const stagings = (await findSeries(archive, query)).map((series) => new Staging(series, options.landing));
  if (stagings.length === 0) {
    const hint =
      query.studyUid || query.accessionNumber ? '' : '; some find a series only with its study UID';
    throw new ShortarcError('no-match', `the PACS holds no series of projections that matches${hint}`);
  }
  try {
    for (const staging of stagings) await retrieveWhole(archive, staging);
  } catch (error) {
    for (const staging of stagings) await staging.discard();
    throw error;
  }
  return stagings.map(({ series: { studyUid, seriesUid }, paths }) => ({ studyUid, seriesUid, paths }));
}

export function archiveOf(peer: Peer, options: PullOptions): Archive {
  return peer.protocol === 'dicomweb' ? dicomwebArchive(peer, options) : dimseArchive(peer, options);
}

async function retrieveWhole(archive: Archive, staging: Staging): Promise<void> {
  const { instanceCount = 1 } = staging.series;
  checkLimit('instances of a series', instanceCount, LIMITS.views);
  const expected = Math.max(instanceCount, (await archive.retrieve(staging)) ?? 0);
  const arrived = staging.paths.length;
  if (arrived < expected) {
    throw new ShortarcError('incomplete-series', `${arrived} of ${expected} instances arrived from the PACS`);
  }
}

// Every match is checked against the query, because a PACS ignores the keys that it does not support.
async function findSeries(archive: Archive, query: PullQuery): Promise<FoundSeries[]> {
  const found = new Map<string, FoundSeries>();
  for (const studyKey of await findStudies(archive, query)) {
    const matches = await archive.find('SERIES', {
      StudyInstanceUID: studyKey,
      SeriesInstanceUID: query.seriesUid ?? '',
      Modality: '',
      NumberOfSeriesRelatedInstances: '',
    });
    const inStudy = matches.filter(({ StudyInstanceUID: uid }) => !studyKey || !uid || uid === studyKey);
    for (const match of wanted(inStudy, query)) {
      const studyUid = checked(match.StudyInstanceUID || studyKey);
      const seriesUid = checked(match.SeriesInstanceUID);
      const instanceCount = Number(match.NumberOfSeriesRelatedInstances) || undefined;
      found.set(`${studyUid} ${seriesUid}`, { studyUid, seriesUid, instanceCount });
    }
  }
  if (query.seriesUid && found.size > 1) {
    throw new ShortarcError(
      'mixed-series',
      'the PACS holds that series in several studies: give the study UID',
    );
  }
  return [...found.values()];
}

function wanted(matches: Identifier[], { seriesUid }: PullQuery): Identifier[] {
  if (seriesUid) return matches.filter((match) => match.SeriesInstanceUID === seriesUid);
  const tiers = MODALITY_TIERS.map((tier) => matches.filter(({ Modality = '' }) => tier.includes(Modality)));
  return tiers.find((tier) => tier.length > 0) ?? [];
}

/** The study UIDs to search in. An empty one searches them all. */
async function findStudies(
  archive: Archive,
  { accessionNumber, studyUid = '' }: PullQuery,
): Promise<string[]> {
  if (!accessionNumber) return [studyUid];
  const matches = await archive.find('STUDY', {
    AccessionNumber: accessionNumber,
    StudyInstanceUID: studyUid,
  });
  const uids = matches
    .filter((match) => match.AccessionNumber === accessionNumber)
    .map((match) => checked(match.StudyInstanceUID))
    .filter((uid) => !studyUid || uid === studyUid);
  return [...new Set(uids)];
}

function checked(uid = ''): string {
  if (uidSchema.safeParse(uid).success) return uid;
  throw new ShortarcError('peer-failed', 'the PACS answered the query without a valid study or series UID');
}
