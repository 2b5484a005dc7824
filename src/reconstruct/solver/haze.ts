/**
 * Truncated rays cannot tell a thin haze far beyond the field of view from tissue just outside it, and smoothing
 * prefers the haze. The inside then darkens to make up for it. So faint values out there are made to fade.
 */
import type { Engine, Tensor } from '../../engines/engine';
import { volumeShape } from '../../geometry/geometry';
import { discOn } from '../../geometry/grid';
import { clamp } from '../../support/statistics';
import type { Problem } from '../prepare/problem';
import type { Prior } from './solver';

/** In units of water, and part of the model format: what a step of 1 takes from the faintest haze. */
const FADE = 6e-4;
/** From this value nothing is taken. Thinning a thick body would brighten the inside as wrongly. */
const TISSUE = 0.25;

/** From 0 to 1: how far each voxel counts as haze. */
export function hazeIn<T extends Tensor>(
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

/** `smoothing` follows the fading, and keeps the values from turning negative. */
export function fadingPrior<T extends Tensor>(engine: Engine<T>, haze: T, smoothing: Prior<T>): Prior<T> {
  return (volume, step, done) => {
    const faded = engine.combine([
      [1, volume],
      [-step * FADE, haze],
    ]);
    const smoothed = smoothing(faded, step, done);
    engine.release(faded);
    return smoothed;
  };
}
