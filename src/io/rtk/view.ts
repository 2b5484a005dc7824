/**
 * One view of RTK's geometry, in the fixed axes of IEC 61217: x to the right of someone who faces the gantry,
 * y into the gantry and z up. The detector's own axes are u and v, in mm.
 */
import { toRadians } from '../../geometry/geometry';
import {
  applied,
  cross,
  inner,
  type Matrix,
  plus,
  transposed,
  triple,
  unit,
  type Vector,
} from '../../geometry/space';
import type { ProjectionMatrix } from '../../geometry/view-vectors';

/** In mm and degrees, under the names of the XML. A SourceToDetectorDistance of 0 is a parallel beam. */
export const DEFAULT_VIEW = {
  GantryAngle: 0,
  OutOfPlaneAngle: 0,
  InPlaneAngle: 0,
  SourceToIsocenterDistance: 0,
  SourceToDetectorDistance: 0,
  SourceOffsetX: 0,
  SourceOffsetY: 0,
  ProjectionOffsetX: 0,
  ProjectionOffsetY: 0,
  RadiusCylindricalDetector: 0,
  CollimationUInf: Infinity,
  CollimationUSup: Infinity,
  CollimationVInf: Infinity,
  CollimationVSup: Infinity,
};

export type RtkView = typeof DEFAULT_VIEW;

/** The rows are u, v and the direction from the detector to the source. */
function axesOf({ GantryAngle, OutOfPlaneAngle, InPlaneAngle }: RtkView): Matrix {
  const turned = (vector: Vector, axis: number, angleDeg: number): Vector => {
    const [i, j, radians] = [(axis + 1) % 3, (axis + 2) % 3, toRadians(angleDeg)];
    const [sin, cos, result] = [Math.sin(radians), Math.cos(radians), [...vector] satisfies Vector];
    [result[i], result[j]] = [cos * vector[i] - sin * vector[j], sin * vector[i] + cos * vector[j]];
    return result;
  };
  return triple((axis) => {
    const atRest = triple((k) => Number(k === axis));
    return turned(turned(turned(atRest, 2, InPlaneAngle), 0, OutOfPlaneAngle), 1, GantryAngle);
  });
}

/** It takes (x, y, z, 1) to w (u, v, 1), with the scale that RTK gives it. */
export function matrixOfView(view: RtkView): ProjectionMatrix {
  const { SourceToIsocenterDistance: toAxisMm, SourceToDetectorDistance: toDetectorMm } = view;
  const [u, v, normal] = axesOf(view);
  const [scale, w] = toDetectorMm === 0 ? [1, [0, 0, 0, 1]] : [-toDetectorMm, [...normal, -toAxisMm]];
  const line = (axis: Vector, sourceMm: number, detectorMm: number): number[] =>
    [...axis, -sourceMm].map((value, k) => scale * value + (sourceMm - detectorMm) * w[k]);
  return [
    line(u, view.SourceOffsetX, view.ProjectionOffsetX),
    line(v, view.SourceOffsetY, view.ProjectionOffsetY),
    w,
  ];
}

/** The jaw that hides a place on the detector, if one does. Jaws are measured in the plane through the isocentre. */
export function jawOver(view: RtkView, uMm: number, vMm: number): keyof RtkView | undefined {
  const { SourceToIsocenterDistance: toAxisMm, SourceToDetectorDistance: toDetectorMm } = view;
  const toRoom = transposed(axesOf(view));
  const source = applied(toRoom, [view.SourceOffsetX, view.SourceOffsetY, toAxisMm]);
  const pixel = applied(toRoom, [
    uMm + view.ProjectionOffsetX,
    vMm + view.ProjectionOffsetY,
    toAxisMm - toDetectorMm,
  ]);
  const [ray, outward] = [plus(pixel, source, -1), unit([source[0], 0, source[2]])];
  const share = -inner(source, outward) / inner(ray, outward);
  const [across, along] = [share * inner(ray, cross([0, 1, 0], outward)), share * ray[1]];
  const reaches = {
    CollimationUInf: -across,
    CollimationUSup: across,
    CollimationVInf: -along,
    CollimationVSup: along,
  };
  return (Object.keys(reaches) as (keyof typeof reaches)[]).find((jaw) => reaches[jaw] > view[jaw]);
}
