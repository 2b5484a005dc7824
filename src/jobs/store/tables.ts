import type { Generated, Kysely, Selectable, Updateable } from 'kysely';
import type { ErrorCode } from '../../support/errors';

/** The life cycle is tabulated in docs/service.md. */
export const JOB_STATES = [
  'receiving',
  'pulling',
  'queued',
  'running',
  'held',
  'delivering',
  'done',
  'failed',
] as const;
export type JobState = (typeof JOB_STATES)[number];

/** The states that count against the queue's bound. */
export const BACKLOG_STATES: readonly JobState[] = ['receiving', 'pulling', 'queued', 'running'];

export function isPushed({ source }: Pick<Job, 'source'>): boolean {
  return source === 'store' || source === 'stow';
}

export function hasEnded({ state }: Pick<Job, 'state'>): boolean {
  return state === 'done' || state === 'failed';
}

export type JobSource = 'store' | 'stow' | 'upload' | 'pull' | 'rerun';

// Times are milliseconds since 1970. JSON is kept as text and truth as 0 or 1, as every SQL dialect can.
interface JobTable {
  id: string;
  state: JobState;
  source: JobSource;
  /** An AE title, or the name of a token. */
  sender: string;
  /** With `station`, it picks the scanner profile each time that one is needed. */
  calling_ae: string | null;
  station: string | null;
  /** `npy` stands for plain images in any format. */
  input: 'dicom' | 'npy';
  /** JSON: a `JobRequest`. */
  request: string;
  /** A digest that the instances of one pushed scan share. It outlives the files, so a resend is known. */
  scan_key: string | null;
  /** On a later exposure under the same UIDs: the `scan_key` that its instances would have had. */
  repeat_of: string | null;
  /** On a further result of one scan: the job that received the scan. */
  origin_id: string | null;
  /** On a result that a retry set aside: the job that went on. Such a job has no input. */
  superseded_by: string | null;
  /** What its views have in common, if anything: see `Arrival.acquisition`. */
  acquisition: number | null;
  /** A digest of the patient and the study. */
  patient_key: string | null;
  study_uid: string | null;
  series_uid: string | null;
  views: Generated<number>;
  /** The count that the instances themselves state. */
  stated_views: number | null;
  /** 1 from when a transfer breaks off until a later one brings an instance. */
  transfer_unfinished: Generated<number>;
  /** The transfer that brought its last new view. */
  last_transfer: string | null;
  /** 1 when its views came in more than one transfer. */
  pieced: Generated<number>;
  /** Counts the writes of its folder's manifest. */
  revision: Generated<number>;
  /** Whoever works on the job must present this to move it on. */
  claim: string | null;
  engine_crashes: Generated<number>;
  interruptions: Generated<number>;
  progress: Generated<number>;
  /** While it runs: when it should end, at its pace so far. */
  expected_at: number | null;
  /** 1 to go before the jobs that are not. */
  urgent: Generated<number>;
  /** JSON: `Notes` made before the reconstruction, which join its report. */
  notes: Generated<string>;
  /** JSON: a `JobResult`. */
  result: string | null;
  /** JSON: the `Review` of its result, if that was ever held. */
  review: string | null;
  error_code: ErrorCode | null;
  error_message: string | null;
  created_at: number;
  /** When the last new instance came. */
  received_at: number;
  /** When the present state began; while receiving, the last sign of the sender. */
  changed_at: number;
  /** When it was first done with its present result. */
  done_at: number | null;
  purged_at: number | null;
}

interface InstanceTable {
  job_id: string;
  /** Its name in the job's input folder. A pushed instance is named by a digest of its UID. */
  file: string;
  /** Of a pushed instance, to tell a resend from other bytes under the same UID. */
  content_digest: string | null;
  /** Of the whole file. Release 0.1.0 kept none. */
  file_digest: string | null;
  instance_number: number | null;
  acquisition: number | null;
  angle_deg: number | null;
}

interface DeliveryTable {
  job_id: string;
  destination: string;
  state: 'pending' | 'delivered' | 'failed';
  attempts: Generated<number>;
  claim: string | null;
  started_at: number;
  next_attempt_at: number;
  last_error: string | null;
  /** What the destination last said as it stored slices with a warning. */
  warning: string | null;
  /** When it last had every slice. This stays while the series is sent again. */
  delivered_at: number | null;
}

interface DeliveryInstanceTable {
  job_id: string;
  destination: string;
  /** The slice's place in the job's result. Those of its error map follow the volume's. */
  slice: number;
  state: 'pending' | 'stored' | 'committed';
  last_error: string | null;
}

interface AuditTable {
  id: string;
  recorded_at: number;
  actor: string;
  address: string | null;
  action: string;
  job_id: string | null;
  study_uid: string | null;
  series_uid: string | null;
  detail: string | null;
}

interface ProcessTable {
  id: string;
  /** Counts up for as long as the process lives. */
  beats: number;
  lease_ms: number;
  /** JSON: the `ModelView`s of a process that reconstructs. */
  models: string | null;
}

/** One row for each job that an open transfer has brought an instance of. */
interface TransferTable {
  claim: string;
  job_id: string;
  sender: string;
  /** 1 if another transfer has joined the job since this one's last instance. */
  superseded: Generated<number>;
}

interface MailboxTable {
  claim: string;
  /** A digest of the UID that is awaited. */
  address: string;
  /** The AE title that it is awaited from. */
  sender: string | null;
}

interface LetterTable {
  id: string;
  mailbox: string;
  /** A text, or the name of a file in the incoming folder. */
  body: string;
}

export interface Tables {
  versions: { version: number };
  /** One row. */
  pairing: { id: number; spool_id: string | null };
  processes: ProcessTable;
  transfers: TransferTable;
  mailboxes: MailboxTable;
  letters: LetterTable;
  jobs: JobTable;
  instances: InstanceTable;
  deliveries: DeliveryTable;
  delivery_instances: DeliveryInstanceTable;
  audit: AuditTable;
}

/** The database, or a transaction on it. */
export type Database = Kysely<Tables>;
export type Job = Selectable<JobTable>;
export type JobChanges = Updateable<JobTable>;
export type InstanceRow = Selectable<InstanceTable>;
export type Delivery = Selectable<DeliveryTable>;
export type OpenTransfer = Selectable<TransferTable>;
