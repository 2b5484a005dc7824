/**
 * Looks for a wrong geometry in the middle plane of a scan. Real projections never fit perfectly (scatter, beam
 * hardening, uneven pixels), so a small misfit only counts when another geometry removes most of it.
 */
import { MiddlePlane } from './middle-plane';
import type { Problem } from '../prepare/problem';
import type { Fit, Flag } from '../types';

/** Shares of the signal. Below the first nothing is tried, and above the second no better geometry is needed. */
const [SUSPECT, HOPELESS] = [0.003, 0.12];
/** A truncated scan misfits near the detector's ends, which a shift can lessen though the geometry is right. */
const EDGE_MISFIT_COLUMNS = 0.6;
/** Another geometry must leave no more than this share of the misfit. */
const CLEARLY_BETTER = 0.7;
/** A result fits about as well as the quick slice, so one that is this close could not be suspect. */
const PROVEN = SUSPECT / 3;

export interface GeometryCheck {
  /** Of the result, or else of a quick least-squares slice. */
  fit: Fit;
  flags: Flag[];
}

/** `result` is the fit of an iterative volume. If it is close, no other geometry is looked for. */
export function checkGeometry(problem: Problem, result?: Fit): GeometryCheck {
  if (result && result.unexplained < PROVEN) return { fit: result, flags: [] };
  const check = searchMiddlePlane(problem);
  // The scan can be sound and the iteration still have run away.
  if (result && result.unexplained > HOPELESS && check.flags.length === 0)
    return poorFit(result, 'the result does not fit them, so try another method or model');
  return { ...check, fit: result ?? check.fit };
}

function poorFit(fit: Fit, cause: string): GeometryCheck {
  const message = `${(100 * fit.unexplained).toFixed(1)}% of the projections is unexplained: ${cause}`;
  return { fit, flags: [{ code: 'poor-fit', message }] };
}

function searchMiddlePlane(problem: Problem): GeometryCheck {
  const { geometry } = problem;
  const plane = new MiddlePlane(problem);
  const [smaller, fit, larger] = plane.fitsByOffset();
  const poor = (cause: string): GeometryCheck => poorFit(fit, cause);
  const edgeMisfit = problem.truncated ? EDGE_MISFIT_COLUMNS / geometry.detector.columns : 0;
  if (fit.unexplained < Math.max(SUSPECT, edgeMisfit)) return { fit, flags: [] };

  const isBetter = ({ unexplained }: Fit): boolean => unexplained < CLEARLY_BETTER * fit.unexplained;
  // A parallel scan turned the other way is an exact scan of the mirrored object, so the data cannot tell.
  if (geometry.beam !== 'parallel' && isBetter(plane.fitReversed())) {
    return poor('they fit better with the rotation reversed or the columns mirrored');
  }

  const shift = promisingShift([smaller, fit, larger]);
  // The promise alone is not enough: on a short arc, the trials are lopsided though the geometry is right.
  if (shift && (isBetter(shift > 0 ? larger : smaller) || isBetter(plane.fitShifted(shift * plane.margin)))) {
    return poor(`they fit better with a ${shift > 0 ? 'larger' : 'smaller'} detector.columnOffsetMm`);
  }
  return fit.unexplained > HOPELESS ? poor('check the geometry and the air intensity') : { fit, flags: [] };
}

/** In spacings of the three trials: where the misfit should be clearly less, or 0 if nowhere. */
function promisingShift(trials: Fit[]): number {
  const [below, here, above] = trials.map(({ unexplained }) => unexplained ** 2);
  // The squared misfit is near enough a parabola in the offset; far from its lowest point, nearer a slope.
  const slope = (above - below) / 2;
  const curvature = Math.max(above + below - 2 * here, Math.abs(slope) / 10);
  return here - slope ** 2 / (2 * curvature) < CLEARLY_BETTER ** 2 * here ? -slope / curvature : 0;
}
