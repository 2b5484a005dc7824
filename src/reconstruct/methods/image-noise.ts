import { coverageOf, viewGapVoxels } from '../../geometry/coverage';
import { magnification, toRadians } from '../../geometry/geometry';
import type { Problem } from '../prepare/problem';

/** A misfit is coherent: it does not average out over views that part by fewer voxels than this across the grid. */
const COHERENT_GAP_VOXELS = 4;

type Noisy = Pick<Problem, 'geometry' | 'noise'>;

/** The part of a misfit that the noise does not explain. */
export const excessMisfitMm = ({ noise }: Pick<Problem, 'noise'>, misfitMm: number): number =>
  Math.sqrt(Math.max(0, misfitMm ** 2 - noise.overallMm ** 2));

/**
 * Roughly the standard deviation, in units of water, that the sinogram's noise leaves in a voxel of an FBP. What an
 * iteration cannot fit acts as noise too, such as an edge that is sharper than the grid, so a misfit beyond the noise adds to it,
 * `misfitGain` times as much as noise of its size.
 */
export function imageNoise({ geometry, noise }: Noisy, misfitMm = 0, misfitGain = 1): number {
  const { beam, detector, grid } = geometry;
  const perVoxel = (pitchMm: number, axis: number): number =>
    (grid.voxelMm[axis] * magnification(geometry)) / pitchMm;
  const rays = perVoxel(detector.columnPitchMm, 0) * (beam === 'cone' ? perVoxel(detector.rowPitchMm, 2) : 1);
  const stepRad = toRadians(coverageOf(geometry).stepDeg);
  const excessMm = excessMisfitMm({ noise }, misfitMm);
  const coherence = Math.sqrt(Math.max(1, COHERENT_GAP_VOXELS / viewGapVoxels(geometry, grid)));
  const noiseMm = Math.hypot(noise.overallMm, misfitGain * coherence * excessMm);
  return (noiseMm / grid.voxelMm[0]) * Math.sqrt((Math.PI * stepRad) / (12 * rays));
}

/** In units of water. At this much noise, the data are trusted by half. */
const EVEN_NOISE = 0.008;

/** From 0 to 1: how far data with this image noise may be followed into their finest detail. */
export const trustOf = (noise: number): number => EVEN_NOISE / (EVEN_NOISE + noise);
