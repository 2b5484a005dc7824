/** How well a volume explains the measured projections. */
import { sinogramShape } from '../../geometry/geometry';
import { dot } from '../../support/statistics';
import type { Problem } from '../prepare/problem';
import type { Fit } from '../types';

/** Noise averages out over a patch of views and columns, and a wrong geometry does not. */
const [PATCH_VIEWS, PATCH_COLUMNS] = [6, 3];
/** The noise estimate is rough, so this many times its variance is put down to noise. */
const NOISE_ALLOWANCE = 2;

export function fitOf(
  { geometry, sinogram, noise, mask }: Pick<Problem, 'geometry' | 'sinogram' | 'noise' | 'mask'>,
  all: Float32Array,
): Fit {
  // What was filled in need not fit.
  const projected = mask ? all.map((value, at) => (mask[at] ? value : sinogram[at])) : all;
  const [views, columns, rows] = sinogramShape(geometry);
  const [down, across] = [Math.min(PATCH_VIEWS, views), Math.min(PATCH_COLUMNS, columns)];
  const [patchesDown, patchesAcross] = [Math.floor(views / down), Math.floor(columns / across)];
  const patches = new Float32Array(patchesDown * patchesAcross * rows);
  let squares = 0;
  for (let at = 0; at < sinogram.length; at++) squares += (projected[at] - sinogram[at]) ** 2;
  for (let view = 0; view < patchesDown * down; view++) {
    for (let column = 0; column < patchesAcross * across; column++) {
      const from = (view * columns + column) * rows;
      const to = (Math.floor(view / down) * patchesAcross + Math.floor(column / across)) * rows;
      for (let row = 0; row < rows; row++)
        patches[to + row] += (projected[from + row] - sinogram[from + row]) / (down * across);
    }
  }
  const meanSquare = (values: Float32Array): number => dot(values, values) / values.length;
  const excess = meanSquare(patches) - (NOISE_ALLOWANCE * noise.overallMm ** 2) / (down * across);
  const signalMm = Math.sqrt(meanSquare(sinogram)) || 1;
  return {
    relativeResidual: Math.sqrt(squares / sinogram.length) / signalMm,
    relativeNoise: noise.overallMm / signalMm,
    unexplained: Math.sqrt(Math.max(0, excess)) / signalMm,
  };
}
