import { mean } from '../support/statistics';
import { edgeRays, type Gantry, type Pose, toDegrees, toRadians, wrapDeg } from './geometry';
import type { Grid } from './scan';

/** A gap is a hole in the scan, not a coarse step, when it exceeds both of these. */
const HOLE_DEG = 10;
const HOLE_STEPS = 2.5;
/** The views at the ends of a hole no wider than this stand in for what it lacks. A wider one ends the arc. */
const WIDEST_BRIDGE_DEG = 45;

export interface Stretch {
  startDeg: number;
  lengthDeg: number;
}

export interface Hole extends Stretch {
  /** The views before and after it, if they are close enough to stand in for it. */
  bridge?: [number, number];
}

/** Which part of the circle the source stood on, whatever their order and spacing. */
export interface Coverage {
  /** Stretches without a hole, each reaching half a step past its end views. Empty for a full circle. */
  stretches: Stretch[];
  /** The same, but running on over narrow holes. */
  spans: Stretch[];
  /** What lies between the stretches. */
  holes: Hole[];
  /** The share of the circle that each view stands for. */
  viewWidthsDeg: number[];
  /** From the first view to the last, leaving out the largest hole; 360 for a full circle. */
  arcDeg: number;
  /** The middle of that arc. */
  middleDeg: number;
  /** The mean step between views, holes left out. */
  stepDeg: number;
}

export function coverageOf({ poses }: { poses: readonly Pick<Pose, 'angleDeg'>[] }): Coverage {
  const count = poses.length;
  const order = poses
    .map(({ angleDeg }, view) => ({ angle: wrapDeg(angleDeg), view }))
    .sort((a, b) => a.angle - b.angle);
  const gaps = order.map(
    ({ angle }, k) => (k + 1 < count ? order[k + 1].angle : order[0].angle + 360) - angle,
  );
  const steps = gaps.filter((gap) => gap > 1e-6).sort((a, b) => a - b);
  const medianDeg = steps[(steps.length - 1) >> 1];
  const isHole = gaps.map((gap) => gap > Math.max(HOLE_DEG, HOLE_STEPS * medianDeg));
  const halfGap = (k: number): number => (isHole[k] ? medianDeg : gaps[k]) / 2;

  const viewWidthsDeg = new Array<number>(count);
  order.forEach(({ view }, k) => (viewWidthsDeg[view] = halfGap(k) + halfGap((k + count - 1) % count)));
  const stepDeg = viewWidthsDeg.reduce((sum, width) => sum + width) / steps.length;

  const holesAfter = gaps.map((_, k) => k).filter((k) => isHole[k]);
  const next = (k: number): (typeof order)[number] => order[(k + 1) % count];
  const between = (ends: number[]): Stretch[] =>
    ends.map((end, k) => ({
      startDeg: next(end).angle - medianDeg / 2,
      lengthDeg: wrapDeg(order[ends[(k + 1) % ends.length]].angle - next(end).angle) + medianDeg,
    }));
  const parts = {
    stretches: between(holesAfter),
    spans: between(holesAfter.filter((k) => gaps[k] > WIDEST_BRIDGE_DEG)),
    holes: holesAfter.map((k): Hole => ({
      startDeg: order[k].angle + medianDeg / 2,
      lengthDeg: gaps[k] - medianDeg,
      ...(gaps[k] <= WIDEST_BRIDGE_DEG && { bridge: [order[k].view, next(k).view] }),
    })),
    viewWidthsDeg,
    stepDeg,
  };
  if (holesAfter.length === 0) return { ...parts, arcDeg: 360, middleDeg: 0 };
  const widest = holesAfter.reduce((best, k) => (gaps[k] > gaps[best] ? k : best));
  const arcDeg = 360 - gaps[widest];
  return { ...parts, arcDeg, middleDeg: wrapDeg(next(widest).angle + arcDeg / 2) };
}

/** The gap between views that a direction within the arc falls in, on average. Clusters of views do not lessen it. */
export function usualGapDeg({ viewWidthsDeg, holes }: Coverage): number {
  const gapsDeg = [
    ...viewWidthsDeg,
    ...holes.filter(({ bridge }) => bridge).map(({ lengthDeg }) => lengthDeg),
  ];
  return mean(gapsDeg.map((gapDeg) => gapDeg ** 2)) / mean(gapsDeg);
}

/** Whether an angle lies in one of the stretches. None at all stand for the full circle. */
export function isWithin(stretches: Stretch[], angleDeg: number): boolean {
  return (
    stretches.length === 0 ||
    stretches.some(({ startDeg, lengthDeg }) => wrapDeg(angleDeg - startDeg) <= lengthDeg)
  );
}

/** How far neighbouring views part over the grid's width. */
export function viewGapVoxels(gantry: Gantry, { size }: Grid): number {
  return toRadians(coverageOf(gantry).stepDeg) * Math.max(size[0], size[1]);
}

/** The arc that measures every line once: half a turn and the fan. */
export function shortScanDeg(gantry: Gantry): number {
  return 180 + 2 * toDegrees(Math.max(...edgeRays(gantry).map(({ fanRad }) => Math.abs(fanRad))));
}
