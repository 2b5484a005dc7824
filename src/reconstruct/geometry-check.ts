/**
 * Looks for a wrong geometry in the middle plane of a scan. Real projections never fit perfectly (scatter, beam
 * hardening, uneven pixels), so a small misfit only counts when another geometry removes most of it.
 */
import { CpuEngine } from '../engines/cpu/cpu-engine';
import { type Geometry, rowMm, sinogramShape } from '../geometry/geometry';
import { clamp } from '../support/statistics';
import { fitOf } from './fit';
import { DataTerm } from './methods/data-term';
import { fista } from './methods/fista';
import type { Problem } from './prepare/problem';
import type { Fit, Flag } from './types';

const [STEPS, VIEWS_PER_STEP] = [36, 30];
/** Shares of the signal. Below the first nothing is tried, and above the second no better geometry is needed. */
const [SUSPECT, HOPELESS] = [0.003, 0.12];
/** A truncated scan misfits near the detector's ends, which a shift can lessen though the geometry is right. */
const EDGE_MISFIT_COLUMNS = 0.6;
/** Another geometry must leave no more than this share of the misfit. */
const CLEARLY_BETTER = 0.7;
const TRIAL_COLUMNS = 3;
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
  return { ...check, fit: result ?? check.fit };
}

function searchMiddlePlane(problem: Problem): GeometryCheck {
  const { geometry, fitFor } = middlePlane(problem);
  const fit = fitFor(geometry);
  const poor = (cause: string): GeometryCheck => ({
    fit,
    flags: [
      {
        code: 'poor-fit',
        message: `${(100 * fit.unexplained).toFixed(1)}% of the projections is unexplained: ${cause}`,
      },
    ],
  });
  const edgeMisfit = problem.truncated ? EDGE_MISFIT_COLUMNS / geometry.detector.columns : 0;
  if (fit.unexplained < Math.max(SUSPECT, edgeMisfit)) return { fit, flags: [] };

  // A parallel scan turned the other way is an exact scan of the mirrored object, so the data cannot tell.
  if (geometry.beam !== 'parallel') {
    const ends = geometry.anglesDeg[0] + geometry.anglesDeg[geometry.anglesDeg.length - 1];
    const reversed = fitFor({ ...geometry, anglesDeg: geometry.anglesDeg.map((angle) => ends - angle) });
    if (reversed.unexplained < CLEARLY_BETTER * fit.unexplained) {
      return poor('they fit better with the rotation reversed or the columns mirrored');
    }
  }

  const { detector } = geometry;
  const trialMm = TRIAL_COLUMNS * detector.columnPitchMm;
  const [below, here, above] = [-trialMm, 0, trialMm].map((shiftMm) => {
    const shifted = {
      ...geometry,
      detector: { ...detector, columnOffsetMm: detector.columnOffsetMm + shiftMm },
    };
    return (shiftMm ? fitFor(shifted) : fit).unexplained ** 2;
  });
  // The squared misfit is near enough a parabola in the offset; far from its lowest point, nearer a slope.
  const [slope, curvature] = [
    (above - below) / 2,
    Math.max(above + below - 2 * here, Math.abs(above - below) / 20),
  ];
  if (here - slope ** 2 / (2 * curvature) < CLEARLY_BETTER ** 2 * here) {
    return poor(`they fit better with a ${slope < 0 ? 'larger' : 'smaller'} detector.columnOffsetMm`);
  }
  return fit.unexplained > HOPELESS ? poor('check the geometry and the air intensity') : { fit, flags: [] };
}

/** A cone's middle plane is a fan. Of separate slices, the one with the most in it is taken. */
function middlePlane({ geometry, sinogram, noise }: Problem): {
  geometry: Geometry;
  fitFor: (trial: Geometry) => Fit;
} {
  const { beam, detector, grid } = geometry;
  const [views, columns, rows] = sinogramShape(geometry);
  const totals = new Float64Array(rows);
  for (let at = 0; at < columns * rows; at++) totals[at % rows] += sinogram[at];
  const row =
    beam === 'cone'
      ? clamp(Math.round(-rowMm(geometry, 0) / detector.rowPitchMm), 0, rows - 1)
      : totals.indexOf(Math.max(...totals));
  const lines = new Float32Array(views * columns).map((_, ray) => sinogram[ray * rows + row]);
  const engine = new CpuEngine();
  return {
    geometry: {
      ...geometry,
      beam: beam === 'cone' ? 'fan' : beam,
      detector: { ...detector, rows: 1 },
      grid: { ...grid, size: [grid.size[0], grid.size[1], 1] },
    },
    fitFor(trial) {
      const plane = { geometry: trial, sinogram: lines, noise };
      const data = new DataTerm(engine, plane, VIEWS_PER_STEP);
      const start = engine.zeros([grid.size[1], grid.size[0], 1]);
      const slice = fista(engine, start, STEPS, (volume, turn) => data.stepFrom(volume, turn, 0));
      return fitOf(plane, engine.projector(trial).project(slice).data);
    },
  };
}
