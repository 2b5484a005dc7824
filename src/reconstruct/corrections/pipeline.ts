/** From what the detector read to line integrals, view by view. */
import type { Acquisition, StreamedAcquisition } from '../types';
import { correctDetector, type CorrectedViews } from './detector';

export function correct(acquisition: Acquisition | StreamedAcquisition): Promise<CorrectedViews> {
  return correctDetector(acquisition);
}
