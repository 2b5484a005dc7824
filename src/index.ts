/** The package's API. docs/api.md describes it. */
export { type CtSeries, readCtFolder } from './dicom/ct-reader';
export { writeCtSeries, type WrittenSeries } from './dicom/ct-writer';
export type { SourceIdentity } from './dicom/identity';
export type { SeriesStamp } from './dicom/new-series';
export {
  type Inspection,
  inspectProjections,
  type Projections,
  type ReadOptions,
  readProjections,
} from './io/projections';
export { type Beam, parseScan, type PartialScan, type Scan, scanSchema } from './geometry/scan';
export { reconstruct } from './reconstruct/reconstruct';
export type {
  Acquisition,
  Flag,
  Method,
  Reconstruction,
  ReconstructOptions,
  Report,
  Volume,
} from './reconstruct/types';
export { type ErrorCode, ShortarcError } from './support/errors';
