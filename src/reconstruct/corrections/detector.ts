/** The faults of the detector and the tube, and Beer-Lambert's law: one pass to survey the scan, and one to correct it. */
import type { Scan } from '../../geometry/scan';
import { type PixelWindow, withViews, withWindow } from '../../geometry/scan-edits';
import type { Acquisition, CorrectionName, ReconstructOptions, StreamedAcquisition } from '../types';
import { type Findings, findingsOf, type Tally } from './detector-findings';
import { diagnose, type Diagnosis } from './diagnosis';
import { checkLag, lagRemover } from './lag';
import { shiftLineIntegrals, toLineIntegrals } from './line-integrals';
import { fillerOf } from './mask/fill';
import { fillClipped, markClipped } from './mask/saturation';
import { checkSizes } from './survey/check-values';
import { cut } from './survey/image';
import { ASSUMED_WATER_PER_MM } from './water';

type Take = (view: Float32Array, index: number, unmeasured?: Uint8Array) => void;

/** Line integrals, as every method takes them. */
export interface CorrectedViews {
  /** What is left of the scan: a correction may drop views, cut the detector or move it. */
  scan: Scan;
  /** The pixels of the input that were kept. */
  window: PixelWindow;
  /** For each view of `scan`, its index in the input. */
  views: number[];
  /** See `patternShareOf`. */
  patternShare?: number;
  /**
   * As `EachView`. A pixel that is 1 in `unmeasured` holds a value that was filled in, and gets no weight in an
   * iteration. Views that are not `wanted` are passed over.
   */
  eachView(take: Take, wanted?: (index: number) => boolean): Promise<void>;
  /** Call after a pass over every view. */
  findings(): Findings;
}

export async function correctDetector(
  given: Acquisition | StreamedAcquisition,
  { skipCorrections = [] }: Pick<ReconstructOptions, 'skipCorrections'> = {},
): Promise<CorrectedViews> {
  checkSizes(given);
  const applies = (name: CorrectionName): boolean => !skipCorrections.includes(name);
  const lag = applies('lag') && given.quantity === 'intensity' && given.lag?.length ? given.lag : undefined;
  if (lag) checkLag(lag);
  const acquisition = { ...streamed(given), lag };
  const diagnosis = await diagnose(acquisition, applies);
  const { window, blank, mask } = diagnosis;
  const views = given.scan.anglesDeg.map((_, view) => view).filter((view) => !blank.includes(view));
  const isWhole = (window.bottom - window.top) * (window.right - window.left) === mask.length;
  const inWindow = isWhole ? given.scan : withWindow(given.scan, window);
  const scan = blank.length ? withViews(inWindow, views) : inWindow;
  const startPass = correctorOf(acquisition, diagnosis, scan);
  let tally: Tally = { nonPositive: 0, aboveAir: 0, clipped: 0 };

  return {
    scan,
    window,
    views,
    patternShare: diagnosis.patternShare,
    async eachView(take, wanted = () => true) {
      const counted = { nonPositive: 0, aboveAir: diagnosis.field ? 0 : diagnosis.negatives, clipped: 0 };
      const correct = startPass(counted);
      let next = 0;
      await acquisition.eachView((view, source) => {
        if (views[next] !== source) return;
        const index = next++;
        correct(
          view,
          source,
          wanted(index) ? (lines, unmeasured) => take(lines, index, unmeasured) : undefined,
        );
      });
      tally = counted;
    },
    findings: () => findingsOf(acquisition, diagnosis, tally),
  };
}

export function streamed(acquisition: Acquisition | StreamedAcquisition): StreamedAcquisition {
  if (!('values' in acquisition)) return acquisition;
  const { values, ...rest } = acquisition;
  const { anglesDeg, detector } = rest.scan;
  const size = detector.rows * detector.columns;
  return {
    ...rest,
    eachView: async (take) =>
      anglesDeg.forEach((_, view) => take(values.subarray(view * size, (view + 1) * size), view)),
  };
}

/** With no `take`, only the detector's memory of the view is kept. */
type Correct = (
  view: Float32Array,
  source: number,
  take?: (lines: Float32Array, unmeasured?: Uint8Array) => void,
) => void;

/** Gives a function that starts a pass. `scan` is what is left of the acquisition's. */
function correctorOf(
  acquisition: StreamedAcquisition,
  diagnosis: Diagnosis,
  scan: Scan,
): (tally: Tally) => Correct {
  const { window, offsets, exposure, ceiling, pitchMm } = diagnosis;
  const { rows, columns } = scan.detector;
  const pixels = rows * columns;
  const stride = acquisition.scan.detector.columns;
  const inWindow = (image: Float32Array, out: Float32Array = new Float32Array(pixels)): Float32Array =>
    cut(image, stride, window, out);
  const mask = cut(diagnosis.mask, stride, window, new Uint8Array(pixels));
  const fill = mask.includes(1) ? fillerOf(mask, scan.detector) : undefined;
  const unmeasured = fill && mask;
  const isWhole = pixels === diagnosis.mask.length;

  if (!diagnosis.field) {
    const lines = new Float32Array(pixels);
    return () => (view, source, take) => {
      if (!take) return;
      if (isWhole && !fill && !offsets && exposure.factors[source] === 1) return take(view);
      shiftLineIntegrals(inWindow(view, lines), exposure.factors[source], offsets);
      fill?.(lines);
      take(lines, unmeasured);
    };
  }

  const field = { dark: inWindow(diagnosis.field.dark), open: inWindow(diagnosis.field.open) };
  for (let at = 0; (fill || offsets) && at < pixels; at++)
    field.open[at] *= mask[at] ? 0 : Math.exp(-(offsets?.[at] ?? 0));
  const waterPerColumn = pitchMm * (scan.waterPerMm ?? ASSUMED_WATER_PER_MM);
  return (tally) => {
    const lines = new Float32Array(pixels);
    const marks = new Uint8Array(ceiling ? pixels : 0);
    const removeLag = acquisition.lag && lagRemover(acquisition.lag, field.dark);
    return (view, source, take) => {
      if (!take && !removeLag) return;
      const intensities = isWhole && !removeLag ? view : inWindow(view, lines);
      const factor = exposure.factors[source];
      const clipped = take && ceiling ? markClipped(intensities, ceiling, field, factor, marks) : 0;
      removeLag?.(intensities);
      if (!take) return;
      const { nonPositive, aboveAir } = toLineIntegrals(intensities, field, factor, lines);
      tally.nonPositive += nonPositive;
      tally.aboveAir += aboveAir;
      tally.clipped += clipped;
      fill?.(lines);
      if (!clipped) return take(lines, unmeasured);
      fillClipped(lines, marks, columns, waterPerColumn, unmeasured);
      // The pixels that were filled from clipped ones follow them.
      fill?.(lines);
      take(lines, marks);
    };
  };
}
