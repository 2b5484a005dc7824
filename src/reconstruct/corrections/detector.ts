/** The faults of the detector and the tube, and Beer-Lambert's law. */
import type { Scan } from '../../geometry/scan';
import type { PixelWindow } from '../../geometry/scan-edits';
import type { Acquisition, ReconstructOptions, Report, StreamedAcquisition } from '../types';
import { lineIntegralsOf } from './line-integrals';
import { ASSUMED_WATER_PER_MM } from './water';

/** Line integrals, as every method takes them. */
export interface CorrectedViews {
  /** What is left of the scan: a correction may drop views, cut the detector or move it. */
  scan: Scan;
  /** The pixels of the input that were kept. */
  window: PixelWindow;
  /** For each view of `scan`, its index in the input. */
  views: number[];
  /** As `EachView`. A pixel that is 1 in `unmeasured` holds a value that was filled in, and gets no weight in an iteration. */
  eachView(take: (view: Float32Array, index: number, unmeasured?: Uint8Array) => void): Promise<void>;
  /** Call after a pass. */
  findings(): Pick<Report, 'calibrated' | 'samples' | 'corrections' | 'assumptions' | 'flags'>;
}

export async function correctDetector(
  given: Acquisition | StreamedAcquisition,
  _options: Pick<ReconstructOptions, 'skipCorrections'> = {},
): Promise<CorrectedViews> {
  void _options;
  const { scan } = given;
  const size = scan.detector.rows * scan.detector.columns;
  const values = 'values' in given ? given.values : new Float32Array(scan.anglesDeg.length * size);
  if (!('values' in given)) await given.eachView((view, index) => values.set(view, index * size));
  const { values: lines, samples, estimatedAir } = lineIntegralsOf({ ...given, values });
  const assumptions = [
    estimatedAir !== undefined &&
      `airIntensity was not given; it was estimated as ${Number(estimatedAir.toPrecision(5))} from the brightest samples.`,
    !scan.waterPerMm && `waterPerMm was not given; ${ASSUMED_WATER_PER_MM} was assumed.`,
  ].filter((sentence) => sentence !== false);
  return {
    scan,
    window: { top: 0, bottom: scan.detector.rows, left: 0, right: scan.detector.columns },
    views: scan.anglesDeg.map((_, view) => view),
    eachView: async (take) =>
      scan.anglesDeg.forEach((_, index) => take(lines.subarray(index * size, (index + 1) * size), index)),
    findings: () => ({
      calibrated: estimatedAir === undefined && scan.waterPerMm !== undefined,
      samples,
      assumptions,
      flags: [],
    }),
  };
}
