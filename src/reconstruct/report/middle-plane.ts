/** Quick least-squares fits of one plane of a scan, under its own geometry and under others. */
import { CpuEngine } from '../../engines/cpu/cpu-engine';
import { type Geometry, rowMm, sinogramShape, volumeShape } from '../../geometry/geometry';
import { clamp } from '../../support/statistics';
import { fitOf } from './fit';
import { DataTerm } from '../solver/data-term';
import { fista } from '../solver/fista';
import type { Problem } from '../prepare/problem';
import type { Fit } from '../types';

const [STEPS, VIEWS_PER_STEP] = [36, 30];
const TRIAL_COLUMNS = 3;

export class MiddlePlane {
  private readonly engine = new CpuEngine();
  private readonly row: number;
  /** Columns left out at each end, so that a shifted detector still has a measurement for each of its own. */
  readonly margin: number;
  /** Every trial has the same rays, so the first one's step is stable for all. */
  private step?: number;

  constructor(private readonly problem: Problem) {
    this.row = middleRow(problem);
    this.margin = Math.min(TRIAL_COLUMNS, problem.geometry.detector.columns >> 2);
  }

  /** With a smaller `columnOffsetMm`, with the one given, and with a larger one. */
  fitsByOffset(): Fit[] {
    return this.fits(this.problem.geometry.anglesDeg, [-this.margin, 0, this.margin]);
  }

  fitReversed(): Fit {
    const { anglesDeg } = this.problem.geometry;
    const endsDeg = anglesDeg[0] + anglesDeg[anglesDeg.length - 1];
    const reversedDeg = anglesDeg.map((angleDeg) => endsDeg - angleDeg);
    return this.fits(reversedDeg, [0])[0];
  }

  /** With `columnOffsetMm` larger by any number of columns. */
  fitShifted(shiftInColumns: number): Fit {
    const { problem } = this;
    const { geometry } = problem;
    const { columnOffsetMm, columnPitchMm } = geometry.detector;
    const detector = {
      ...geometry.detector,
      columnOffsetMm: columnOffsetMm + shiftInColumns * columnPitchMm,
    };
    return new MiddlePlane({ ...problem, geometry: { ...geometry, detector } }).fits(
      geometry.anglesDeg,
      [0],
    )[0];
  }

  /** Each shift is one slice of a volume, since the kernels take a few slices in the time of one. */
  private fits(anglesDeg: number[], shiftsInColumns: number[]): Fit[] {
    const { engine } = this;
    const { noise } = this.problem;
    const { length } = shiftsInColumns;
    const planes = shiftsInColumns.map((shift) => this.linesShiftedBy(shift));
    const geometry = this.geometryOf(anglesDeg, length);
    const sinogram = new Float32Array(length * planes[0].length).map(
      (_, at) => planes[at % length][Math.floor(at / length)],
    );
    const data = new DataTerm(engine, { geometry, sinogram }, VIEWS_PER_STEP, { step: this.step });
    this.step = data.step;
    const start = engine.zeros(volumeShape(geometry));
    const slices = fista(engine, start, STEPS, (volume, turn) => data.stepFrom(volume, turn, 0));
    const projected = engine.projector(geometry).project(slices).data;
    return planes.map((lines, slice) =>
      fitOf(
        { geometry: this.geometryOf(anglesDeg, 1), sinogram: lines, noise },
        lines.map((_, ray) => projected[ray * length + slice]),
      ),
    );
  }

  /** A cone's middle plane is a fan. */
  private geometryOf(anglesDeg: number[], slices: number): Geometry {
    const { geometry } = this.problem;
    const { beam, detector, grid } = geometry;
    return {
      ...geometry,
      anglesDeg,
      beam: beam === 'cone' ? 'fan' : beam,
      detector: { ...detector, columns: detector.columns - 2 * this.margin, rows: slices },
      grid: { ...grid, size: [grid.size[0], grid.size[1], slices] },
    };
  }

  /** `[view, column]`: what the inner columns would hold if the detector lay `shift` columns further on. */
  private linesShiftedBy(shift: number): Float32Array {
    const { geometry, sinogram } = this.problem;
    const [views, columns, rows] = sinogramShape(geometry);
    const inner = columns - 2 * this.margin;
    return new Float32Array(views * inner).map((_, ray) => {
      const column = (ray % inner) + this.margin - shift;
      return sinogram[(Math.floor(ray / inner) * columns + column) * rows + this.row];
    });
  }
}

/** Of separate slices, the one with the most in it is taken. */
function middleRow({ geometry, sinogram }: Problem): number {
  const { columns, rows, rowPitchMm } = geometry.detector;
  if (geometry.beam === 'cone') return clamp(Math.round(-rowMm(geometry, 0) / rowPitchMm), 0, rows - 1);
  const totals = new Float64Array(rows);
  for (let at = 0; at < columns * rows; at++) totals[at % rows] += sinogram[at];
  return totals.indexOf(Math.max(...totals));
}
