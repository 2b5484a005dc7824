/** What applies to a job: its request, then its scanner's profile, then the configuration. */
import type { FrameOfReference } from '../dicom/frame-of-reference';
import type { ReadOptions } from '../io/projections';
import { mergeScans, viewCountOf } from '../geometry/scan';
import type { Method, ReconstructOptions } from '../reconstruct/types';
import { type ErrorCode, ShortarcError } from '../support/errors';
import { type JobRequest, requestOf } from './store/records';
import type { Profile, Settings } from './settings';
import type { Job } from './store/tables';

/** The first profile whose every condition holds. Never stored, so a mended profile applies to a retry. */
export function profileOf(
  { profiles }: Settings,
  job: Pick<Job, 'calling_ae' | 'station'>,
): Profile | undefined {
  return profiles.find(
    ({ callingAeTitle, stationName }) =>
      (callingAeTitle === undefined || callingAeTitle === job.calling_ae) &&
      (stationName === undefined || stationName === job.station),
  );
}

export function methodOf(settings: Settings, job: Job): Method {
  return requestOf(job).method ?? profileOf(settings, job)?.method ?? settings.method;
}

export function reconstructOptionsOf(settings: Settings, job: Job): ReconstructOptions {
  return reconstructOptionsFor(settings, profileOf(settings, job), requestOf(job));
}

export function reconstructOptionsFor(
  settings: Settings,
  profile: Profile | undefined,
  { method, options, calibration }: JobRequest = {},
): ReconstructOptions {
  return {
    ...profile?.options,
    ...options,
    calibration:
      calibration === undefined
        ? profile?.calibration
        : calibrationNamed(settings, calibration, 'invalid-calibration'),
    method: method ?? profile?.method ?? settings.method,
    engine: settings.engine,
    modelDirs: settings.modelDirs,
    withUncertainty: profile?.sendUncertainty,
  };
}

/** A request names the profile whose calibration it wants, and never a path. */
export function calibrationNamed({ profiles }: Settings, name: string, code: ErrorCode): string {
  const folder = profiles.find((profile) => profile.name === name)?.calibration;
  if (folder) return folder;
  const known = profiles.flatMap((profile) => (profile.calibration ? profile.name : [])).join(', ') || 'none';
  throw new ShortarcError(code, `no profile of that name has a calibration; those that have are: ${known}`);
}

export function readOptionsOf(settings: Settings, job: Job): ReadOptions {
  return readOptionsFor(settings, profileOf(settings, job), job.input === 'dicom', requestOf(job));
}

export function readOptionsFor(
  settings: Settings,
  profile: Profile | undefined,
  isDicom: boolean,
  request: JobRequest = {},
): ReadOptions {
  // Plain images bring their whole description, which overrides meant for a scanner's tags could only spoil.
  return {
    scan: mergeScans(isDicom ? settings.scan : undefined, profile?.scan, request.scan),
    flatField: profile?.flatFieldFile,
    darkField: profile?.darkFieldFile,
    expectedViews: profile?.expectedViews,
    allowMissingViews: profile?.allowMissingViews,
  };
}

/** Plain images have no frame of reference to share. */
export function frameOfReferenceFor(
  settings: Settings,
  profile: Profile | undefined,
  isDicom: boolean,
): FrameOfReference {
  return isDicom ? (profile?.frameOfReference ?? settings.frameOfReference) : 'new';
}

export function expectedViewsOf(settings: Settings, job: Job): number | undefined {
  const { expectedViews, scan } = readOptionsOf(settings, job);
  return job.stated_views ?? expectedViews ?? viewCountOf(scan ?? {});
}

/** An upload is answered over HTTP, so it goes to a PACS only when it asks to. */
export function destinationsOf(settings: Settings, job: Job): string[] {
  const usual =
    job.source === 'upload' ? [] : (profileOf(settings, job)?.destinations ?? settings.destinations);
  const { destinations = usual, sentTo = [] } = requestOf(job);
  return [...new Set([...destinations, ...sentTo])];
}

export function holdsResult(settings: Settings, job: Job): boolean {
  return !!(profileOf(settings, job)?.hold || requestOf(job).hold);
}

export function isUrgent(settings: Settings, job: Job): boolean {
  return requestOf(job).urgent ?? profileOf(settings, job)?.urgent ?? false;
}
