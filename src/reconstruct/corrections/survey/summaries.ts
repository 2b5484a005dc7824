/** The survey's sums as line integrals. */
import { negativeLog } from '../../../engines/cpu/images';
import type { Acquisition } from '../../types';
import type { FlatField } from '../flat-field';
import { lagRemover } from '../lag';
import { type Survey, tileMeans } from './survey';

/** A mean is cut off at this transmission, so that what is left of the dark level in a dead pixel does not show. */
const DARKEST_MEAN = 1e-4;
export const DARKEST_LINE = -Math.log(DARKEST_MEAN);

/** In place. */
function toTransmissions(values: Float32Array, { dark, open }: FlatField, exposure = 1): Float32Array {
  for (let at = 0; at < open.length; at++) {
    const transmission = open[at] > 0 ? (values[at] - dark[at]) / (open[at] * exposure) : 0;
    values[at] = transmission > DARKEST_MEAN ? Math.min(transmission, 1 / DARKEST_MEAN) : DARKEST_MEAN;
  }
  return values;
}

export function linesOf(intensities: Float32Array, field: FlatField): Float32Array {
  negativeLog(toTransmissions(intensities, field));
  return intensities;
}

/** The mean view of each sector, as it was read. It uses up the survey's sums. */
export function sectorMeans({ sectors, uniform }: Survey, blank: Set<number>): Float32Array[] {
  return sectors.flatMap(({ views, sum }) => {
    const [lost, dim] = [true, false].map((isUniform) =>
      views.filter((view) => blank.has(view) && uniform.has(view) === isUniform),
    );
    const count = views.length - lost.length;
    if (2 * dim.length >= count) return [];
    const excess = lost.reduce((total, view) => total + uniform.get(view)!, 0);
    for (let at = 0; at < sum.length; at++) sum[at] = (sum[at] - excess) / count;
    return [sum];
  });
}

/** For each view, its tiles as line integrals at the stated exposure. */
export function tileLines(
  { tiles, tiling, order }: Survey,
  columns: number,
  field?: FlatField,
  exposures?: number[],
  lag?: Acquisition['lag'],
): Float32Array[] {
  const lines = tiles.slice();
  const views = order.map((_, view) => lines.subarray(view * tiling.count, (view + 1) * tiling.count));
  if (field) {
    const tiled = {
      dark: tileMeans(field.dark, columns, tiling),
      open: tileMeans(field.open, columns, tiling),
    };
    // Otherwise the slow rise of the first views would be taken for their exposure.
    if (lag) views.forEach(lagRemover(lag, tiled.dark));
    views.forEach((view, index) => toTransmissions(view, tiled, exposures?.[index]));
    negativeLog(lines);
  } else if (exposures) {
    views.forEach((view, index) =>
      view.forEach((line, tile) => (view[tile] = line + Math.log(exposures[index]))),
    );
  }
  return views;
}
