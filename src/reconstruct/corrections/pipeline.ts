/** From what the detector read to line integrals, view by view. */
import type { Acquisition, ReconstructOptions, StreamedAcquisition } from '../types';
import { readCalibration } from './calibration-folder';
import { checkCalibrationFits } from './calibration-match';
import { correctDetector, type CorrectedViews } from './detector';

export async function correct(
  acquisition: Acquisition | StreamedAcquisition,
  options: Pick<ReconstructOptions, 'calibration' | 'skipCorrections'> = {},
): Promise<CorrectedViews> {
  if (options.calibration === undefined) return correctDetector(acquisition, options);
  const calibration = readCalibration(options.calibration);
  checkCalibrationFits(calibration, acquisition);
  const { id, createdAt, flatField, darkField, lag } = calibration;
  const lines = await correctDetector({ ...acquisition, flatField, darkField, lag }, options);
  return {
    ...lines,
    findings: () => ({ ...lines.findings(), calibrated: false, calibration: { id, createdAt } }),
  };
}
