/** The JSON that a job's row holds. Its version is the job store's. */
import type { PartialScan } from '../../geometry/scan';
import type { Flag, Method, Report } from '../../reconstruct/types';
import type { PullQuery } from '../ports';
import type { Job } from './tables';

/** What the caller chose. It overrides the profile and the configuration. */
export interface JobRequest {
  method?: Method;
  scan?: PartialScan;
  destinations?: string[];
  pull?: { peer: string; query: PullQuery };
  /** The jobs of the further scans that the same pull found. */
  siblings?: string[];
}

export interface Notes {
  assumptions: string[];
  flags: Flag[];
}

export interface JobResult {
  /** Names the output folder. */
  run: string;
  report: Report;
  slices: number;
  stageSeconds: Record<'receive' | 'queue' | 'read' | 'reconstruct' | 'write', number>;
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
