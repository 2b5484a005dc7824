/** Ordered subsets of the views (Hudson and Larkin, IEEE TMI 13(4), 1994). */
import { coverageOf } from '../../geometry/coverage';
import { anglesOf, type Gantry, wrapDeg } from '../../geometry/geometry';

/** The views, from one end of the arc to the other. */
export function alongArc(gantry: Gantry): number[] {
  const { middleDeg } = coverageOf(gantry);
  const placesDeg = anglesOf(gantry).map((angleDeg) => wrapDeg(angleDeg - middleDeg + 180));
  return [...placesDeg.keys()].sort((a, b) => placesDeg[a] - placesDeg[b]);
}

/** The views of each subset, in an order in which one subset is far from the last. */
export function orderedSubsets(gantry: Gantry, count: number): number[][] {
  if (count <= 1) return [[...gantry.poses.keys()]];
  const views = alongArc(gantry);
  const golden = (k: number): number => (k * 0.618034) % 1;
  const turns = Array.from({ length: count }, (_, k) => k);
  const byPlace = turns.toSorted((a, b) => golden(a) - golden(b));
  return turns.map((turn) => views.filter((_, rank) => byPlace[rank % count] === turn));
}
