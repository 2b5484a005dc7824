/** Where on the detector a real object can stand still. Elsewhere, what stays the same in every view is the detector's. */
import { coverageOf } from '../../../geometry/coverage';
import { magnification } from '../../../geometry/geometry';
import { orbitOf } from '../../../geometry/orbit';
import type { Scan } from '../../../geometry/scan';
import { applied } from '../../../geometry/space';

export interface Axis {
  /** The signed distance of a pixel from the image of the axis of rotation, in pixels. */
  distance(column: number, row: number): number;
  /** Nearer than this, the shadow of a small object may move by less than a pixel or two in the whole scan. */
  stillWithin: number;
  /** The axis runs along the columns, as it does unless matrices turn the detector. */
  upright: boolean;
  /** The width of a column, at the axis. */
  pitchMm: number;
}

const VISIBLE_SHIFT_PIXELS = 2;

export function axisOf(scan: Scan): Axis {
  const { gantry, homographies } = orbitOf(scan);
  const { columns, rows, columnPitchMm } = gantry.detector;
  const view = gantry.poses.length >> 1;
  const column = (columns - 1) / 2 - gantry.poses[view].columnOffsetMm / columnPitchMm;
  const [[x, y], [farX, farY]] = [0, rows].map((row) => {
    const [across, down, w] = homographies ? applied(homographies[view], [column, row, 1]) : [column, row, 1];
    return [across / w, down / w];
  });
  const length = Math.hypot(farX - x, farY - y) * (farY < y ? -1 : 1);
  const [cos, sin] = [(farY - y) / length, (farX - x) / length];
  // A point at radius r moves least when it is at the turn of its track: by r (1 - cos(arc / 2)).
  const halfArcRad = (Math.min(coverageOf(gantry).arcDeg, 360) * Math.PI) / 360;
  return {
    distance: (at, row) => (at - x) * cos - (row - y) * sin,
    stillWithin: 1 + VISIBLE_SHIFT_PIXELS / (1 - Math.cos(halfArcRad)),
    upright: cos > Math.SQRT1_2,
    pitchMm: columnPitchMm / magnification(gantry),
  };
}

/** Whether a stretch of one row, its end excluded, comes near enough to the axis for an object to stand still in it. */
export function isNearAxis(axis: Axis, row: number, start: number, end: number): boolean {
  const [first, last] = [axis.distance(start, row), axis.distance(end - 1, row)];
  return first * last <= 0 || Math.min(Math.abs(first), Math.abs(last)) <= axis.stillWithin;
}
