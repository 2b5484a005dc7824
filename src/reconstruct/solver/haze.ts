/**
 * Truncated rays cannot tell a thin haze far beyond the field of view from tissue just outside it, and smoothing
 * prefers the haze. The inside then darkens to make up for it. So faint values out there are made to fade.
 */
import type { Engine, Tensor } from '../../engines/engine';
import { volumeShape } from '../../geometry/geometry';
import { discOn } from '../../geometry/grid';
import { clamp } from '../../support/statistics';
import type { Problem } from '../prepare/problem';
import type { DataTerm } from './data-term';
import { type Prior, type Run, solve } from './solver';

/** In units of water, and part of the model format: what a step of 1 takes from the faintest haze. */
const FADE = 6e-4;
/** From this value nothing is taken. Thinning a thick body would brighten the inside as wrongly. */
const TISSUE = 0.25;

/** `solve`, but each step fades the haze that `start` shows. The prior follows, and keeps values from turning negative. */
export function solveFading<T extends Tensor>(
  engine: Engine<T>,
  problem: Pick<Problem, 'geometry' | 'field'>,
  data: DataTerm<T>,
  start: T,
  run: Run<T> & { prior: Prior<T> },
): T {
  const haze = hazeIn(engine, problem, start);
  const prior: Prior<T> = (volume, step, done) => {
    const faded = engine.combine([
      [1, volume],
      [-step * FADE, haze],
    ]);
    const smoothed = run.prior(faded, step, done);
    engine.release(faded);
    return smoothed;
  };
  const result = solve(engine, data, start, { ...run, prior });
  engine.release(haze);
  return result;
}

/** From 0 to 1: how far each voxel counts as haze. */
function hazeIn<T extends Tensor>(
  engine: Engine<T>,
  { geometry, field }: Pick<Problem, 'geometry' | 'field'>,
  volume: T,
): T {
  const [[values], slices] = [engine.download(volume), geometry.grid.size[2]];
  const haze = new Float32Array(values.length);
  discOn(geometry.grid, field.radiusMm, 0).forEach((isInside, pixel) => {
    if (isInside) return;
    for (let at = pixel * slices; at < (pixel + 1) * slices; at++)
      haze[at] = clamp(1 - values[at] / TISSUE, 0, 1);
  });
  return engine.upload(haze, volumeShape(geometry));
}
