/** Where the object can be, by its shadows. */
import { columnRay, type Gantry, toRadians } from '../../geometry/geometry';
import { type Side, SIDES, Truncation } from './truncation';

type Point = [number, number];

/** A body is flatter than the cylinder that estimates its overhang. */
const OVERHANG_MARGIN = 1.4;
/** An object may reach this many times as far as the detector. */
const WIDEST = 2.5;

export interface Hull {
  /** The polygon that lies within every view's shadow. */
  outline: Point[];
  /** The farthest that any shadow reaches from the axis. */
  radiusMm: number;
}

export function hullOf(gantry: Gantry, sinogram: Float32Array, truncation: Truncation, airMm: number): Hull {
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
  gantry.poses.forEach((pose, view) => {
    for (const side of SIDES) {
      const column = shadowEnd(view, side);
      if (column === undefined) continue;
      const outwards = side ? 1 : -1;
      const { fanRad, offAxisMm } = columnRay(gantry, column + outwards / 2, pose);
      const limitMm = outwards * offAxisMm;
      if (column === (side ? columns - 1 : 0)) {
        radiusMm = Math.max(
          radiusMm,
          Math.min(WIDEST * limitMm, limitMm + OVERHANG_MARGIN * truncation.overhangMm(view, side)),
        );
      } else {
        const turn = toRadians(pose.angleDeg) + fanRad;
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
