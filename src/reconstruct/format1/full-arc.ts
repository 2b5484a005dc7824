import { coverageOf, shortScanDeg } from '../../geometry/coverage';
import { type Geometry, meanPose } from '../../geometry/geometry';
import { halfTurnGeometry } from '../network/spectrum';

/** The geometry of the complete sinogram whose spectrum Res_ς refines. The measured arc is in its middle. */
export function fullArcGeometry(geometry: Geometry, sinogram: 'full' | 'coarse'): Geometry {
  if (sinogram === 'coarse') return halfTurnGeometry(geometry);
  const { middleDeg, arcDeg, stepDeg } = coverageOf(geometry);
  const views = Math.ceil(Math.max(arcDeg, shortScanDeg(geometry)) / stepDeg - 1e-6);
  return {
    ...geometry,
    poses: Array.from({ length: views }, (_, view) => ({
      ...meanPose(geometry),
      angleDeg: middleDeg + (view - (views - 1) / 2) * stepDeg,
    })),
  };
}
