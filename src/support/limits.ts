import { ShortarcError } from './errors';

export const LIMITS = {
  instanceBytes: 2 ** 31,
  /** A plain image: as many samples as below, in 32 bits each. */
  arrayBytes: 2 ** 32,
  views: 4096,
  voxels: 2 ** 28,
  /** Views x rows x columns: what fits in an instance of 16-bit pixels. */
  detectorSamples: 2 ** 30,
  /** Columns or rows of a detector, and voxels along one axis. */
  axisLength: 8192,
  jsonBytes: 2 ** 20,
  /** RTK's XML. */
  geometryBytes: 2 ** 24,
  /** The attributes of a DICOM instance, without its pixels. */
  dicomHeaderBytes: 2 ** 26,
} as const;

/** Call before taking memory for `count` of something. */
export function checkLimit(what: string, count: number, limit: number): void {
  if (count > limit)
    throw new ShortarcError('limit-exceeded', `${what}: ${count} is over the limit of ${limit}`);
}
