import { coverageOf, shortScanDeg } from '../../geometry/coverage';
import { type Geometry, meanPose, type Pose } from '../../geometry/geometry';
import { halfDiagonalMm } from '../../geometry/grid';

const COARSE_VIEWS = 32;
const COARSE_COLUMNS = 64;
const CENTRED_PARALLEL: Pose = {
  angleDeg: 0,
  toAxisMm: 1,
  toDetectorMm: 1,
  heightMm: 0,
  columnOffsetMm: 0,
  rowOffsetMm: 0,
};

/** The geometry of the complete sinogram whose spectrum Res_ς refines. The measured arc is in its middle. */
export function fullArcGeometry(geometry: Geometry, sinogram: 'full' | 'coarse'): Geometry {
  const { middleDeg, arcDeg, stepDeg } = coverageOf(geometry);
  const around = (views: number, everyDeg: number, pose: Pose): Pose[] =>
    Array.from({ length: views }, (_, view) => ({
      ...pose,
      angleDeg: middleDeg + (view - (views - 1) / 2) * everyDeg,
    }));
  if (sinogram === 'full') {
    return {
      ...geometry,
      poses: around(
        Math.ceil(Math.max(arcDeg, shortScanDeg(geometry)) / stepDeg - 1e-6),
        stepDeg,
        meanPose(geometry),
      ),
    };
  }
  const { grid } = geometry;
  return {
    beam: 'parallel',
    poses: around(COARSE_VIEWS, 180 / COARSE_VIEWS, CENTRED_PARALLEL),
    detector: {
      shape: 'flat',
      columns: COARSE_COLUMNS,
      rows: grid.size[2],
      columnPitchMm: (2 * halfDiagonalMm(grid)) / COARSE_COLUMNS,
      rowPitchMm: grid.voxelMm[2],
    },
    grid,
  };
}
