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
import { type Ask, JSON_TYPE, readJson, refusal, withClient } from './client';
import { boundaryOf, MULTIPART_DICOM_TYPE, readParts } from './multipart';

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
  const answer = await ask(`${resource}?${parameters.join('&')}`, { accept: JSON_TYPE });
  if (answer.status === 204 || (study && answer.status === 404)) return [];
  if (answer.status !== 200) throw refusal('QIDO-RS', answer);
  const matches = await readJson(answer, z.array(jsonDataSetSchema));
  if (!matches) throw new ShortarcError('peer-failed', 'the answer to QIDO-RS is not DICOM JSON');
  checkLimit('matches of a query', matches.length, MAX_MATCHES);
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
