/**
 * A gantry bends under its own weight, in the same way at each turn. A ball's shadow tells how far the panel has moved
 * at each angle (Jaffray et al., Int J Radiat Oncol Biol Phys 53(5), 2002), and each view gets a matrix that says so.
 */
import { wrapDeg } from '../../geometry/geometry';
import { parseScan, type Scan } from '../../geometry/scan';
import { matrixOf, viewVectorsOf } from '../../geometry/view-vectors';
import type { Correction } from '../types';
import type { Sag } from './calibration-folder';
import { refuseCalibration } from './calibration-match';

/** A view may lie this far from the nearest one of the ball. */
const FARTHEST_DEG = 10;

/** Between the ball's nearest views on both sides, or from the nearer one at the end of its arc. */
function sagAt(curve: readonly Sag[], angleDeg: number): Sag {
  const [before, after] = [1, -1].map((sign) =>
    curve
      .map((sag) => ({ ...sag, awayDeg: wrapDeg(sign * (angleDeg - sag.angleDeg)) }))
      .reduce((nearest, sag) => (sag.awayDeg < nearest.awayDeg ? sag : nearest)),
  );
  if (Math.min(before.awayDeg, after.awayDeg) > FARTHEST_DEG)
    refuseCalibration(
      `the geometry has a view at ${wrapDeg(angleDeg).toFixed(0)} degrees, where the ball was not scanned`,
    );
  const gapDeg = before.awayDeg + after.awayDeg;
  const share = before.awayDeg / (gapDeg || 1);
  const part = gapDeg > 2 * FARTHEST_DEG ? Math.round(share) : share;
  const between = (key: keyof Sag): number => before[key] + part * (after[key] - before[key]);
  return { angleDeg, acrossMm: between('acrossMm'), downMm: between('downMm') };
}

/** The scan in which each view's shadows lie that much further across and down. */
export function withShadowsMoved(scan: Scan, shifts: readonly Omit<Sag, 'angleDeg'>[]): Scan {
  const { detector } = scan;
  const projectionMatrices = viewVectorsOf(scan).map((view, k) => {
    const [column, row, w] = matrixOf(view, detector);
    const moved = (line: number[], pixels: number): number[] =>
      line.map((value, at) => value + pixels * w[at]);
    return [
      moved(column, shifts[k].acrossMm / detector.columnPitchMm),
      moved(row, shifts[k].downMm / detector.rowPitchMm),
      w,
    ];
  });
  return parseScan({ ...scan, projectionMatrices });
}

export function correctSag(scan: Scan, curve: readonly Sag[]): { scan: Scan; correction: Correction } {
  const shifts = scan.anglesDeg.map((angleDeg) => sagAt(curve, angleDeg));
  const size = Math.max(...shifts.map(({ acrossMm, downMm }) => Math.hypot(acrossMm, downMm)));
  return {
    scan: withShadowsMoved(scan, shifts),
    correction: {
      name: 'sag',
      size,
      unit: 'mm',
      message: `The panel was moved by up to ${size.toFixed(2)} mm, as the ball showed.`,
    },
  };
}
