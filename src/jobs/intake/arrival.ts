import { setImmediate } from 'node:timers/promises';
import type { Dataset } from '../../dicom/encoding/dataset';
import type { Keyword } from '../../dicom/encoding/dictionary';
import { openInstance } from '../../dicom/encoding/instance';
import { headerOf, type InstanceHeader } from '../../dicom/header';
import { damaged, inFile } from '../../dicom/refusals';
import { profileOf } from '../choices';
import { keyOf } from '../ids';
import type { Settings } from '../settings';
import { fileDigests } from '../spool/digests';
import type { InstanceRow, Job } from '../store/tables';

/** A DICOM file of projections that is not yet part of a job. */
export interface Arrival extends InstanceHeader {
  path: string;
  /** Equal for the instances of one scan, and of any other exposure under the same UIDs. */
  scanKey: string;
  /** The views of the whole scan, if this instance knows. */
  statedViews?: number;
  /** Of the data set alone: the file's header tells how it travelled. */
  contentDigest: string;
  fileDigest: string;
  /** Its Acquisition Number. For a gathered image, when it was taken, in seconds. */
  acquisition?: number;
  /** As the tags have it, only to be compared with that of another view. */
  angleDeg?: number;
  takenAtSeconds?: number;
  /** Present when it is gathered by patient and time, whatever its series. */
  gatherSeconds?: number;
}

/** Why an instance is of no use to a job. */
export type PassedOver = 'own-output' | 'no-projections';

export async function readArrival(path: string): Promise<Arrival | PassedOver> {
  // Headers are read without waiting, and a series may have thousands: let the ports have their turn.
  await setImmediate();
  const instance = await openInstance(path);
  if (!instance) return inFile(path, () => damaged('the file is not DICOM'));
  const { dataset } = instance;
  // An angiography study holds screen captures of its own SOP class, and they are in colour.
  const isColour = (numberIn(dataset, 'SamplesPerPixel') ?? 1) > 1;
  if (isColour) return 'no-projections';
  const header = await inFile(path, () => headerOf(instance));
  if (header.ownOutput) return 'own-output';
  if (!header.format) return 'no-projections';

  const [fileDigest, contentDigest] = await fileDigests(path, 0, instance.datasetOffset);
  // One series may hold several rotational runs, and each is a scan.
  const isRun = header.frames > 1;
  const scanKey =
    isRun || !header.seriesUid ? keyOf('run', header.sopInstanceUid) : keyOf('series', header.seriesUid);
  return {
    ...{ ...header, path, scanKey, fileDigest, contentDigest },
    statedViews: isRun ? header.frames : header.imagesInAcquisition,
    acquisition: numberIn(dataset, 'AcquisitionNumber'),
    angleDeg: angleOf(dataset.forFrame(0)),
    takenAtSeconds: takenAt(dataset),
  };
}

/** As `readArrival`, but an RT Image is gathered if its sender's profile says so. */
export async function readPushed(
  path: string,
  settings: Settings,
  callingAe: string | null,
): Promise<Arrival | PassedOver> {
  const arrival = await readArrival(path);
  if (typeof arrival === 'string' || arrival.format !== 'rt-image' || arrival.frames > 1) return arrival;
  const { station } = identityColumns(arrival);
  const profile = profileOf(settings, { calling_ae: callingAe, station });
  if (profile?.gatherSeconds === undefined) return arrival;
  return {
    ...arrival,
    scanKey: keyOf('gathered', arrival.patient, profile.name, station ?? undefined),
    gatherSeconds: profile.gatherSeconds,
    acquisition: arrival.takenAtSeconds ?? Date.now() / 1000,
    // Each is number 1 of its own series.
    instanceNumber: undefined,
  };
}

export function identityColumns(
  arrival: Arrival,
): Pick<Job, 'patient_key' | 'study_uid' | 'series_uid' | 'station'> {
  // Whatever a sender wrote is shown by the API, so it is cut to a sane length.
  const text = (value?: string): string | null => value?.replaceAll('\0', '').slice(0, 64) ?? null;
  return {
    patient_key: keyOf(arrival.patient, arrival.gatherSeconds ? undefined : arrival.studyUid),
    study_uid: text(arrival.studyUid),
    series_uid: text(arrival.seriesUid),
    station: text(arrival.stationName?.normalize('NFKC').trim()),
  };
}

export function instanceColumns(arrival: Partial<Arrival>): Omit<InstanceRow, 'job_id' | 'file'> {
  return {
    content_digest: arrival.contentDigest ?? null,
    file_digest: arrival.fileDigest ?? null,
    instance_number: arrival.instanceNumber ?? null,
    acquisition: arrival.gatherSeconds ? null : (arrival.acquisition ?? null),
    angle_deg: arrival.angleDeg ?? null,
  };
}

/** Its name in the input folder, if it was pushed. */
export function fileNameOf({ sopInstanceUid }: Arrival): string {
  return `${keyOf(sopInstanceUid)}.dcm`;
}

function angleOf(frame: Dataset): number | undefined {
  const radians = numberIn(frame, 'CtPdFocalCentreAngle');
  if (radians !== undefined) return (radians * 180) / Math.PI;
  return numberIn(frame, 'GantryAngle') ?? numberIn(frame, 'PositionerPrimaryAngle');
}

/** On the scanner's clock, of which only differences are used. */
function takenAt(dataset: Dataset): number | undefined {
  const stamp = `${dataset.text('ContentDate')}${dataset.text('ContentTime')}`;
  const [year, month, ...rest] =
    /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)?/
      .exec(stamp)
      ?.slice(1)
      .map((part) => Number(part ?? 0)) ?? [];
  return year === undefined ? undefined : Date.UTC(year, month - 1, ...rest) / 1000;
}

// These values only sort views. If one is garbled, it is for the reader to say whether that matters.
function numberIn(dataset: Dataset, keyword: Keyword): number | undefined {
  try {
    return dataset.number(keyword);
  } catch {
    return undefined;
  }
}
