import { randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import type { Outcome } from '../../jobs/ports';
import { jsonDataSetSchema } from '../dicom-json';
import { describeStatus, storageWarning } from '../dimse/status';
import { readIdentity } from '../part10';
import type { DicomwebPeer } from '../peer';
import type { CallOptions } from '../types';
import { type Ask, JSON_TYPE, readJson, refusal, withClient } from './client';
import { DICOM_TYPE, MULTIPART_DICOM_TYPE } from './multipart';
import { findInStowResult } from './stow-result';

/** Any other status is about us or the server, and would be the same for the next instance. */
const INSTANCE_STATUSES = [200, 202, 409];

/** STOW-RS, with one request for each instance. */
export function sendDicomweb(
  peer: DicomwebPeer,
  paths: string[],
  options: CallOptions,
  record: (outcome: Outcome) => void,
): Promise<void> {
  return withClient(peer, options, async (ask) => {
    for (const path of paths) record({ path, ...(await store(ask, path)) });
  });
}

async function store(ask: Ask, path: string): Promise<Omit<Outcome, 'path'>> {
  const { sopInstanceUid } = await readIdentity(path);
  const boundary = randomUUID();
  const body = Buffer.concat([
    Buffer.from(`--${boundary}\r\nContent-Type: ${DICOM_TYPE}\r\n\r\n`),
    await readFile(path),
    Buffer.from(`\r\n--${boundary}--\r\n`),
  ]);
  const headers = { 'content-type': `${MULTIPART_DICOM_TYPE}; boundary=${boundary}`, accept: JSON_TYPE };
  const answer = await ask('/studies', headers, body);
  if (!INSTANCE_STATUSES.includes(answer.status)) throw refusal('STOW-RS', answer);
  // A proxy's login page is HTTP 200 too, so only the instance's own UID in the answer counts.
  const { stored, failureReason, warningReason } = findInStowResult(
    (await readJson(answer, jsonDataSetSchema)) ?? {},
    sopInstanceUid,
  );
  if (stored) return warningReason ? { warning: storageWarning(warningReason & 0xffff) } : {};
  const detail = failureReason ? describeStatus(failureReason) : 'it does not list the instance as stored';
  return { error: `${refusal('STOW-RS', answer).message}: ${detail}` };
}
