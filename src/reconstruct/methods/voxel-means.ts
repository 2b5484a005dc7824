/**
 * The projector interpolates between voxels, so a fit sharpens the volume by as much as that blurs it. This is right
 * if the scanner blurs as much. Projections that are sharper leave edges that overshoot, and a misfit that tells of it.
 */
import type { Engine, Tensor } from '../../engines/engine';
import { type Geometry, magnification, sinogramShape } from '../../geometry/geometry';
import { clamp, spreadIndex } from '../../support/statistics';
import type { Problem } from '../prepare/problem';
import { excessMisfitMm } from './image-noise';

type Measured = Pick<Problem, 'geometry' | 'sinogram' | 'noise'>;

/** In voxels squared. A voxel's mean over the interpolated volume has 1/4, of which the prior has smoothed a part. */
const BLUR_VARIANCE = 0.17;
/** In cycles a voxel. Bare edges have 8 times the power at the first that they have at the second. */
const [COARSE_CYCLES, FINE_CYCLES] = [0.2, 0.4];
/** Coarse power over fine power. Edges that are blurred as the projector blurs them have more than the first. */
const FALL_OFF = { suited: 15, sharp: 9 };
/** The misfit over the fine detail. A simulation on the volume's own grid can have bare edges too, but it can be fitted. */
const MISFIT = { suited: 0.2, sharp: 0.4 };
const [LINES, BAND, FADE_PIXELS] = [400, 0.1, 8];
/** In one pass the finest ripple would change its sign. */
const PASSES = 2;
const UNBOUNDED = 1e6;

/** From 0, for projections that the grid can fit, to 1, for those with edges far sharper than a voxel. */
export function oversharpness(measured: Measured, misfitMm: number): number {
  const excessMm = excessMisfitMm(measured, misfitMm);
  const pitch = Math.min(1, ...pitchesInVoxels(measured.geometry).slice(0, 2));
  const [coarse, fine] = [COARSE_CYCLES, FINE_CYCLES].map((cycles) => powerAt(measured, cycles * pitch));
  if (!(fine > 0)) return 0;
  const share = (value: number, { suited, sharp }: typeof MISFIT): number =>
    clamp((value - suited) / (sharp - suited), 0, 1);
  return Math.min(share(coarse / fine, FALL_OFF), share(excessMm / Math.sqrt(fine * pitch), MISFIT));
}

/** Takes that `share` of the overshoot out of a fitted volume, which it releases. */
export function voxelMeans<T extends Tensor>(
  engine: Engine<T>,
  geometry: Geometry,
  fitted: T,
  share: number,
): T {
  // A pixel's own width is a blur, which the interpolation only has to match.
  const scales = pitchesInVoxels(geometry).map((pitch) => Math.sqrt(Math.max(0, 1 - pitch ** 2 / 3)));
  if (share === 0 || scales.every((scale) => scale === 0)) return fitted;
  const smooth = engine.smoothing(scales);
  let volume = fitted;
  for (let pass = 0; pass < PASSES; pass++) {
    const next = smooth(volume, (share * BLUR_VARIANCE) / 2 / PASSES, UNBOUNDED);
    engine.release(volume);
    volume = next;
  }
  return volume;
}

/** Along y, x and, for a cone, z. */
function pitchesInVoxels(geometry: Geometry): number[] {
  const { beam, detector, grid } = geometry;
  const [voxelX, voxelY, voxelZ] = grid.voxelMm;
  const pitches = [voxelY, voxelX].map((voxelMm) => detector.columnPitchMm / voxelMm);
  if (beam === 'cone') pitches.push(detector.rowPitchMm / voxelZ);
  return pitches.map((pitch) => pitch / magnification(geometry));
}

/** The projections' power at this frequency along their rows, beyond the noise's. White noise has its variance. */
function powerAt({ geometry, sinogram, noise }: Measured, cyclesPerPixel: number): number {
  const [views, columns, rows] = sinogramShape(geometry);
  let power = 0;
  for (let k = 0; k < LINES; k++) {
    const line = spreadIndex(k, views * rows);
    const start = Math.floor(line / rows) * columns * rows + (line % rows);
    // A round object has no power at some frequencies, in all of its views.
    const turnRad = 2 * Math.PI * cyclesPerPixel * (1 + BAND * ((2 * k) / LINES - 1));
    let [real, imaginary, weights] = [0, 0, 0];
    for (let column = 1; column < columns; column++) {
      // Slopes, faded at both ends, keep a truncated body's bulk out of the band.
      const weight = Math.min(1, column / FADE_PIXELS, (columns - column) / FADE_PIXELS);
      const slope = weight * (sinogram[start + column * rows] - sinogram[start + (column - 1) * rows]);
      real += slope * Math.cos(turnRad * column);
      imaginary += slope * Math.sin(turnRad * column);
      weights += weight ** 2;
    }
    power += (real ** 2 + imaginary ** 2) / (weights * (2 * Math.sin(turnRad / 2)) ** 2 * LINES);
  }
  return power - noise.overallMm ** 2;
}
