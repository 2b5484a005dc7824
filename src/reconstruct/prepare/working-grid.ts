/** The grid to iterate on. Whatever a ray crosses outside the grid would be smeared into it, so it must hold it all. */
import {
  columnRay,
  distancesMm,
  type Gantry,
  halfDiagonalMm,
  rowMm,
  toRadians,
} from '../../geometry/geometry';
import type { Grid } from '../../geometry/scan';
import { SIDES, type Side, type Truncation } from './truncation';

type Point = [number, number];

/** A body is flatter than the cylinder that estimates its overhang. */
const OVERHANG_MARGIN = 1.4;
/** An object may reach this many times as far as the detector. */
const WIDEST = 2.5;

export function workingGrid(
  gantry: Gantry,
  sinogram: Float32Array,
  output: Grid,
  truncation: Truncation,
  airMm: number,
): Grid {
  const { outline, radiusMm } = hullOf(gantry, sinogram, truncation, airMm);
  const { size, voxelMm } = output;
  const [toAxisMm, toDetectorMm] = distancesMm(gantry);
  // The corners must stay clear of the source.
  const farthestMm = gantry.beam === 'parallel' ? radiusMm : Math.min(radiusMm, 0.65 * toAxisMm);
  // Whole voxels on both sides keep the output's voxels where they are.
  const fitted = (axis: number, halfMm: number): number =>
    size[axis] + 2 * Math.ceil(halfMm / voxelMm[axis] - size[axis] / 2);
  const [nx, ny] = [0, 1].map((axis) => {
    const halfMm = Math.min(farthestMm, Math.max(0, ...outline.map((point) => Math.abs(point[axis]))));
    // Interpolation spreads an object by a voxel or two, which is no reason to grow.
    return halfMm > (size[axis] / 2 + 2) * voxelMm[axis] ? fitted(axis, halfMm) : size[axis];
  });
  if (gantry.beam !== 'cone') return { size: [nx, ny, gantry.detector.rows], voxelMm };

  const highestMm = Math.max(-rowMm(gantry, -0.5), rowMm(gantry, gantry.detector.rows - 0.5));
  const deepestMm = toAxisMm + Math.min(radiusMm, halfDiagonalMm({ size: [nx, ny, 1], voxelMm }));
  return { size: [nx, ny, fitted(2, (highestMm * deepestMm) / toDetectorMm)], voxelMm };
}

/** The polygon that lies within every view's shadow, and the farthest that any shadow reaches from the axis. */
function hullOf(
  gantry: Gantry,
  sinogram: Float32Array,
  truncation: Truncation,
  airMm: number,
): { outline: Point[]; radiusMm: number } {
  const { columns, rows } = gantry.detector;
  const shadowEnd = (view: number, side: Side): number | undefined => {
    const start = view * columns * rows;
    for (let inwards = 0; inwards < columns; inwards++) {
      const column = side ? columns - 1 - inwards : inwards;
      for (let at = start + column * rows, end = at + rows; at < end; at++)
        if (sinogram[at] > airMm) return column;
    }
    return undefined;
  };

  let radiusMm = 0;
  const borders: { normal: Point; limitMm: number }[] = [];
  gantry.anglesDeg.forEach((angleDeg, view) => {
    for (const side of SIDES) {
      const column = shadowEnd(view, side);
      if (column === undefined) continue;
      const outwards = side ? 1 : -1;
      const { fanRad, offAxisMm } = columnRay(gantry, column + outwards / 2);
      const limitMm = outwards * offAxisMm;
      if (column === (side ? columns - 1 : 0)) {
        radiusMm = Math.max(
          radiusMm,
          Math.min(WIDEST * limitMm, limitMm + OVERHANG_MARGIN * truncation.overhangMm(view, side)),
        );
      } else {
        const turn = toRadians(angleDeg) + fanRad;
        borders.push({ normal: [outwards * Math.cos(turn), outwards * Math.sin(turn)], limitMm });
        radiusMm = Math.max(radiusMm, limitMm);
      }
    }
  });
  const square: Point[] = [
    [-radiusMm, -radiusMm],
    [radiusMm, -radiusMm],
    [radiusMm, radiusMm],
    [-radiusMm, radiusMm],
  ];
  return {
    outline: borders.reduce((polygon, { normal, limitMm }) => clip(polygon, normal, limitMm), square),
    radiusMm,
  };
}

/** The part of a convex polygon where `point . normal <= limitMm`. */
function clip(polygon: Point[], normal: Point, limitMm: number): Point[] {
  const beyond = (point: Point): number => point[0] * normal[0] + point[1] * normal[1] - limitMm;
  const kept: Point[] = [];
  polygon.forEach((from, k) => {
    const to = polygon[(k + 1) % polygon.length];
    const share = beyond(from) / (beyond(from) - beyond(to));
    if (beyond(from) <= 0) kept.push(from);
    if (beyond(from) * beyond(to) < 0)
      kept.push([from[0] + share * (to[0] - from[0]), from[1] + share * (to[1] - from[1])]);
  });
  return kept;
}
