/** Ordered subsets of the views (Hudson and Larkin, IEEE TMI 13(4), 1994). */
import { coverageOf } from '../../geometry/coverage';
import { anglesOf, type Gantry, wrapDeg } from '../../geometry/geometry';

/** The views of each subset, in an order in which one subset is far from the last. */
export function orderedSubsets(gantry: Gantry, count: number): number[][] {
  const anglesDeg = anglesOf(gantry);
  const views = anglesDeg.map((_, view) => view);
  if (count <= 1) return [views];
  const { middleDeg } = coverageOf(gantry);
  views.sort((a, b) => wrapDeg(anglesDeg[a] - middleDeg + 180) - wrapDeg(anglesDeg[b] - middleDeg + 180));
  const golden = (k: number): number => (k * 0.618034) % 1;
  const turns = Array.from({ length: count }, (_, k) => k);
  const byPlace = turns.toSorted((a, b) => golden(a) - golden(b));
  return turns.map((turn) => views.filter((_, rank) => byPlace[rank % count] === turn));
}
