/** The detector's offset across its columns, from the middle plane of any scan. */
import { toDegrees, wrapDeg } from '../geometry/geometry';
import { parseScan } from '../geometry/scan';
import { correct } from '../reconstruct/corrections/pipeline';
import { ASSUMED_WATER_PER_MM } from '../reconstruct/corrections/water';
import { outputGrid } from '../reconstruct/prepare/output-grid';
import { draftProblem, type Problem } from '../reconstruct/prepare/problem';
import { MiddlePlane, middleRows } from '../reconstruct/report/middle-plane';
import type { Acquisition, ReconstructOptions, StreamedAcquisition } from '../reconstruct/types';
import { evenlySpaced } from '../support/smoothing';
import { refuseInput } from '../support/errors';

export interface OffsetEstimate {
  /** For the scan description. */
  columnOffsetMm: number;
  /** From the offset that was described. */
  changeMm: number;
  /** `fit` is the less sure: over a short arc, an offset looks much like an object that lies elsewhere. */
  by: 'opposite-rays' | 'fit';
}

const MOST_VOXELS = 256;
/** Fewer rays that were measured from both sides, or fewer columns on one side of the axis, can agree by chance. */
const [FEWEST_OPPOSITE_VIEWS, FEWEST_SHARED_COLUMNS] = [4, 6];
const MOST_COMPARED_VIEWS = 180;
/** The most that opposite rays may differ at the right offset. It is 1 for rays that have nothing in common. */
const WORST_DISAGREEMENT = 0.5;
/** How far the fit looks from the described offset, as a share of the detector. */
const FIT_REACH = 0.12;

export async function estimateOffset(
  acquisition: Acquisition | StreamedAcquisition,
  options: Pick<ReconstructOptions, 'calibration' | 'skipCorrections'> = {},
): Promise<OffsetEstimate> {
  const described = parseScan(acquisition.scan);
  // With a wrong axis, what stands still on the detector would be judged in the wrong place.
  const skipCorrections = [...(options.skipCorrections ?? []), 'rings', 'sag'] as const;
  const { scan, eachView } = await correct(
    { ...acquisition, scan: described },
    { ...options, skipCorrections: [...skipCorrections] },
  );
  const across = Math.min(MOST_VOXELS, scan.detector.columns);
  const grid = outputGrid({ ...scan, volume: { size: [across, across, 1] } });
  const draft = draftProblem(scan, scan.waterPerMm ?? ASSUMED_WATER_PER_MM, grid, false);
  await eachView(draft.add);
  const problem = draft.finish();

  const opposite = byOppositeRays(problem);
  const changeMm = (opposite ?? byFit(problem)) * problem.geometry.detector.columnPitchMm;
  const rounded = (mm: number): number => Number(mm.toFixed(2)) || 0;
  return {
    columnOffsetMm: rounded(described.detector.columnOffsetMm + changeMm),
    changeMm: rounded(changeMm),
    by: opposite === undefined ? 'fit' : 'opposite-rays',
  };
}

/** The place of the least value: first among evenly spaced trials, and then by halving the step. */
function leastAt(
  valueAt: (shift: number) => number,
  trials: number[],
  finest: number,
): { shift: number; value: number; atEnd: boolean } {
  const best = (
    shifts: number[],
    known: { shift: number; value: number }[] = [],
  ): { shift: number; value: number } =>
    [...known, ...shifts.map((shift) => ({ shift, value: valueAt(shift) }))].reduce((a, b) =>
      b.value < a.value ? b : a,
    );
  let found = best(trials);
  const atEnd = found.shift === trials[0] || found.shift === trials.at(-1);
  for (let step = (trials[1] - trials[0]) / 2; step >= finest; step /= 2)
    found = best([found.shift - step, found.shift + step], [found]);
  return { ...found, atEnd };
}

/**
 * In columns. A ray at angle b and fan angle g is measured again at b + 180 + 2g, on the other side of the axis. Slopes
 * are compared, since scatter differs between the two but is smooth.
 */
