/** What passes between the service and its reconstructor. Volumes go through files. */
import type { FrameOfReference } from '../../dicom/frame-of-reference';
import type { ReadOptions } from '../../io/projections';
import type { Selection } from '../../engines/select';
import type { EngineChoice, ReconstructOptions, Report } from '../../reconstruct/types';
import type { ErrorCode } from '../../support/errors';
import type { Notes, Seal } from '../store/records';

/** What the process is started with. */
export interface Launch {
  servicePid: number;
  engine: EngineChoice;
  requireGpu: boolean;
}

export interface Task {
  paths: string[];
  read: ReadOptions;
  notes: Notes;
  options: Omit<ReconstructOptions, 'onProgress' | 'withAnalytic'>;
  frameOfReference: FrameOfReference;
  /** Writes the error map, if there is one, as a second series. */
  sendUncertainty: boolean;
  outputDir: string;
  /** Fixes the UIDs of the series. No two runs share one, since their pixels may differ. */
  seed: string;
  /** Of a damaged result that this one replaces. Its UIDs are used again if the slices come out the same. */
  replaces?: Seal;
  /** What the process may take. */
  memoryBytes: number;
}

export interface TaskResult {
  report: Report;
  slices: number;
  hasErrorSeries: boolean;
  seal: Seal;
  seconds: Record<'read' | 'reconstruct' | 'write', number>;
}

export type ReconstructorMessage =
  | { type: 'ready'; selection: Selection }
  /** In place of `ready`. The process then waits to be ended. */
  | { type: 'unfit'; problem: string }
  | { type: 'memory'; tensorBytes: number; residentBytes: number }
  | { type: 'progress'; fraction: number }
  | { type: 'done'; result: TaskResult }
  | { type: 'failed'; code: ErrorCode; message: string; stack?: string };
