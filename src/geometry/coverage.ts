import { edgeRays, type Gantry, toDegrees, toRadians, wrapDeg } from './geometry';
import type { Grid } from './scan';

/** A gap is a hole in the scan, not a coarse step, when it exceeds both of these. */
const HOLE_DEG = 10;
const HOLE_STEPS = 2.5;
/** On a full circle, a detector whose sides differ by more than this is a deliberate half-fan set-up. */
const HALF_FAN_RATIO = 1.25;

export interface Stretch {
  startDeg: number;
  lengthDeg: number;
}

/** Which part of the circle a list of angles measures, whatever their order and spacing. */
export interface Coverage {
  /** Stretches without a hole, each reaching half a step past its end views. Empty for a full circle. */
  stretches: Stretch[];
  /** The share of the circle that each view stands for. */
  viewWidthsDeg: number[];
  /** From the first view to the last, leaving out the largest hole; 360 for a full circle. */
  arcDeg: number;
  /** The middle of that arc. */
  middleDeg: number;
  /** The mean step between views, holes left out. */
  stepDeg: number;
}

export function coverageOf(anglesDeg: readonly number[]): Coverage {
  const count = anglesDeg.length;
  const order = anglesDeg
    .map((angle, view) => ({ angle: wrapDeg(angle), view }))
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

  const holes = gaps.map((_, k) => k).filter((k) => isHole[k]);
  if (holes.length === 0) return { stretches: [], viewWidthsDeg, arcDeg: 360, middleDeg: 0, stepDeg };
  const stretches = holes.map((hole, k) => {
    const firstDeg = order[(hole + 1) % count].angle;
    const lastDeg = order[holes[(k + 1) % holes.length]].angle;
    return { startDeg: firstDeg - medianDeg / 2, lengthDeg: wrapDeg(lastDeg - firstDeg) + medianDeg };
  });
  const widest = holes.reduce((best, k) => (gaps[k] > gaps[best] ? k : best));
  const arcDeg = 360 - gaps[widest];
  const middleDeg = wrapDeg(order[(widest + 1) % count].angle + arcDeg / 2);
  return { stretches, viewWidthsDeg, arcDeg, middleDeg, stepDeg };
}

/** How far neighbouring views part over the grid's width. */
export function viewGapVoxels({ anglesDeg }: Gantry, { size }: Grid): number {
  return toRadians(coverageOf(anglesDeg).stepDeg) * Math.max(size[0], size[1]);
}

/** The arc that measures every line once: half a turn and the fan. */
export function shortScanDeg(gantry: Gantry): number {
  return 180 + 2 * toDegrees(Math.max(...edgeRays(gantry).map(({ fanRad }) => Math.abs(fanRad))));
}

/** How far the detector reaches from the axis on its two sides, the shorter first. */
export function sidesMm(gantry: Gantry): [number, number] {
  const [first, last] = edgeRays(gantry);
  return [Math.min(-first.offAxisMm, last.offAxisMm), Math.max(-first.offAxisMm, last.offAxisMm)];
}

export function isHalfFan(gantry: Gantry): boolean {
  const [shortMm, longMm] = sidesMm(gantry);
  return longMm > HALF_FAN_RATIO * shortMm && coverageOf(gantry.anglesDeg).stretches.length === 0;
}

/** The radius within which every direction that the arc offers is measured. */
export function fieldRadiusMm(gantry: Gantry): number {
  return sidesMm(gantry)[isHalfFan(gantry) ? 1 : 0];
}
