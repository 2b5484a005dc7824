import { z } from 'zod';
import { ShortarcError } from '../../support/errors';
import { checkLimit } from '../../support/limits';
import { type Archive, type Identifier, type Level, MAX_MATCHES } from '../pull/archive';
import { jsonDataSetSchema, matchFromJson } from '../dicom-json';
import { land } from '../receive/incoming';
import type { DicomwebPeer } from '../peer';
import type { Staging } from '../pull/staging';
import type { CallOptions } from '../types';
import { newUid } from '../uids';
import { type Answer, type Ask, JSON_TYPE, readJson, refusal, withClient } from './client';
import { boundaryOf, MULTIPART_DICOM_TYPE, readParts } from './multipart';

/** PS3.18 8.3.4.4. Other warnings have the code 299 too. */
const MORE_RESULTS = /\b299\b.*\b(additional|more) (results|matches)/i;

/** QIDO-RS and WADO-RS. */
export function dicomwebArchive(peer: DicomwebPeer, options: CallOptions): Archive {
  return {
    find: (level, keys) => withClient(peer, options, (ask) => search(ask, level, keys)),
    retrieve: (staging) => withClient(peer, options, (ask) => retrieve(ask, staging)),
  };
}

export async function echoDicomweb(peer: DicomwebPeer, options: CallOptions): Promise<void> {
  await dicomwebArchive(peer, options).find('STUDY', { StudyInstanceUID: newUid() });
}

async function search(ask: Ask, level: Level, keys: Identifier): Promise<Identifier[]> {
  const study = level === 'SERIES' && keys.StudyInstanceUID ? `/studies/${keys.StudyInstanceUID}` : '';
  const parameters = Object.entries(keys)
    .filter(([keyword]) => !(study && keyword === 'StudyInstanceUID'))
    .map(([keyword, value]) =>
      value ? `${keyword}=${encodeURIComponent(value)}` : `includefield=${keyword}`,
    );
  const resource = level === 'STUDY' ? '/studies' : `${study}/series`;
  const found = new Map<string, Identifier>();
  for (let offset = 0; ;) {
    const paging = offset > 0 ? [`offset=${offset}`] : [];
    const answer = await ask(`${resource}?${[...parameters, ...paging].join('&')}`, { accept: JSON_TYPE });
    const matches = await matchesIn(answer, study !== '' && offset === 0);
    checkLimit('matches of a query', (offset += matches.length), MAX_MATCHES);
    const before = found.size;
    for (const match of matches) found.set(JSON.stringify(match), match);
    // A server that ignores the offset, or whose order changes between pages, leaves matches out.
    const hasMore = MORE_RESULTS.test(answer.warning ?? '');
    const isPaged = hasMore || offset > matches.length;
    if ((isPaged && found.size < offset) || (hasMore && found.size === before))
      throw new ShortarcError('peer-failed', 'QIDO-RS has more matches than it gives, page by page');
    if (!hasMore) return [...found.values()];
  }
}

async function matchesIn(answer: Answer, mayBeUnknown: boolean): Promise<Identifier[]> {
  if (answer.status === 204 || (mayBeUnknown && answer.status === 404)) return [];
  if (answer.status !== 200) throw refusal('QIDO-RS', answer);
  const matches = await readJson(answer, z.array(jsonDataSetSchema));
  if (!matches) throw new ShortarcError('peer-failed', 'the answer to QIDO-RS is not DICOM JSON');
  return matches.map(matchFromJson);
}

async function retrieve(ask: Ask, staging: Staging): Promise<undefined> {
  const { studyUid, seriesUid } = staging.series;
  const accept = `${MULTIPART_DICOM_TYPE}; transfer-syntax=*`;
  const answer = await ask(`/studies/${studyUid}/series/${seriesUid}`, { accept });
  // This refuses 206 too, which is part of a series.
  if (answer.status !== 200) throw refusal('WADO-RS', answer);
  const boundary = boundaryOf(answer.contentType);
  if (!boundary) throw new ShortarcError('peer-failed', 'the answer to WADO-RS is not multipart DICOM');
  for await (const part of readParts(answer.body, boundary))
    await land(part, staging, (path) => staging.add(path));
}
