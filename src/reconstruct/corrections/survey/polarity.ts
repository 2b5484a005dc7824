/** Refuses projections in which the object is brighter than the air around it. */
import type { Acquisition } from '../../types';
import type { FlatField } from '../flat-field';
import type { Axis } from './axis';
import type { Size } from './image';
import { median } from './robust';
import { refuseInput } from '../../../support/errors';

/** The background must be darker than this share of the brightest column. */
const DARK_BACKGROUND = 0.8;
/** Of the range of the profile. */
const LEVEL = 0.02;
/** Transmissions reach a little past 1 by noise and drift. */
const MOST_TRANSMISSION = 1.1;

/**
 * `read` is the mean view as it was read. A shutter also darkens the sides, but
 * there the view is brightest right at its edge. An inverted object goes on growing brighter inwards.
 */
export function checkPolarity(
  { scan, quantity }: Pick<Acquisition, 'scan' | 'quantity'>,
  read: Float32Array,
  axis: Axis,
  field?: FlatField,
): void {
  if (!axis.upright || (quantity === 'lineIntegral' && scan.quantity === quantity)) return;
  const sides = sidesOf(
    (at) => (field ? field.open[at] && (read[at] - field.dark[at]) / field.open[at] : read[at]),
    scan.detector,
    axis,
  );
  if (!sides.length) return;
  if (quantity === 'intensity') {
    const inverted = (side: number[]): boolean => {
      const [outer, top] = [side.at(-1)!, Math.max(...side)];
      return outer < DARK_BACKGROUND * top && fallsOutwards(side) && (endsLevel(side) || top > 1 + LEVEL);
    };
    if (!sides.every(inverted)) return;
    refuseInput(
      'the projections look inverted: the object is brighter than the air beside it. Export them so that more X-rays ' +
        'give a higher value. If they are line integrals, set quantity to "lineIntegral". If the beam itself is weaker at the sides, give a flat field',
    );
  }
  const hollow = (side: number[]): boolean => {
    const [outer, least] = [side.at(-1)!, Math.min(...side)];
    const cutOff = outer <= MOST_TRANSMISSION && least < outer / 2;
    return outer - least > LEVEL && fallsOutwards(side.map((line) => -line)) && (endsLevel(side) || cutOff);
  };
  if (!sides.every(hollow)) return;
  refuseInput(
    'the values are lower in the object than beside it, as transmissions are and line integrals are not. Set quantity to ' +
      '"intensity" with the value through air as airIntensity (1 for transmissions), or to "lineIntegral" if they are that',
  );
}

/** The profile of the middle rows from the axis outwards, for each side that is wide enough to tell. */
function sidesOf(valueAt: (pixel: number) => number, { rows, columns }: Size, axis: Axis): number[][] {
  const middle = [-2, -1, 0, 1, 2].map((k) => Math.floor(rows / 2 + (k * rows) / 16));
  const profile = Array.from({ length: columns }, (_, column) =>
    median(middle.map((row) => valueAt(row * columns + column))),
  );
  // A few bad columns must not count.
  const smooth = profile.map((_, column) => median(profile.slice(Math.max(0, column - 2), column + 3)));
  const isLeft = (column: number): boolean => axis.distance(column, rows / 2) < 0;
  return [
    smooth.filter((_, column) => isLeft(column)).reverse(),
    smooth.filter((_, column) => !isLeft(column)),
  ].filter((side) => side.length >= Math.max(8, columns / 4));
}

const rangeOf = (side: number[]): number => Math.max(...side) - Math.min(...side);

function endsLevel(side: number[]): boolean {
  return rangeOf(side.slice(-Math.max(4, side.length >> 4))) < LEVEL * rangeOf(side);
}

/** Whether the fall to the outermost value starts well before the place where it is half done. */
function fallsOutwards(side: number[]): boolean {
  const [top, outer] = [Math.max(...side), side.at(-1)!];
  const half = side.findLastIndex((value) => value > (top + outer) / 2);
  const shoulder = half - Math.max(2, Math.ceil(half / 10));
  const level = LEVEL * (top - outer);
  return (
    shoulder > 0 && outer - Math.min(...side) < 5 * level && Math.max(...side.slice(shoulder)) < top - level
  );
}
