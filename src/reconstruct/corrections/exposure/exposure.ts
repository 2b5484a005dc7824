/** Each view's exposure relative to the air scan's: what is stated, and then what the data show of the rest. */
import { mean } from '../../../support/statistics';
import type { Acquisition, Correction, Flag } from '../../types';
import { median, rootMeanSquare } from '../survey/robust';
import { airInView, type Tiles } from './air-in-view';
import { jitterOf } from './jitter';

/** Air that is off by less makes an error of a few HU. */
const LEAST_LEVEL = 0.02;
/** Scatter makes air brighter than the flat field by up to this, as a line integral. It never makes it darker. */
const MOST_SCATTER = Math.log(1.25);
/** Air that is this even from place to place holds no scatter. */
const EVEN = 1.5e-3;

export interface StatedExposure {
  /** For each view of the input. */
  factors: number[];
  /** They are relative to the air scan. Otherwise they are relative to their own mean. */
  isScaled: boolean;
}

export interface Exposure {
  /** For each of the tiles' views. */
  factors: number[];
  correction?: Correction;
  /** Why the values are not true HU, if they are not. */
  assumption?: string;
  flag?: Flag;
}

/** Line integrals were divided by their exposure when they were made, so only the description's own word counts for them. */
export function statedExposure({
  scan,
  quantity,
  exposures,
}: Omit<Acquisition, 'values'>): StatedExposure | undefined {
  if (scan.relativeExposure) return { factors: scan.relativeExposure, isScaled: true };
  // A pulse that failed may be recorded as 0.
  const given = exposures?.filter((exposure) => exposure > 0 && exposure < Infinity) ?? [];
  if (quantity === 'lineIntegral' || new Set(given).size < 2) return undefined;
  const usual = mean(given);
  return {
    factors: exposures!.map((exposure) => (given.includes(exposure) ? exposure / usual : 1)),
    isScaled: false,
  };
}

/** `tiles` are at the `stated` exposure, whose factors are in the same order. */
export function exposureOf(tiles: Tiles, areIntensities: boolean, stated?: StatedExposure): Exposure {
  const air = airInView(tiles);
  const jitter = jitterOf(tiles);
  const needsScale = stated?.isScaled === false;
  let shifts = jitter?.shifts ?? tiles.lines.map(() => 0);
  const sources = [stated && 'the stated exposures', jitter && 'the agreement between neighbouring views'];
  let doubts: Pick<Exposure, 'assumption' | 'flag'> = {};

  if (air && areIntensities && (needsScale || isOff(air.levels, air.unevenness))) {
    shifts = air.levels;
    sources[1] = 'the air beside the object';
  } else if (air && jitter?.throughout && air.unevenness < EVEN) {
    const level = mean(air.levels);
    shifts = air.levels.map((line) => line - level);
    sources[1] = 'the air beside the object';
  } else if (!air && areIntensities) {
    const brightest = brightestLine(tiles);
    if (brightest < -MOST_SCATTER) {
      shifts = shifts.map((shift) => shift + brightest);
      sources.push('the brightest rays');
      doubts.assumption = 'No air is in view, so the brightest rays were taken for air.';
      const message = `rays through the object are ${Math.exp(-brightest).toFixed(2)} times as bright as air: the flat field or airIntensity is for a lower exposure. Give relativeExposure`;
      if (!needsScale) doubts.flag = { code: 'implausible-values', message };
    } else if (needsScale) {
      doubts = {
        assumption:
          'The exposure changes from view to view and no air is in view, so the air scan was taken to have the mean exposure. Give relativeExposure.',
      };
    }
  }

  const factors = shifts.map((shift, view) => (stated?.factors[view] ?? 1) * Math.exp(-shift));
  if (factors.every((factor) => factor === 1)) return { factors, ...doubts };
  const [least, most] = [Math.min(...factors), Math.max(...factors)].map((factor) => factor.toPrecision(3));
  const correction: Correction = {
    name: 'exposure',
    size: 100 * rootMeanSquare(factors.map((factor) => factor - 1)),
    unit: '% rms',
    message: `The views had ${least} to ${most} times the exposure of air, by ${sources.filter(Boolean).join(' and ')}.`,
  };
  return { factors, correction, ...doubts };
}

/** Whether air reads what neither noise nor scatter explains, over several views running. */
function isOff(levels: number[], unevenness: number): boolean {
  const brightest = unevenness < EVEN ? LEAST_LEVEL : MOST_SCATTER;
  const noise = median(levels.slice(1).map((line, view) => Math.abs(line - levels[view])));
  const usual = median(levels);
  const isBeyond = (line: number, margin: number): boolean =>
    line > LEAST_LEVEL + margin || line < -brightest - margin;
  return (
    isBeyond(usual, (4 * noise) / Math.sqrt(levels.length)) ||
    levels.some((_, view) => view >= 4 && isBeyond(median(levels.slice(view - 4, view + 1)), 2 * noise))
  );
}

/** Of the measured tiles, in the usual view. */
function brightestLine({ lines, masked }: Tiles): number {
  return median(
    lines.map((view) => {
      let least = Infinity;
      for (let tile = 1; tile < view.length; tile++)
        if (!masked[tile] && !masked[tile - 1]) least = Math.min(least, Math.max(view[tile], view[tile - 1]));
      return least;
    }),
  );
}
