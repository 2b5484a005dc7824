/** The frame in which the source goes round the z axis. For most scans that is the patient's own. */
import { mean } from '../support/statistics';
import type { Beam } from './scan';
import {
  applied,
  inner,
  inverse,
  type Matrix,
  plus,
  times,
  transposed,
  triple,
  unit,
  type Vector,
} from './space';
import type { ViewVectors } from './view-vectors';

export interface Frame {
  /** The frame's x, y and z in patient coordinates, if the orbit is tilted. */
  axes?: Matrix;
  /** The patient's origin in the frame. */
  shiftMm: Vector;
}

/** As shares of the orbit's radius. Poses take up any smaller unevenness, and the volume is then not resampled. */
const [MOST_RISE, MOST_OFF_CENTRE] = [0.02, 0.02];
/** Another frame must leave no more than this share of the unevenness. */
const CLEARLY_BETTER = 0.5;

export const PATIENT_FRAME: Frame = { shiftMm: [0, 0, 0] };

export const directionIn = ({ axes }: Frame, direction: Vector): Vector =>
  axes ? applied(axes, direction) : direction;

export const pointIn = (frame: Frame, point: Vector): Vector =>
  plus(directionIn(frame, point), frame.shiftMm);

export function pointInPatient({ axes, shiftMm }: Frame, point: Vector): Vector {
  const shifted = plus(point, shiftMm, -1);
  return axes ? applied(transposed(axes), shifted) : shifted;
}

export function frameOf(views: ViewVectors[], beam: Beam): Frame {
  if (beam === 'parallel') {
    // Directions must be level exactly, since each row is a slice.
    const directions = views.flatMap(({ source, centre }) => [
      plus(centre, source, -1),
      plus(source, centre, -1),
    ]);
    return { ...PATIENT_FRAME, axes: levelAxes(directions.map(unit), 1e-4) };
  }
  const sources = views.map(({ source }) => source);
  const radiusMm = mean(sources.map((source) => Math.hypot(...source)));
  const turned = { ...PATIENT_FRAME, axes: levelAxes(sources, MOST_RISE * radiusMm) };
  const centre = circleCentre(
    sources.map((source) => pointIn(turned, source)),
    MOST_OFF_CENTRE * radiusMm,
  );
  return centre ? { ...turned, shiftMm: times(centre, -1) } : turned;
}

function deviation(values: number[]): number {
  const middle = mean(values);
  return Math.sqrt(mean(values.map((value) => (value - middle) ** 2)));
}

function centred(points: Vector[]): { middle: Vector; offsets: Vector[]; moments: Matrix } {
  const middle = triple((axis) => mean(points.map((point) => point[axis])));
  const offsets = points.map((point) => plus(point, middle, -1));
  return {
    middle,
    offsets,
    moments: triple((a) => triple((b) => mean(offsets.map((offset) => offset[a] * offset[b])))),
  };
}

/** The least turn that levels the plane of the points, unless they are level within `tolerance` already. */
function levelAxes(points: Vector[], tolerance: number): Matrix | undefined {
  const riseAlong = (up: Vector): number => deviation(points.map((point) => inner(point, up)));
  const rise = riseAlong([0, 0, 1]);
  if (rise <= tolerance) return undefined;
  // Inverse iteration finds the direction of least spread. The ridge keeps an exact plane invertible.
  const { moments } = centred(points);
  const ridge = 1e-9 * (moments[0][0] + moments[1][1] + moments[2][2]);
  const back = inverse(triple((a) => triple((b) => moments[a][b] + (a === b ? ridge : 0))));
  let normal = unit([0.01, 0.02, 1]);
  for (let round = 0; round < 50; round++) normal = unit(applied(back, normal));
  if (!(riseAlong(normal) < CLEARLY_BETTER * rise)) return undefined;
  const [x, y, z] = times(normal, normal[2] < 0 ? -1 : 1);
  return [
    [1 - (x * x) / (1 + z), (-x * y) / (1 + z), -x],
    [(-x * y) / (1 + z), 1 - (y * y) / (1 + z), -y],
    [x, y, z],
  ];
}

/** By least squares (Kåsa, IEEE TIM 25(1), 1976), unless the points go round the origin within `toleranceMm`. */
function circleCentre(points: Vector[], toleranceMm: number): Vector | undefined {
  const unevenAbout = ([cx, cy]: Vector): number =>
    deviation(points.map(([x, y]) => Math.hypot(x - cx, y - cy)));
  const unevenMm = unevenAbout([0, 0, 0]);
  if (unevenMm <= toleranceMm) return undefined;
  const { middle, offsets, moments } = centred(points.map(([x, y]) => [x, y, 0]));
  const skew = triple((axis) => mean(offsets.map((offset) => offset[axis] * inner(offset, offset))) / 2);
  const centre = plus(middle, applied(inverse([moments[0], moments[1], [0, 0, 1]]), skew));
  return unevenAbout(centre) < CLEARLY_BETTER * unevenMm ? centre : undefined;
}
