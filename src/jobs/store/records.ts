/** The JSON that a job's row holds. Its version is the job store's. */
import type { PartialScan } from '../../geometry/scan';
import type { Flag, Method, Report } from '../../reconstruct/types';
import type { PullQuery } from '../ports';
import type { Tuning } from '../settings';
import type { Job } from './tables';

/** What the caller chose. It overrides the profile and the configuration. */
export interface JobRequest {
  method?: Method;
  options?: Tuning;
  /** The name of a profile that has one. */
  calibration?: string;
  scan?: PartialScan;
  destinations?: string[];
  /** The peers that the finished result was then sent to as well. */
  sentTo?: string[];
  /** `false` does not lift a profile's hold. */
  hold?: boolean;
  urgent?: boolean;
  pull?: { peer: string; query: PullQuery };
  /** The jobs of the further scans that the same pull found. */
  siblings?: string[];
}

export interface Notes {
  assumptions: string[];
  flags: Flag[];
  /** Views of another exposure may be among its own: see `exposureDoubt`. */
  mixture?: 'contested' | 'ambiguous';
}

/** What a result's files were made with, and must still be. */
export interface Seal {
  /** With `createdAt`, it fixes the UIDs and dates of the series. */
  seed: string;
  createdAt: number;
  /** A digest of the list of its files' digests. */
  listing: string;
  /** A digest of all its slices. */
  series: string;
}

export interface JobResult {
  /** Names the output folder. */
  run: string;
  report: Report;
  slices: number;
  /** Its error map is a second series, which goes wherever the first does. */
  hasErrorSeries?: boolean;
  /** Release 0.1.0 made none. */
  seal?: Seal;
  /** How often it has been made anew after damage. */
  remakes?: number;
  stageSeconds: Record<'receive' | 'queue' | 'read' | 'reconstruct' | 'write', number>;
}

export interface Review {
  state: 'pending' | 'released' | 'rejected';
  heldAt: number;
  /** The name of the token that decided. */
  by?: string;
  decidedAt?: number;
}

export function reviewOf(job: Job): Review | undefined {
  return job.review ? (JSON.parse(job.review) as Review) : undefined;
}

/** The files that a destination is sent. */
export function instanceCountOf({ slices, hasErrorSeries }: JobResult): number {
  return hasErrorSeries ? 2 * slices : slices;
}

/** From which the UIDs of its series follow. */
export function seedOf(job: Job, { seal, run }: JobResult): string {
  return seal?.seed ?? `${job.superseded_by ?? job.id} ${run}`;
}

export function requestOf(job: Job): JobRequest {
  return JSON.parse(job.request) as JobRequest;
}

export function notesOf(job: Job): Notes {
  return JSON.parse(job.notes) as Notes;
}

export function resultOf(job: Job): JobResult | undefined {
  return job.result === null ? undefined : (JSON.parse(job.result) as JobResult);
}

/** The first flag of each code. */
export function distinctFlags(flags: Flag[]): Flag[] {
  return flags.filter(({ code }, index) => flags.findIndex((flag) => flag.code === code) === index);
}
