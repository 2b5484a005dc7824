/** The package's API. docs/api.md describes it. */
export { calibrate, type CalibrationResult, type CalibrationScans } from './calibration/calibrate';
export { estimateOffset, type OffsetEstimate } from './calibration/offset';
export { type CtSeries, readCtFolder } from './dicom/ct-reader';
export { writeCtSeries, type WrittenSeries } from './dicom/ct-writer';
export type { SourceIdentity } from './dicom/identity';
export type { SeriesStamp } from './dicom/new-series';
export {
  type Inspection,
  inspectProjections,
  type Projections,
  type ReadOptions,
  readFrames,
  readProjections,
  type StreamedProjections,
  streamProjections,
} from './io/projections';
export { writeVolume } from './io/volume-files';
export { type Beam, parseScan, type PartialScan, type Scan, scanSchema } from './geometry/scan';
export { matrixOf, type ProjectionMatrix, type ViewVectors, viewVectorsOf } from './geometry/view-vectors';
export { type Cost, estimateCost } from './reconstruct/cost';
export { reconstruct } from './reconstruct/reconstruct';
export { createProjector, type ScanProjector } from './reconstruct/scan-projector';
export type {
  Acquisition,
  Correction,
  CorrectionName,
  EachView,
  Filter,
  StreamedAcquisition,
  Flag,
  Method,
  Reconstruction,
  ReconstructOptions,
  Report,
  Volume,
} from './reconstruct/types';
export { bodyPhantom, type Ellipsoid, projectEllipsoids } from './simulation/phantom';
export { simulateScan, type SimulateOptions } from './simulation/simulate-scan';
export { type ErrorCode, ShortarcError } from './support/errors';
