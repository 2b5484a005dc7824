/** The filter that weighs the data term's residual. */
import { type Geometry, magnification, toRadians } from '../../geometry/geometry';
import { rampTaps } from './ramp';

/** At full sharpness, how much higher the knee lies, and the power of the interpolation's loss that is made up. */
const [KNEE_RISE, LOSS_POWER] = [0.3, 1.5];
const ALIASES = 8;

/**
 * A ramp for views `stepDeg` apart, scaled so that a step of 1 is about one FBP. `sharpness`, from 0 to 1, lifts
 * the detail that the projector's interpolation damps. That detail then converges sooner, and so does the noise.
 */
export function residualTaps(geometry: Geometry, stepDeg: number, sharpness: number): Float32Array {
  const { detector, grid } = geometry;
  const pitchMm = detector.columnPitchMm / magnification(geometry);
  const widthMm = Math.max(grid.size[0] * grid.voxelMm[0], grid.size[1] * grid.voxelMm[1]);
  const voxelMm = Math.min(grid.voxelMm[0], grid.voxelMm[1]);
  // Above this frequency neighbouring views no longer share information, so the ramp must stop rising.
  const knee =
    (pitchMm / 2) * Math.min((1 + KNEE_RISE * sharpness) / (toRadians(stepDeg) * widthMm), 1 / voxelMm);
  const rowsPerSlice =
    geometry.beam === 'cone' ? (grid.voxelMm[2] * magnification(geometry)) / detector.rowPitchMm : 1;
  const scale = toRadians(stepDeg) / (grid.voxelMm[0] * grid.voxelMm[1] * rowsPerSlice);
  const raysPerVoxel = Math.max(1, voxelMm / pitchMm);
  return rampTaps(detector.columns, (ramp, cycles) => {
    const kept = interpolated(Math.min(0.5, cycles * raysPerVoxel), raysPerVoxel);
    return (scale * Math.min(ramp, knee)) / kept ** (LOSS_POWER * sharpness);
  });
}

/** The most that linear interpolation keeps of a wave, aliases included. Rays through voxel centres lose nothing. */
function interpolated(cyclesPerVoxel: number, raysPerVoxel: number): number {
  let sum = 0;
  for (let alias = -ALIASES; alias <= ALIASES; alias++) {
    const phase = Math.PI * (cyclesPerVoxel + alias * raysPerVoxel);
    sum += phase ? (Math.sin(phase) / phase) ** 2 : 1;
  }
  return sum;
}
