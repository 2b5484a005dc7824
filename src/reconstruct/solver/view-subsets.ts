/** The views that each step takes, and the angle that each stands for. */
import { coverageOf, viewGapVoxels } from '../../geometry/coverage';
import type { Geometry } from '../../geometry/geometry';
import { clamp, quantile } from '../../support/statistics';
import { alongArc, orderedSubsets } from './ordered-subsets';

/** A subset's views may part by this many voxels over the grid's width. */
const MOST_GAP_VOXELS = 40;
const FEWEST_VIEWS = 24;
/** A view that stands for less than this of the mean step repeats its neighbour. */
const REPEAT_STEPS = 0.1;
/** A view that stands for more than this of the mean step lies beside a gap. */
const GAP_STEPS = 2;

export interface ViewSubset {
  views: number[];
  widthsDeg: number[];
}

/**
 * Whether a scan is one even run of views that leaves a wedge. The wedge fills slowly, so its subsets are made to
 * share the coarse errors. Beside a gap they would not, and a longer step would set those errors swinging.
 */
export function isPlainLimitedArc(geometry: Geometry): boolean {
  const { arcDeg, holes, viewWidthsDeg, stepDeg } = coverageOf(geometry);
  return (
    arcDeg < 180 && holes.length === 1 && viewWidthsDeg.every((widthDeg) => widthDeg <= GAP_STEPS * stepDeg)
  );
}

/**
 * The two ends of a limited arc tell most about its missing wedge, so every subset takes them. Each shares the gap to
 * its neighbour in the subset with that view, so no direction counts for more than another.
 */
export function viewSubsets(geometry: Geometry, most: number): ViewSubset[] {
  const groups = orderedSubsets(geometry, subsetCount(geometry, most));
  const [count, ownDeg, order] = [groups.length, widthsOf(geometry), alongArc(geometry)];
  const sharesEnds = count > 1 && isPlainLimitedArc(geometry);
  return groups.map((own) => {
    const [views, widthsDeg] = [[...own], own.map((view) => count * ownDeg[view])];
    for (const side of sharesEnds ? [0, -1] : []) {
      const [end, outermost] = [order.at(side), own.at(side)] as number[];
      if (end === outermost) continue;
      const share = (1 + Math.abs(order.indexOf(end) - order.indexOf(outermost)) / count) / 2;
      widthsDeg[own.indexOf(outermost)] *= share;
      views.push(end);
      widthsDeg.push(share * count * ownDeg[end]);
    }
    return { views, widthsDeg };
  });
}

/**
 * Crowded views share their weight. A view beside a gap gets no more than a usual one: it alone sees its fine detail,
 * and a larger weight would make that swing ever further.
 */
function widthsOf(geometry: Geometry): number[] {
  const { viewWidthsDeg, stepDeg } = coverageOf(geometry);
  const usualDeg = quantile(
    viewWidthsDeg.filter((widthDeg) => widthDeg > REPEAT_STEPS * stepDeg),
    0.5,
  );
  return viewWidthsDeg.map((widthDeg) => Math.min(widthDeg, usualDeg));
}

function subsetCount(geometry: Geometry, mostSubsets: number): number {
  const most = Math.min(
    MOST_GAP_VOXELS / viewGapVoxels(geometry, geometry.grid),
    geometry.poses.length / FEWEST_VIEWS,
  );
  return clamp(Math.floor(most), 1, mostSubsets);
}
