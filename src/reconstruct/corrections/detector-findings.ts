/** What the report says about the detector and the tube. */
import type { Correction, Flag, Report, StreamedAcquisition } from '../types';
import type { Diagnosis } from './diagnosis';
import { lagCorrection } from './lag';
import { countOf } from './survey/image';
import { median, rootMeanSquare } from './survey/robust';
import { ASSUMED_WATER_PER_MM } from './water';

export type Findings = Pick<Report, 'calibrated' | 'samples' | 'corrections' | 'assumptions' | 'flags'>;

/** What a pass counts as it goes. */
export type Tally = Report['samples'] & { clipped: number };

const MOST_NAMED_FRAMES = 20;
/** A clipped line integral above this can hide a part of the object: 15 mm of water. */
const MOST_HIDDEN_LINE = 0.3;
const MOST_CLIPPED_AIR_SHARE = 0.01;

export function findingsOf(
  acquisition: StreamedAcquisition,
  diagnosis: Diagnosis,
  { clipped, ...samples }: Tally,
): Findings {
  const { scan, lag } = acquisition;
  const { estimatedAir, exposure, offsets, doubtful } = diagnosis;
  const clippedAir = clippedAirFlag(acquisition, diagnosis);
  const flags: (Flag | false | undefined)[] = [
    doubtful && {
      code: 'insufficient-data',
      message:
        'a patch of pixels on the axis has no signal in any view, and was filled in: metal that stops every ray there would be missing',
    },
    clipped > 0 && hiddenFlag(acquisition, diagnosis),
    clippedAir,
    exposure.flag,
  ];
  return {
    calibrated:
      estimatedAir === undefined && scan.waterPerMm !== undefined && !exposure.assumption && !clippedAir,
    samples,
    corrections: [
      lag && lagCorrection(lag),
      maskCorrection(acquisition, diagnosis, clipped),
      exposure.correction,
      offsets && ringCorrection(offsets),
    ].filter((correction) => correction !== undefined),
    assumptions: [
      estimatedAir !== undefined &&
        `airIntensity was not given; it was estimated as ${Number(estimatedAir.toPrecision(5))} from the brightest samples.`,
      exposure.assumption,
      !scan.waterPerMm && `waterPerMm was not given; ${ASSUMED_WATER_PER_MM} was assumed.`,
    ].filter((sentence) => typeof sentence === 'string'),
    flags: flags.filter((flag) => !!flag),
  };
}

function maskCorrection(
  { scan }: StreamedAcquisition,
  { mask, window, blank }: Diagnosis,
  clipped: number,
): Correction | undefined {
  const { top, bottom, left, right } = window;
  const masked = countOf(mask);
  const filled = masked - (mask.length - (bottom - top) * (right - left));
  const named =
    blank.slice(0, MOST_NAMED_FRAMES).join(', ') +
    (blank.length > MOST_NAMED_FRAMES ? ` and ${blank.length - MOST_NAMED_FRAMES} more` : '');
  const sentences = [
    filled < masked &&
      `The detector was cut to columns ${left} to ${right - 1} and rows ${top} to ${bottom - 1}, counted from 0.`,
    filled > 0 && `Dead, hot or shaded pixels that were filled in: ${filled}.`,
    clipped > 0 && `Saturated samples that were filled in: ${clipped}.`,
    blank.length > 0 && `Blank frames that were left out, counted from 0: ${named}.`,
  ].filter((sentence) => sentence !== false);
  if (!sentences.length) return undefined;
  const views = scan.anglesDeg.length;
  const lost = blank.length * mask.length + (views - blank.length) * masked + clipped;
  return {
    name: 'mask',
    size: (100 * lost) / (views * mask.length),
    unit: '% of the samples',
    message: sentences.join(' '),
  };
}

function ringCorrection(offsets: Float32Array): Correction {
  const size = 100 * rootMeanSquare(offsets);
  const count = offsets.reduce((sum, offset) => sum + Number(offset !== 0), 0);
  return {
    name: 'rings',
    size,
    unit: '% rms',
    message: `Pixels whose gain had drifted and was corrected: ${count}. Over the detector that is ${size.toPrecision(2)}% rms.`,
  };
}

function hiddenFlag(
  { scan }: StreamedAcquisition,
  { field, ceiling, exposure }: Diagnosis,
): Flag | undefined {
  const hiddenLine = Math.log(
    (median(field!.open) * Math.max(...exposure.factors)) / (ceiling! - median(field!.dark)),
  );
  if (!(hiddenLine > MOST_HIDDEN_LINE)) return undefined;
  const thicknessMm = Math.round(hiddenLine / (scan.waterPerMm ?? ASSUMED_WATER_PER_MM));
  return {
    code: 'insufficient-data',
    message: `the detector is saturated behind less than ${thicknessMm} mm of water, so thinner parts are guessed or missing: scan at a lower exposure`,
  };
}

/** Air that was itself read at the ceiling is brighter than it says, by an unknown amount. */
function clippedAirFlag(
  { flatField }: StreamedAcquisition,
  { ceiling, estimatedAir, mask }: Diagnosis,
): Flag | undefined {
  if (ceiling === undefined) return undefined;
  const count = flatField?.reduce((sum, air, at) => sum + Number(air === ceiling && !mask[at]), 0) ?? 0;
  if (count <= MOST_CLIPPED_AIR_SHARE * mask.length && !(estimatedAir && estimatedAir >= ceiling))
    return undefined;
  return {
    code: 'implausible-values',
    message: `air is saturated at ${ceiling}, so its true level is unknown: take the flat field at a lower exposure, and give relativeExposure`,
  };
}