function byOppositeRays(problem: Problem): number | undefined {
  const { geometry, sinogram } = problem;
  const { beam, poses, detector } = geometry;
  const { columns, rows, columnPitchMm } = detector;
  const middle = middleRows(problem);
  const order = [...poses.keys()].sort((a, b) => wrapDeg(poses[a].angleDeg) - wrapDeg(poses[b].angleDeg));
  const anglesDeg = order.map((view) => wrapDeg(poses[view].angleDeg));
  const gapsDeg = anglesDeg.map((angleDeg, k) => wrapDeg(anglesDeg[(k + 1) % order.length] - angleDeg));
  const widestDeg = 2.5 * gapsDeg.toSorted((a, b) => a - b)[order.length >> 1];

  /** At a distance from the central ray, in columns. NaN beyond the detector. */
  const slopeAt = (view: number, fromAxis: number, shift: number): number => {
    const column = fromAxis - shift - poses[view].columnOffsetMm / columnPitchMm + (columns - 1) / 2;
    if (!(column >= 2 && column < columns - 3)) return NaN;
    const [left, line] = [
      Math.floor(column),
      (at: number): number => sinogram[(view * columns + at) * rows + middle[view]],
    ];
    const slope = (at: number): number => line(at + 2) + line(at + 1) - line(at - 1) - line(at - 2);
    return slope(left) + (column - left) * (slope(left + 1) - slope(left));
  };
  const oppositeSlope = (view: number, fromAxis: number, shift: number): number => {
    const tangent = beam === 'parallel' ? 0 : (fromAxis * columnPitchMm) / poses[view].toDetectorMm;
    const atDeg = wrapDeg(
      poses[view].angleDeg + 180 + 2 * toDegrees(detector.shape === 'arc' ? tangent : Math.atan(tangent)),
    );
    let [low, high] = [-1, order.length];
    while (high - low > 1)
      [low, high] =
        anglesDeg[(low + high) >> 1] <= atDeg ? [(low + high) >> 1, high] : [low, (low + high) >> 1];
    const before = (low + order.length) % order.length;
    if (gapsDeg[before] > widestDeg) return NaN;
    const [first, second] = [before, high % order.length].map((k) => slopeAt(order[k], -fromAxis, shift));
    return first + (wrapDeg(atDeg - anglesDeg[before]) / (gapsDeg[before] || 1)) * (second - first);
  };

  const compared = order.filter((_, k) => k % Math.ceil(order.length / MOST_COMPARED_VIEWS) === 0);
  const disagreementAt = (shift: number): number => {
    let [differences, sizes, count] = [0, 0, 0];
    for (const view of compared) {
      for (let fromAxis = 0.5 - columns / 2; fromAxis < columns / 2; fromAxis += 2) {
        const own = slopeAt(view, fromAxis, shift);
        const other = Number.isNaN(own) ? NaN : oppositeSlope(view, fromAxis, shift);
        if (Number.isNaN(other)) continue;
        differences += (own + other) ** 2;
        sizes += own ** 2 + other ** 2;
        count++;
      }
    }
    return count >= (FEWEST_OPPOSITE_VIEWS * columns) / 2 && sizes > 0 ? differences / sizes : Infinity;
  };
  // The axis may be anywhere on the detector, as in a half fan that was described as a centred one.
  const reach = Math.floor(columns / 2) - FEWEST_SHARED_COLUMNS;
  if (reach < 2) return undefined;
  const trials = evenlySpaced(reach + 1, -reach - poses[0].columnOffsetMm / columnPitchMm, 2);
  const { shift, value, atEnd } = leastAt(disagreementAt, trials, 1 / 64);
  return value < WORST_DISAGREEMENT && !atEnd ? shift : undefined;
}

/** In columns: where a least-squares slice explains the most. */
function byFit(problem: Problem): number {
  const plane = new MiddlePlane(problem);
  const step = (FIT_REACH * problem.geometry.detector.columns) / 3;
  const { shift, atEnd } = leastAt(
    (tried) => plane.fitShifted(tried).relativeResidual,
    evenlySpaced(7, -3 * step, step),
    1 / 16,
  );
  if (atEnd)
    refuseInput(
      'no offset near the described one fits the projections: give a rough value, and check the sense of rotation',
    );
  return shift;
}
