/** The shape of the beam across the panel, from an air scan. */
import type { Image } from '../../../engines/cpu/addon';
import type { PixelWindow } from '../../../geometry/scan-edits';
import { applyTaps, evenlySpaced, smoothingTaps } from '../../../support/smoothing';
import { clamp } from '../../../support/statistics';
import type { Calibration } from '../calibration-folder';
import { MOST_FALL } from './spectrum';

/** As shares of the panel's longer side. The pixels' own gains are finer than the first, and no bowtie halves the beam within the second. */
const [SMOOTH_SHARE, EDGE_SHARE] = [0.035, 0.015];

/** A beam's `fall` (see spectrum.ts) is the sum of one value for its column and one for its row. */
export interface AirProfile {
  byColumn: Float32Array;
  byRow: Float32Array;
}

export function airProfileOf({
  geometry: { columns, rows },
  flatField,
  darkField,
  defects,
}: Calibration): AirProfile {
  const meanAlong = (count: number, indexOf: (pixel: number) => number): number[] => {
    const [sums, counts] = [new Float64Array(count), new Float64Array(count)];
    flatField.forEach((flat, pixel) => {
      if (defects[pixel]) return;
      sums[indexOf(pixel)] += flat - darkField[pixel];
      counts[indexOf(pixel)]++;
    });
    return Array.from(sums, (sum, k) => sum / Math.max(1, counts[k]));
  };
  const side = Math.max(columns, rows);
  return {
    byColumn: smoothFall(
      meanAlong(columns, (pixel) => pixel % columns),
      side,
    ),
    byRow: smoothFall(
      meanAlong(rows, (pixel) => Math.floor(pixel / columns)),
      side,
    ),
  };
}

/** A collimator's shadow and a dead line take the values beside them. */
function smoothFall(signals: number[], side: number): Float32Array {
  const [brightest, reach] = [Math.max(...signals), Math.ceil(EDGE_SHARE * side)];
  const lit = evenlySpaced(signals.length).filter(
    (k) =>
      signals[k] > brightest * Math.exp(-MOST_FALL) &&
      signals[k] > Math.max(...signals.slice(Math.max(0, k - reach), k + reach + 1)) / 2,
  );
  const wanted = signals.map((_, k) => clamp(k, lit[0], lit[lit.length - 1]));
  const logs = applyTaps(
    smoothingTaps(lit, wanted, Math.max(1, SMOOTH_SHARE * side)),
    lit.map((k) => Math.log(signals[k])),
  );
  const highest = Math.max(...logs);
  return logs.map((log) => highest - log);
}

/** The fall of each pixel of a window. */
export function fallIn({ byColumn, byRow }: AirProfile, { top, bottom, left, right }: PixelWindow): Image {
  const [columns, rows] = [right - left, bottom - top];
  const values = new Float32Array(columns * rows).map((_, pixel) =>
    Math.min(MOST_FALL, byColumn[left + (pixel % columns)] + byRow[top + Math.floor(pixel / columns)]),
  );
  return { columns, rows, values };
}
