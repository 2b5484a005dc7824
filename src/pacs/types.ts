/** Where arriving files are written. */
export interface Landing {
  /** A fresh path, on the file system where the file will be kept. */
  incomingPath(): string;
  /** Throws a ShortarcError when the disk cannot take that much more. */
  checkRoom(comingBytes?: number): Promise<void>;
}

export interface Origin {
  aeTitle: string;
  address: string;
}

export interface CallOptions {
  /** Our own AE title. */
  aeTitle: string;
  signal?: AbortSignal;
}

/** A series that was retrieved whole, as flushed Part 10 files. */
export interface PulledSeries {
  studyUid: string;
  seriesUid: string;
  paths: string[];
}
