/** Quick least-squares fits of one plane of a scan, under its own geometry and under others. */
import { CpuEngine } from '../../engines/cpu/cpu-engine';
import {
  type Geometry,
  meanPose,
  type Pose,
  rowAt,
  rowHeightMm,
  sinogramShape,
  volumeShape,
  withPanel,
} from '../../geometry/geometry';
import { clamp } from '../../support/statistics';
import type { Problem } from '../prepare/problem';
import { DataTerm } from '../solver/data-term';
import { solve } from '../solver/solver';
import type { Fit } from '../types';
import { fitOf } from './fit';

const STEPS = 36;
const TRIAL_COLUMNS = 3;
/** More views than this show a wrong geometry no better. */
const MOST_VIEWS = 400;

export class MiddlePlane {
  private readonly engine = new CpuEngine();
  private readonly views: number[];
  private readonly poses: Pose[];
  /** For each view of the scan. */
  private readonly rows: number[];
  /** Columns left out at each end, so that a shifted detector still has a measurement for each of its own. */
  readonly margin: number;
  /** Every trial has the same rays, so the first one's step is stable for all. */
  private step?: number;

  constructor(private readonly problem: Problem) {
    const stride = Math.ceil(problem.geometry.poses.length / MOST_VIEWS);
    this.views = [...problem.geometry.poses.keys()].filter((view) => view % stride === 0);
    this.poses = this.views.map((view) => problem.geometry.poses[view]);
    this.rows = middleRows(problem);
    this.margin = Math.min(TRIAL_COLUMNS, problem.geometry.detector.columns >> 2);
  }

  /** With a smaller `columnOffsetMm`, with the one given, and with a larger one. */
  fitsByOffset(): Fit[] {
    return this.fits(this.poses, [-this.margin, 0, this.margin]);
  }

  fitReversed(): Fit {
    const { poses } = this;
    const endsDeg = poses[0].angleDeg + poses[poses.length - 1].angleDeg;
    const reversed = poses.map((pose) => ({ ...pose, angleDeg: endsDeg - pose.angleDeg }));
    return this.fits(reversed, [0])[0];
  }

  /** With `columnOffsetMm` larger by any number of columns. */
  fitShifted(shiftInColumns: number): Fit {
    const { problem } = this;
    const { geometry } = problem;
    const shifted = withPanel(geometry, {}, shiftInColumns * geometry.detector.columnPitchMm);
    const plane = new MiddlePlane({ ...problem, geometry: { ...geometry, ...shifted } });
    return plane.fits(plane.poses, [0])[0];
  }

  /** Each shift is one slice of a volume, since the kernels take a few slices in the time of one. */
  private fits(poses: readonly Pose[], shiftsInColumns: number[]): Fit[] {
    const { engine } = this;
    const { noise } = this.problem;
    const { length } = shiftsInColumns;
    const planes = shiftsInColumns.map((shift) => this.linesShiftedBy(shift));
    const geometry = this.geometryOf(poses, length);
    const sinogram = new Float32Array(length * planes[0].length).map(
      (_, at) => planes[at % length][Math.floor(at / length)],
    );
    const data = new DataTerm(engine, { geometry, sinogram }, { step: this.step });
    this.step = data.step;
    const start = engine.zeros(volumeShape(geometry));
    const slices = solve(engine, data, start, { steps: STEPS });
    const projected = engine.projector(geometry).project(slices).data;
    return planes.map((lines, slice) =>
      fitOf(
        { geometry: this.geometryOf(poses, 1), sinogram: lines, noise },
        lines.map((_, ray) => projected[ray * length + slice]),
      ),
    );
  }

  /** A cone's middle plane is a fan. */
  private geometryOf(poses: readonly Pose[], slices: number): Geometry {
    const { geometry } = this.problem;
    const { beam, detector, grid } = geometry;
    return {
      ...geometry,
      poses,
      beam: beam === 'cone' ? 'fan' : beam,
      detector: { ...detector, columns: detector.columns - 2 * this.margin, rows: slices },
      grid: { ...grid, size: [grid.size[0], grid.size[1], slices] },
    };
  }

  /** `[view, column]`: what the inner columns would hold if the detector lay `shift` columns further on. */
  private linesShiftedBy(shift: number): Float32Array {
    const { geometry, sinogram } = this.problem;
    const [, columns, rows] = sinogramShape(geometry);
    const inner = columns - 2 * this.margin;
    return new Float32Array(this.views.length * inner).map((_, ray) => {
      const column = (ray % inner) + this.margin - shift;
      const view = this.views[Math.floor(ray / inner)];
      return sinogram[(view * columns + column) * rows + this.rows[view]];
    });
  }
}

/** Of separate slices, the one with the most in it is taken. */
export function middleRows({ geometry, sinogram }: Problem): number[] {
  const {
    poses,
    detector: { columns, rows },
  } = geometry;
  if (geometry.beam === 'cone') {
    const levelMm = rowHeightMm(geometry, clamp(rowAt(geometry, meanPose(geometry).heightMm), 0, rows - 1));
    return poses.map((pose) => clamp(Math.round(rowAt(geometry, levelMm, pose) + 1e-6), 0, rows - 1));
  }
  const totals = new Float64Array(rows);
  for (let at = 0; at < columns * rows; at++) totals[at % rows] += sinogram[at];
  return poses.map(() => totals.indexOf(Math.max(...totals)));
}
