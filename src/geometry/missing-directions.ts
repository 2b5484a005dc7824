/** The directions in which no ray passes a point, seen from above. line-coverage.ts says how a line is met. */
import { coverageOf, isWithin } from './coverage';
import { edgeRays, type Geometry, meanPose, toDegrees, toRadians } from './geometry';
import { farthestMm } from './grid';

/** In half a turn. The k-th is that of a parallel view at (k + 0.5) / DIRECTIONS of 180 degrees. */
export const DIRECTIONS = 90;
/** The distances from the axis at which lines are tried. */
const DISTANCES = 256;

/** The result gives 1 for each direction that is missing at a point. */
export function missingDirections(geometry: Geometry): (xMm: number, yMm: number) => Uint8Array {
  const { stretches } = coverageOf(geometry);
  const [firstMm, lastMm] = edgeRays(geometry).map(({ offAxisMm }) => offAxisMm);
  const toAxisMm = geometry.beam === 'parallel' ? Infinity : meanPose(geometry).toAxisMm;
  const isMeasured = (directionDeg: number, offAxisMm: number): boolean =>
    offAxisMm >= firstMm &&
    offAxisMm <= lastMm &&
    isWithin(stretches, directionDeg - toDegrees(Math.asin(offAxisMm / toAxisMm)));
  const degreesOf = (direction: number): number => (180 * (direction + 0.5)) / DIRECTIONS;
  const stepMm = (2 * farthestMm(geometry.grid)) / DISTANCES;
  const lines = new Uint8Array(DIRECTIONS * DISTANCES).map((_, line) => {
    const directionDeg = degreesOf(Math.floor(line / DISTANCES));
    const offAxisMm = ((line % DISTANCES) + 0.5 - DISTANCES / 2) * stepMm;
    return Number(!isMeasured(directionDeg, offAxisMm) && !isMeasured(directionDeg + 180, -offAxisMm));
  });
  const [cosines, sines] = [Math.cos, Math.sin].map((wave) =>
    Float64Array.from({ length: DIRECTIONS }, (_, k) => wave(toRadians(degreesOf(k))) / stepMm),
  );
  return (xMm, yMm) => {
    const missing = new Uint8Array(DIRECTIONS);
    for (let k = 0; k < DIRECTIONS; k++) {
      const distance = Math.floor(xMm * cosines[k] + yMm * sines[k] + DISTANCES / 2);
      missing[k] = lines[k * DISTANCES + Math.max(0, Math.min(DISTANCES - 1, distance))];
    }
    return missing;
  };
}
