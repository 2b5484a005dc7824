/** The filter that weighs the data term's residual. */
import { type Geometry, magnification, toRadians } from '../../geometry/geometry';
import { halfDiagonalMm } from '../../geometry/grid';
import { rampTaps } from '../methods/ramp';
import { sharedGain } from './subset-share';

/** At full sharpness, how much higher the knee lies, and the power of the interpolation's loss that is made up. */
const [KNEE_RISE, LOSS_POWER] = [0.3, 1.5];
const ALIASES = 8;
/** The most that the lift times the diagonal's response may be. */
const DIAGONAL_ROOM = 1.45;
/** Just past the detector's limit, the second frequency still adds to the first over part of the detector. */
const NEAR_CYCLES = 0.05;

/**
 * A ramp for views `stepDeg` apart, scaled so that a step of 1 is about one FBP. `sharpness`, from 0 to 1, lifts
 * the detail that the projector's interpolation damps. That detail then converges sooner, and so does the noise.
 * The views are one of so many subsets, the `sharers`, that all see the coarse errors.
 */
export function residualTaps(
  geometry: Geometry,
  stepDeg: number,
  sharpness: number,
  sharers = 1,
): Float32Array {
  const { detector, grid } = geometry;
  const pitchMm = detector.columnPitchMm / magnification(geometry);
  const widthMm = Math.max(grid.size[0] * grid.voxelMm[0], grid.size[1] * grid.voxelMm[1]);
  const voxelMm = Math.min(grid.voxelMm[0], grid.voxelMm[1]);
  // Above this frequency neighbouring views no longer share information, so the ramp must stop rising.
  const knee =
    (pitchMm / 2) * Math.min((1 + KNEE_RISE * sharpness) / (toRadians(stepDeg) * widthMm), 1 / voxelMm);
  // Up to this frequency every subset sees a wave, even in the grid's corners, where the views part most.
  const shared = pitchMm / (4 * toRadians(stepDeg) * halfDiagonalMm(grid));
  const rowsPerSlice =
    geometry.beam === 'cone' ? (grid.voxelMm[2] * magnification(geometry)) / detector.rowPitchMm : 1;
  const scale = toRadians(stepDeg) / (grid.voxelMm[0] * grid.voxelMm[1] * rowsPerSlice);
  const raysPerVoxel = Math.max(1, voxelMm / pitchMm);
  const gain = (cycles: number): number =>
    sharpness ? lift(cycles * raysPerVoxel, raysPerVoxel) ** sharpness : 1;
  return rampTaps(
    detector.columns,
    (ramp, cycles) => scale * Math.min(ramp, knee) * gain(cycles) * sharedGain(cycles / shared, sharers),
  );
}

/**
 * Makes up for the loss along the grid's axes, as far as its diagonal bears. One view along the diagonal could
 * otherwise make the step unstable, and the power iteration need not meet that view.
 */
function lift(cyclesPerVoxel: number, raysPerVoxel: number): number {
  const alongAxis = interpolated(Math.min(0.5, cyclesPerVoxel), raysPerVoxel) ** LOSS_POWER;
  // Seen along the diagonal, voxels lie closer together, and a wave in them shows at two frequencies.
  const [cycles, rays] = [cyclesPerVoxel * Math.SQRT1_2, raysPerVoxel * Math.SQRT1_2];
  const alongDiagonal =
    interpolated(cycles, rays) ** 2 +
    (1 - cycles < rays / 2 + NEAR_CYCLES ? interpolated(1 - cycles, rays) ** 2 : 0);
  return Math.max(1, Math.min(1 / alongAxis, DIAGONAL_ROOM / alongDiagonal));
}

/** The most that linear interpolation keeps of a wave, aliases included. Rays through its knots lose nothing. */
function interpolated(cyclesPerKnot: number, raysPerKnot: number): number {
  let sum = 0;
  for (let alias = -ALIASES; alias <= ALIASES; alias++) {
    const phase = Math.PI * (cyclesPerKnot + alias * raysPerKnot);
    sum += phase ? (Math.sin(phase) / phase) ** 2 : 1;
  }
  return sum;
}
