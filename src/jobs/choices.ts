/** What applies to a job: its request, then its scanner's profile, then the configuration. */
import type { ReadOptions } from '../io/projections';
import { mergeScans } from '../geometry/scan';
import type { Method } from '../reconstruct/types';
import { requestOf } from './store/records';
import type { Profile, Settings } from './settings';
import type { Job } from './store/tables';

/** The first profile whose every condition holds. Never stored, so a mended profile applies to a retry. */
export function profileOf({ profiles }: Settings, job: Job): Profile | undefined {
  return profiles.find(
    ({ callingAeTitle, stationName }) =>
      (callingAeTitle === undefined || callingAeTitle === job.calling_ae) &&
      (stationName === undefined || stationName === job.station),
  );
}

export function methodOf(settings: Settings, job: Job): Method {
  return requestOf(job).method ?? profileOf(settings, job)?.method ?? settings.method;
}

export function readOptionsOf(settings: Settings, job: Job): ReadOptions {
  const profile = profileOf(settings, job);
  // An array brings its whole description, which overrides meant for a scanner's tags could only spoil.
  const siteScan = job.input === 'dicom' ? settings.scan : undefined;
  return {
    scan: mergeScans(siteScan, profile?.scan, requestOf(job).scan),
    flatField: profile?.flatFieldFile,
    darkField: profile?.darkFieldFile,
    expectedViews: profile?.expectedViews,
  };
}

export function expectedViewsOf(settings: Settings, job: Job): number | undefined {
  const { expectedViews, scan } = readOptionsOf(settings, job);
  return job.stated_views ?? expectedViews ?? scan?.anglesDeg?.length;
}

/** An upload is answered over HTTP, so it goes to a PACS only when it asks to. */
export function destinationsOf(settings: Settings, job: Job): string[] {
  const usual =
    job.source === 'upload' ? [] : (profileOf(settings, job)?.destinations ?? settings.destinations);
  return [...new Set(requestOf(job).destinations ?? usual)];
}
