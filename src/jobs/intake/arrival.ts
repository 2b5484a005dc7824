import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { openInstance } from '../../dicom/encoding/instance';
import { type InstanceHeader, readHeader } from '../../dicom/header';
import { quoted, unsupported } from '../../dicom/refusals';
import { keyOf } from '../ids';
import type { Job } from '../store/tables';

/** A DICOM file of projections that is not yet part of a job. */
export interface Arrival extends InstanceHeader {
  path: string;
  /** Equal for the instances of one scan. */
  scanKey: string;
  /** The views of the whole scan, if this instance knows. */
  statedViews?: number;
}

export async function readArrival(path: string): Promise<Arrival | 'own-output'> {
  // Headers are read without waiting, and a series may have thousands: let the ports have their turn.
  await setImmediate();
  const header = await readHeader(path);
  if (header.ownOutput) return 'own-output';
  if (!header.format)
    unsupported(`the instance holds no projections: its SOP class is ${quoted(header.sopClassUid)}`);
  // One series may hold several rotational runs, and each is a scan.
  const isRun = header.frames > 1;
  const scanKey =
    isRun || !header.seriesUid ? keyOf('run', header.sopInstanceUid) : keyOf('series', header.seriesUid);
  return { ...header, path, scanKey, statedViews: isRun ? header.frames : header.imagesInAcquisition };
}

export function identityColumns(
  arrival: Arrival,
): Pick<Job, 'patient_key' | 'study_uid' | 'series_uid' | 'station'> {
  // Whatever a sender wrote is shown by the API, so it is cut to a sane length.
  const text = (value?: string): string | null => value?.replaceAll('\0', '').slice(0, 64) ?? null;
  return {
    patient_key: keyOf(arrival.patient, arrival.studyUid),
    study_uid: text(arrival.studyUid),
    series_uid: text(arrival.seriesUid),
    station: text(arrival.stationName?.normalize('NFKC').trim()),
  };
}

/** Of the data set alone: the file's header tells how it travelled. */
export async function contentDigest(path: string): Promise<string> {
  const hash = createHash('sha256');
  const start = (await openInstance(path))?.datasetOffset;
  for await (const chunk of createReadStream(path, { start, highWaterMark: 2 ** 20 })) hash.update(chunk);
  return hash.digest('hex');
}
