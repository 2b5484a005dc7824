/**
 * The data term that TV and the network descend: the misfit of the projections, weighted by a ramp filter. The ramp
 * makes all measured frequencies converge alike, where the plain misfit would take hundreds of steps for fine detail.
 */
import { CpuEngine } from '../../engines/cpu/cpu-engine';
import type { CpuTensor } from '../../engines/cpu/memory';
import type { Blend, Descend, Engine, Misfit, Operator, Tensor } from '../../engines/engine';
import { chordsMm } from '../../engines/rays';
import { coverageOf, fieldRadiusMm } from '../../geometry/coverage';
import {
  type Geometry,
  halfDiagonalMm,
  magnification,
  sinogramShape,
  sizeOf,
  volumeShape,
  wrapDeg,
} from '../../geometry/geometry';
import { Random } from '../../support/random';
import { dot, mean } from '../../support/statistics';
import type { Problem } from '../prepare/problem';
import { residualTaps } from './residual-filter';

const POWER_ITERATIONS = 10;
const NORM_MARGIN = 1.05;
const FLAT_ITERATIONS = 4;
/** The most that a step may gain on the shading. Momentum diverges at 4/3. */
const MOST_SHADING_GAIN = 1.2;
const PROBE_SLICES = 8;
/** With more, momentum would carry a subset's step too far before its next turn. */
export const MOST_SUBSETS = 6;

/** Some of the views, with what it takes to step on them. */
interface Subset<T> {
  project: Operator<T>;
  descend: Descend<T>;
  measured: T;
}

interface Options {
  mostSubsets?: number;
  sharpness?: number;
  alternate?: boolean;
  longRay?: number;
  /** The `step` of a like geometry, which saves finding it again. */
  step?: number;
}

export class DataTerm<T extends Tensor> {
  /** The longest gradient step that is stable. A step of 1 is about one FBP of the residual. */
  readonly step: number;
  private readonly subsets: Subset<T>[];
  private readonly alternate: boolean;

  /**
   * With `viewsPerSubset`, each step takes only about that many views, spread over the arc. Coarse errors, which
   * are the slow ones in a limited arc, then shrink as much in a step as they would with all views.
   */
  constructor(
    private readonly engine: Engine<T>,
    { geometry, sinogram }: Pick<Problem, 'geometry' | 'sinogram'>,
    viewsPerSubset = Infinity,
    { mostSubsets = MOST_SUBSETS, sharpness = 0, alternate = false, longRay = 1, step }: Options = {},
  ) {
    this.alternate = alternate;
    const { viewWidthsDeg } = coverageOf(geometry.anglesDeg);
    const groups = orderedSubsets(
      geometry.anglesDeg,
      Math.min(mostSubsets, Math.round(geometry.anglesDeg.length / viewsPerSubset)),
    );
    const parts = groups.map((views) => ({
      part: { ...geometry, anglesDeg: views.map((view) => geometry.anglesDeg[view]) },
      widthsDeg: views.map((view) => groups.length * viewWidthsDeg[view]),
    }));
    const all = engine.upload(sinogram, sinogramShape(geometry));
    this.subsets = parts.map(({ part, widthsDeg }, k) => {
      const { project, descent } = engine.projector(part);
      const measured = groups.length === 1 ? all : engine.pickViews(all, groups[k]);
      const descend = descent({ measured, ...weighting(engine, part, widthsDeg, sharpness, longRay) });
      return { project, descend, measured };
    });
    this.step = step ?? stableStep(parts[0].part, parts[0].widthsDeg, sharpness);
  }

  /**
   * `turn` counts the steps. An error that only one subset sees is pushed at each of its turns, and with momentum
   * evenly spaced pushes resonate. Going round the other way every other time spaces them unevenly.
   */
  private subsetAt(turn: number): Subset<T> {
    const { length } = this.subsets;
    const backwards = this.alternate && turn % (2 * length) >= length;
    return this.subsets[(backwards ? length - (turn % length) : turn) % length];
  }

  residual(volume: T, turn = 0): T {
    const { engine } = this;
    const { project, measured } = this.subsetAt(turn);
    return engine.scope(() =>
      engine.combine([
        [1, project(volume)],
        [-1, measured],
      ]),
    );
  }

