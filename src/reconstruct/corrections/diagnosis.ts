/** Surveys a scan, and decides what its detector and its tube need. A correction acts only on clear evidence. */
import type { PixelWindow } from '../../geometry/scan-edits';
import { quantile } from '../../support/statistics';
import type { CorrectionName, StreamedAcquisition } from '../types';
import { type Exposure, exposureOf, statedExposure } from './exposure/exposure';
import { type FlatField, flatFieldOf } from './flat-field';
import { blankFrames } from './mask/blank-frames';
import { pixelFaultsOf } from './mask/mask';
import { ceilingOf } from './mask/saturation';
import { ringOffsets } from './rings';
import { estimateAir } from './survey/air-level';
import { axisOf } from './survey/axis';
import { cut, meanImage } from './survey/image';
import { patternShareOf } from './survey/panel-pattern';
import { checkPolarity } from './survey/polarity';
import { linesOf, sectorMeans, tileLines } from './survey/summaries';
import { type Sample, surveyOf, tileMeans } from './survey/survey';
import { refuseInput } from '../../support/errors';

/** Pixels and views are the input's, unless a field says otherwise. */
export interface Diagnosis {
  /** Absent for line integrals. */
  field?: FlatField;
  estimatedAir?: number;
  blank: number[];
  mask: Uint8Array;
  window: PixelWindow;
  /** A masked patch on the axis might be metal. */
  doubtful: boolean;
  /** Set when counts reach it. */
  ceiling?: number;
  /** Its factors are by view, and 1 for a blank one. */
  exposure: Exposure;
  /** Within the window: what each pixel's gain adds to its line integrals. */
  offsets?: Float32Array;
  /** How many values were below 0. */
  negatives: number;
  /** See `patternShareOf`. */
  patternShare?: number;
  /** The width of a column, at the axis. */
  pitchMm: number;
}

const SAMPLES = 4096;
const SAMPLES_FOR_AIR = 100_000;
/** A narrow collimator may shade most of the flat field, but not all. */
const MOST_BLIND_SHARE = 0.95;

export async function diagnose(
  acquisition: StreamedAcquisition,
  applies: (name: CorrectionName) => boolean,
): Promise<Diagnosis> {
  const { scan, flatField, darkField } = acquisition;
  const { columns } = scan.detector;
  const areIntensities = acquisition.quantity === 'intensity';
  const lacksAir = areIntensities && !flatField && !scan.airIntensity;
  const masks = applies('mask');
  const survey = await surveyOf(acquisition, lacksAir ? SAMPLES_FOR_AIR : SAMPLES);
  const { sample, tiling, uniform, order } = survey;

  const stated = applies('exposure') ? statedExposure(acquisition) : undefined;
  const pictured =
    uniform.size < order.length / 2 ? within(sample, (k) => !uniform.has(sample.views[k])) : sample;
  const estimatedAir = lacksAir ? estimateAir(pictured, stated?.factors, darkField) : undefined;
  const field = areIntensities
    ? flatFieldOf(acquisition, estimatedAir, masks ? MOST_BLIND_SHARE : 0)
    : undefined;
  const tiles = tileLines(survey, columns, field, stated?.factors, acquisition.lag);
  const blank = masks ? blankFrames(survey, tiles, areIntensities) : new Set<number>();
  const kept = order.filter((view) => !blank.has(view));
  const means = sectorMeans(survey, blank);
  if (blank.size > kept.length || !means.length)
    refuseInput(
      `${blank.size} of the ${order.length} frames are blank: check that the beam was on, and export the run again`,
    );

  const axis = axisOf(scan);
  const read = meanImage(means);
  const patternShare = field && flatField && patternShareOf(read, field, columns);
  const brightest = means.reduce(largerOf, new Float32Array(read.length));
  const sectors = field ? means.map((mean) => linesOf(mean, field)) : means;
  if (masks) checkPolarity(acquisition, read, axis, field);
  const { mask, window, doubtful, ...faults } = pixelFaultsOf(acquisition, sectors, read, axis, field, masks);

  const measured = within(sample, (k) => !mask[sample.pixels[k]] && !blank.has(sample.views[k]));
  const limit = (masks && field && ceilingOf(acquisition, measured, field, applies('exposure'))) || Infinity;
  const masked = Uint8Array.from(tileMeans(mask, columns, tiling), (share) => Number(share > 0));
  const clipped = Uint8Array.from(survey.peaks, (peak, tile) => Number(peak >= limit && !masked[tile]));
  const clips = clipped.includes(1) || quantile(measured.values, 1) >= limit;

  const factors = order.map(() => 1);
  const exposure = applies('exposure')
    ? exposureOf(
        {
          lines: kept.map((view) => tiles[view]),
          alongDeg: kept.map((view) => survey.alongDeg[view]),
          strips: tiling.strips,
          masked,
          clipped,
        },
        areIntensities,
        stated && { ...stated, factors: kept.map((view) => stated.factors[view]) },
      )
    : undefined;
  exposure?.factors.forEach((factor, k) => (factors[kept[k]] = factor));

  // The mean of a pixel that clips shows the flat field, and not its gain.
  const ignored = clips ? mask.map((isMasked, at) => Number(isMasked || brightest[at] > 0.9 * limit)) : mask;
  const size = { rows: window.bottom - window.top, columns: window.right - window.left };
  const inside = cut(ignored, columns, window, new Uint8Array(size.rows * size.columns));
  const drift = applies('rings') ? ringOffsets(faults.sectors, size, inside) : undefined;
  const offsets = faults.offsets.map((offset, at) => (inside[at] ? 0 : offset + (drift?.[at] ?? 0)));
  return {
    field,
    estimatedAir,
    blank: [...blank].sort((a, b) => a - b),
    mask,
    window,
    doubtful,
    ceiling: clips ? limit : undefined,
    exposure: { ...exposure, factors },
    offsets: applies('rings') && offsets.some(Boolean) ? offsets : undefined,
    negatives: survey.negatives,
    patternShare,
    pitchMm: axis.pitchMm,
  };
}

function within({ values, views, pixels }: Sample, keeps: (index: number) => boolean): Sample {
  const keep = (_: number, index: number): boolean => keeps(index);
  return { values: values.filter(keep), views: views.filter(keep), pixels: pixels.filter(keep) };
}

function largerOf(largest: Float32Array, image: Float32Array): Float32Array {
  for (let at = 0; at < image.length; at++) if (image[at] > largest[at]) largest[at] = image[at];
  return largest;
}
