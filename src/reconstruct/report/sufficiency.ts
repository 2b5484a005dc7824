/** Whether a method can give true values from the rays that a scan has. docs/judging.md gives the errors at these limits. */
import { coverageOf, usualGapDeg } from '../../geometry/coverage';
import { fieldOf } from '../../geometry/field';
import { type Gantry, meanPose, toDegrees } from '../../geometry/geometry';
import { centreOf } from '../../geometry/grid';
import { LineCoverage } from '../../geometry/line-coverage';
import type { Problem } from '../prepare/problem';
import type { Flag, Method } from '../types';

/** FBP loses about 10 HU of water for each percent of the lines that it lacks. */
const MOST_MISSING_SHARE = 0.01;
/** Views further apart leave streaks as strong as the tissues' contrast. FBP bears one wide gap, but not many. */
const [WIDEST_STEP_DEG, WIDEST_FBP_STEP_DEG] = [25, 10];
/** An iteration fills in a wedge, but not when a part of the object is seen over less than this. */
const [LEAST_SEEN_DEG, MOST_POORLY_SEEN_SHARE] = [85, 0.05];
/** FDK is exact only in the plane of the orbit. */
const STEEPEST_FDK_DEG = 10;
const MOST_FILLED_SHARE = 0.05;

/** What the projections add to the geometry. Without them, the object is taken to fill the field. */
type Seen = Partial<Pick<Problem, 'field' | 'objectRadiusMm' | 'filledShare' | 'output'>>;

/** Why the method cannot give true values, if it cannot. */
export function shortfallOf(method: Method, gantry: Gantry, seen: Seen = {}): string | undefined {
  const { field = fieldOf(gantry), objectRadiusMm, filledShare = 0, output } = seen;
  const radiusMm = Math.min(field.radiusMm, objectRadiusMm || Infinity);
  const lines = new LineCoverage(gantry, field);
  const stepDeg = usualGapDeg(coverageOf(gantry));
  const percent = (share: number): string => `${Math.round(100 * share)}%`;
  if (field.shortMm <= 0) return 'no ray passes through the axis';
  if (stepDeg > (method === 'analytic' ? WIDEST_FBP_STEP_DEG : WIDEST_STEP_DEG) + 1e-6)
    return `the views are ${Math.round(stepDeg)} degrees apart`;
  if (filledShare > MOST_FILLED_SHARE)
    return `${percent(filledShare)} of the object's shadow was not measured`;

  if (method === 'analytic') {
    const { arcDeg, widestDeg, unbridgedShare } = lines.missing(radiusMm);
    if (unbridgedShare > MOST_MISSING_SHARE || widestDeg > WIDEST_STEP_DEG)
      return `${Math.round(arcDeg)} degrees of the arc are missing`;
    const { heightMm, toAxisMm } = meanPose(gantry);
    const steepDeg = toDegrees(Math.atan(Math.abs(heightMm - (output ? centreOf(output)[2] : 0)) / toAxisMm));
    return gantry.beam === 'cone' && steepDeg > STEEPEST_FDK_DEG
      ? `the volume lies ${Math.round(steepDeg)} degrees out of the plane of the orbit`
      : undefined;
  }
  const arcsDeg = lines.seenArcsDeg(radiusMm);
  const poorShare = arcsDeg.filter((arcDeg) => arcDeg < LEAST_SEEN_DEG).length / arcsDeg.length;
  return poorShare > MOST_POORLY_SEEN_SHARE
    ? `${percent(poorShare)} of the object was seen over less than ${LEAST_SEEN_DEG} degrees`
    : undefined;
}

export function sufficiencyFlags(method: Method, problem: Problem): Flag[] {
  const cause = shortfallOf(method, problem.geometry, problem);
  return cause
    ? [{ code: 'insufficient-data', message: `the ${method} method cannot give true values: ${cause}` }]
    : [];
}