  /** One gradient step, held at or above `floor`. */
  stepFrom(volume: Blend<T>, turn = 0, floor?: number): T {
    return this.subsetAt(turn).descend(volume, this.step, floor);
  }
}

/** The views of each subset, in an order in which one subset is far from the last. */
function orderedSubsets(anglesDeg: number[], count: number): number[][] {
  const views = anglesDeg.map((_, view) => view);
  if (count <= 1) return [views];
  const { middleDeg } = coverageOf(anglesDeg);
  views.sort((a, b) => wrapDeg(anglesDeg[a] - middleDeg + 180) - wrapDeg(anglesDeg[b] - middleDeg + 180));
  const golden = (k: number): number => (k * 0.618034) % 1;
  const turns = Array.from({ length: count }, (_, k) => k);
  const byPlace = turns.toSorted((a, b) => golden(a) - golden(b));
  return turns.map((turn) => views.filter((_, rank) => byPlace[rank % count] === turn));
}

function weighting<T extends Tensor>(
  engine: Engine<T>,
  geometry: Geometry,
  viewWidthsDeg: number[],
  sharpness: number,
  longRay = 1,
): Omit<Misfit<T>, 'measured'> {
  const stepDeg = mean(viewWidthsDeg);
  const taps = residualTaps(geometry, stepDeg, sharpness);
  if (longRay === 1 && viewWidthsDeg.every((widthDeg) => Math.abs(widthDeg / stepDeg - 1) < 0.01))
    return { taps };
  const [views, columns] = sinogramShape(geometry);
  // A step's gain on a ray grows with the ray's length, so those along the grid's diagonals are the first to ring.
  const longMm = longRay * 2 * halfDiagonalMm(geometry.grid);
  const shares = chordsMm(geometry).map(
    (chordMm, ray) => (viewWidthsDeg[Math.floor(ray / columns)] / stepDeg) * Math.min(1, longMm / chordMm),
  );
  return { taps, shares: engine.upload(shares, [views, columns, 1]) };
}

/**
 * By power iteration on a thin slab of the geometry. It depends on no data, so it always runs on the processor:
 * both engines then take the same steps, and nothing is read back from a GPU.
 */
function stableStep(full: Geometry, viewWidthsDeg: number[], sharpness: number): number {
  const cone = full.beam === 'cone';
  const slices = cone ? Math.min(PROBE_SLICES, full.grid.size[2]) : 1;
  const slabRows = Math.ceil(
    (2 * slices * full.grid.voxelMm[2] * magnification(full)) / full.detector.rowPitchMm,
  );
  const geometry: Geometry = {
    ...full,
    detector: { ...full.detector, rows: cone ? Math.min(slabRows, full.detector.rows) : 1, rowOffsetMm: 0 },
    grid: { ...full.grid, size: [full.grid.size[0], full.grid.size[1], slices] },
  };
  const engine = new CpuEngine();
  const { project, adjoint } = engine.projector(geometry);
  const { taps, shares } = weighting(engine, geometry, viewWidthsDeg, sharpness);
  const filter = engine.columnFilter(taps);
  const weigh = (lines: CpuTensor): CpuTensor =>
    shares ? engine.multiply(filter(lines), shares) : filter(lines);
  const shape = volumeShape(geometry);
  const eigenvalueFrom = (start: Float32Array, rounds: number): number => {
    let vector = engine.upload(start, shape);
    for (let round = 0; round < rounds; round++) {
      const unit = engine.combine([[1 / Math.sqrt(dot(vector.data, vector.data)), vector]]);
      engine.release(vector);
      vector = engine.scope(() => adjoint(weigh(project(unit))));
      engine.release(unit);
    }
    return Math.sqrt(dot(vector.data, vector.data));
  };
  const random = new Random(0);
  const noise = new Float32Array(sizeOf(shape)).map(() => random.uniform(-1, 1));
  const step = 1 / (NORM_MARGIN * eigenvalueFrom(noise, POWER_ITERATIONS));
  if (fieldRadiusMm(geometry) >= halfDiagonalMm(geometry.grid)) return step;
  // A detector narrower than the grid gains most on a smooth shading, of which noise may hold too little to find it.
  return Math.min(step, MOST_SHADING_GAIN / eigenvalueFrom(noise.fill(1), FLAT_ITERATIONS));
}
