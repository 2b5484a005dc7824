import { coverageOf } from '../../geometry/coverage';
import { magnification, toRadians } from '../../geometry/geometry';
import type { Problem } from '../prepare/problem';

type Noisy = Pick<Problem, 'geometry' | 'noise'>;

/** Roughly the standard deviation, in units of water, that the sinogram's noise leaves in a voxel of an FBP. */
export function imageNoise({ geometry, noise }: Noisy): number {
  const { beam, detector, grid } = geometry;
  const perVoxel = (pitchMm: number, axis: number): number =>
    (grid.voxelMm[axis] * magnification(geometry)) / pitchMm;
  const rays = perVoxel(detector.columnPitchMm, 0) * (beam === 'cone' ? perVoxel(detector.rowPitchMm, 2) : 1);
  const stepRad = toRadians(coverageOf(geometry).stepDeg);
  return (noise.overallMm / grid.voxelMm[0]) * Math.sqrt((Math.PI * stepRad) / (12 * rays));
}

/** In units of water. At this much noise, the data are trusted by half. */
const EVEN_NOISE = 0.008;

/** From 0 to 1: how far the data may be followed into their finest detail. */
export const trustOf = (problem: Noisy): number => EVEN_NOISE / (EVEN_NOISE + imageNoise(problem));
