/** How much each ray and each frequency counts in the data term. */
import type { Engine, Misfit, Tensor } from '../../engines/engine';
import { chordsMm } from '../../engines/rays';
import { type Geometry, sinogramShape } from '../../geometry/geometry';
import { halfDiagonalMm } from '../../geometry/grid';
import { mean } from '../../support/statistics';
import { residualTaps } from './residual-filter';

export function weighting<T extends Tensor>(
  engine: Engine<T>,
  geometry: Geometry,
  viewWidthsDeg: number[],
  sharpness: number,
  longRay = 1,
  sharers = 1,
): Omit<Misfit<T>, 'measured'> {
  const stepDeg = mean(viewWidthsDeg);
  const taps = residualTaps(geometry, stepDeg, sharpness, sharers);
  if (longRay === 1 && viewWidthsDeg.every((widthDeg) => Math.abs(widthDeg / stepDeg - 1) < 0.01))
    return { taps };
  const [views, columns] = sinogramShape(geometry);
  // A step's gain on a ray grows with the ray's length, so those along the grid's diagonals are the first to oscillate.
  const longMm = longRay * 2 * halfDiagonalMm(geometry.grid);
  const shares = chordsMm(geometry).map(
    (chordMm, ray) => (viewWidthsDeg[Math.floor(ray / columns)] / stepDeg) * Math.min(1, longMm / chordMm),
  );
  return { taps, shares: engine.upload(shares, [views, columns, 1]) };
}
