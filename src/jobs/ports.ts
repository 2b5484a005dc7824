/** What passes between the jobs and the network. Peers are known here by their configured names alone. */
import { ShortarcError } from '../support/errors';

export interface PullQuery {
  seriesUid?: string;
  studyUid?: string;
  accessionNumber?: string;
}

/** Patient data: keep it out of logs. Dates are YYYY-MM-DD. */
export interface ScanQuery {
  /** How the name begins. */
  patientName?: string;
  patientId?: string;
  accessionNumber?: string;
  studyDate?: string;
}

/** A series at a peer that may hold projections. Patient data, as the peer spells it. */
export interface FoundScan {
  studyUid: string;
  seriesUid: string;
  patient: { name?: string; id?: string; birthDate?: string; accessionNumber?: string };
  studyDate?: string;
  modality?: string;
  description?: string;
  instances?: number;
}

export interface FoundScans {
  scans: FoundScan[];
  /** Older studies matched too, and were not looked into. */
  hasMore: boolean;
}

/** What became of one file. `error` is absent when the peer stored it, or committed to it. */
export interface Outcome {
  path: string;
  error?: string;
  /** The status with which the peer stored it, if that was a warning: four hexadecimal digits, and their meaning. */
  warning?: { status: string; text: string };
}

/** What the jobs can ask of a configured peer. */
export interface PeerClient {
  /** Absent for a DICOMweb peer. */
  aeTitle?: string;
  /** Resolves when the peer answers us, and rejects with the cause when it does not. */
  echo(signal?: AbortSignal): Promise<void>;
  /** A file with no outcome counts as not stored. */
  store(paths: string[], signal: AbortSignal): Promise<Outcome[]>;
  /** Present when the peer is to confirm that it has taken the files over. */
  commit?: (paths: string[], signal: AbortSignal) => Promise<Outcome[]>;
  search(query: ScanQuery, signal: AbortSignal): Promise<FoundScans>;
  /** Resolves with flushed files in the spool's incoming folder, or rejects and leaves none. */
  pull(query: PullQuery, signal: AbortSignal): Promise<{ paths: string[] }[]>;
}

export type Peers = ReadonlyMap<string, PeerClient>;

export function peerNamed(peers: Peers, name: string): PeerClient {
  const peer = peers.get(name);
  if (peer) return peer;
  const known = [...peers.keys()].join(', ') || 'none';
  throw new ShortarcError('invalid-request', `no peer of that name is configured; the peers are: ${known}`);
}

/** The instances of one association or one STOW-RS request. */
export interface Transfer {
  /**
   * Takes a flushed Part 10 file in the spool's incoming folder. Once this resolves, no crash can lose it, and
   * only then is the sender told Success. Whatever is still at `path` afterwards is deleted.
   */
  accept(path: string): Promise<void>;
  /** The sender was told that an instance was not kept, by `accept` or before it got that far. */
  refused?(cause: unknown): void;
  /** The sender was told Success for an instance that is plainly no projection, and was not even read. */
  passedOver?(): void;
  /** Called once. Not in good order: an abort, a time-out or a broken connection. */
  end(inGoodOrder: boolean): Promise<void>;
}

/** What has arrived for one request, at any gateway. */
export interface Mailbox {
  texts(): Promise<string[]>;
  /** Those that are not moved away are deleted by `close`. */
  files(): Promise<string[]>;
  close(): Promise<void>;
}

/** Brings what a peer sends back to the gateway that asked for it. A post is false when nobody awaits the UID. */
export interface Relay {
  /** Undefined while somebody else awaits the same UID. */
  open(uid: string, sender?: string): Promise<Mailbox | undefined>;
  postText(uid: string, text: string): Promise<boolean>;
  /** Moves a file of the incoming folder away. With `sender`, only to a mailbox that awaits that sender. */
  postFile(uid: string, path: string, sender?: string): Promise<boolean>;
}
