/**
 * What the image CNN sees. The eight symmetries of the square bring the middle of any arc into one 45 degree
 * sector without resampling, so a model need not learn every direction. The context tells it the rest.
 */
import { CONTEXT_STRIDE, type Framing } from '../../engines/cnn';
import { coverageOf, viewGapVoxels } from '../../geometry/coverage';
import { centredMm, meanPose, toRadians } from '../../geometry/geometry';
import { imageNoise } from '../methods/image-noise';
import type { Problem } from '../prepare/problem';

/** The missing wedge at each place (its size, and its direction as a vector of that size), noise and sparseness. */
export const CONTEXT_CHANNELS = 5;
/** In units of water. Less noise than this makes no difference. */
const NEGLIGIBLE_NOISE = 0.004;
/** The context is zero at these. */
const [USUAL_MISSING_RAD, USUAL_GAP_VOXELS] = [0.5, 4];

export function canonicalFraming(problem: Problem, multiple: number): Framing {
  const { beam, grid } = problem.geometry;
  const sourceToAxisMm = beam === 'parallel' ? Infinity : meanPose(problem.geometry).toAxisMm;
  const { middleDeg, arcDeg } = coverageOf(problem.geometry);
  const [nx, ny] = grid.size;
  const [beamX, beamY] = [Math.sin(toRadians(middleDeg)), -Math.cos(toRadians(middleDeg))];
  const swap = Math.abs(beamX) > Math.abs(beamY);
  const [columns, rows] = swap ? [ny, nx] : [nx, ny];
  const [width, height] = [columns, rows].map((length) => Math.ceil(length / multiple) * multiple);
  const places = new Int32Array(nx * ny);
  for (let y = 0; y < ny; y++) {
    for (let x = 0; x < nx; x++) {
      const [a, b] = [beamX < 0 ? nx - 1 - x : x, beamY < 0 ? ny - 1 - y : y];
      places[y * nx + x] = swap ? a * width + b : b * width + a;
    }
  }

  // In the frame, the middle beam runs along (sin, cos) of this angle.
  const middleRad = Math.asin(Math.min(Math.abs(beamX), Math.abs(beamY)));
  const ends = [-1, 1].map((side) => middleRad + (side * toRadians(arcDeg)) / 2);
  const noise = Math.log(1 + imageNoise(problem) / NEGLIGIBLE_NOISE) / 2 - 0.5;
  const sparseness = Math.log(viewGapVoxels(problem.geometry, grid) / USUAL_GAP_VOXELS);
  const context = new Float32Array((height * width * CONTEXT_CHANNELS) / CONTEXT_STRIDE ** 2);
  for (let row = (CONTEXT_STRIDE - 1) / 2, at = 0; row < height; row += CONTEXT_STRIDE) {
    for (
      let column = (CONTEXT_STRIDE - 1) / 2;
      column < width;
      column += CONTEXT_STRIDE, at += CONTEXT_CHANNELS
    ) {
      const [xMm, yMm] = [centredMm(column, columns, grid.voxelMm[0]), centredMm(row, rows, grid.voxelMm[0])];
      const [first, last] = ends.map((angle) => {
        const [sin, cos] = [Math.sin(angle), Math.cos(angle)];
        return angle + Math.atan2(xMm * cos - yMm * sin, sourceToAxisMm + xMm * sin + yMm * cos);
      });
      const missing = Math.max(0, Math.PI - (last - first));
      const direction = [missing * Math.cos(first + last), missing * Math.sin(first + last)];
      context.set([missing - USUAL_MISSING_RAD, ...direction, noise, sparseness], at);
    }
  }
  return { height, width, places, context };
}

/** What was measured at one place of a frame. */
export interface Sampling {
  /** The middle beam runs along (sin, cos) of this. */
  middleRad: number;
  missingRad: number;
  /** How far neighbouring views part over the grid's width. */
  viewGapVoxels: number;
}

/** Reads one cell of a context back. */
export function samplingAt(context: Float32Array, cell: number): Sampling {
  const [missing, cos, sin, , sparseness] = context.subarray(cell * CONTEXT_CHANNELS);
  return {
    middleRad: Math.atan2(sin, cos) / 2,
    missingRad: missing + USUAL_MISSING_RAD,
    viewGapVoxels: USUAL_GAP_VOXELS * Math.exp(sparseness),
  };
}

export function halfTurned({ height, width, places, context = new Float32Array() }: Framing): Framing {
  const lastCell = context.length - CONTEXT_CHANNELS;
  return {
    height,
    width,
    places: places.map((place) => height * width - 1 - place),
    context: context.map((_, at) => context[lastCell - at + 2 * (at % CONTEXT_CHANNELS)]),
  };
}
