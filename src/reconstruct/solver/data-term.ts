/**
 * The data term that every iteration descends: the misfit of the projections, weighted by a ramp filter. The ramp
 * makes all measured frequencies converge alike, where the plain misfit would take hundreds of steps for fine detail.
 */
import type { Descend, Engine, Tensor } from '../../engines/engine';
import { coverageOf, viewGapVoxels } from '../../geometry/coverage';
import { type Geometry, sinogramShape } from '../../geometry/geometry';
import { clamp, quantile } from '../../support/statistics';
import type { Problem } from '../prepare/problem';
import { orderedSubsets } from './ordered-subsets';
import { weighting } from './ray-weights';
import { sampleWeights } from './sample-weights';
import { stableStep } from './stable-step';

/** For a long run. With more the step must shorten, and the result would rest on too few of the views. */
const MOST_SUBSETS = 4;
/** A subset's views may part by this many voxels over the grid's width. */
const MOST_GAP_VOXELS = 40;
const FEWEST_VIEWS = 24;
/** A view that stands for less than this of the mean step repeats its neighbour. */
const REPEAT_STEPS = 0.1;

export type Measurement = Pick<Problem, 'geometry' | 'sinogram' | 'mask'> & Partial<Pick<Problem, 'noise'>>;

interface Tuning {
  /** That of `residualTaps`. */
  sharpness?: number;
  mostSubsets?: number;
  /** That of a like geometry, which saves finding it again. */
  step?: number;
}

export class DataTerm<T extends Tensor> {
  /** The longest gradient step that is stable under momentum. A step of 1 is about one FBP of the residual. */
  readonly step: number;
  /** One for each ordered subset of the views. Coarse errors, the slow ones in a limited arc, show in any of them. */
  readonly subsets: Descend<T>[];
  /** The misfit that white noise of 1 mm would leave. */
  private unitMisfit = 0;
  private readonly held: T[] = [];

  constructor(
    private readonly engine: Engine<T>,
    measurement: Measurement,
    { sharpness = 0, mostSubsets = MOST_SUBSETS, step }: Tuning = {},
  ) {
    const { geometry, sinogram, mask, noise } = measurement;
    const viewWidthsDeg = widthsOf(geometry);
    const groups = orderedSubsets(geometry, subsetCount(geometry, mostSubsets));
    const parts = groups.map((views) => {
      const part = { ...geometry, poses: views.map((view) => geometry.poses[view]) };
      const measured = pickViews(sinogram, geometry, views);
      const weights = sampleWeights(measured, mask && pickViews(mask, geometry, views), noise);
      return { part, measured, weights, widthsDeg: views.map((view) => groups.length * viewWidthsDeg[view]) };
    });
    this.subsets = parts.map(({ part, measured, weights, widthsDeg }) => {
      const upload = (values: Float32Array): T => {
        const tensor = engine.upload(values, sinogramShape(part));
        this.held.push(tensor);
        return tensor;
      };
      const filtering = weighting(engine, part, widthsDeg, sharpness);
      this.unitMisfit += filtering.taps[0] * measured.length;
      return engine.projector(part).descent({
        measured: upload(measured),
        mask: weights && upload(weights),
        ...filtering,
      });
    });
    // An error that one subset alone sees coasts on the momentum through the others' turns. With S subsets it
    // overshoots ever further, unless that subset's step removes less than 4 / (S + 2) of it.
    const share = Math.min(1, 4 / (groups.length + 2));
    const [{ part, widthsDeg, weights }] = parts;
    this.step = step ?? share * stableStep(part, widthsDeg, sharpness, mask && weights);
  }

  /** A round's misfit as a root mean square, in mm of water. */
  inMm(misfit: number): number {
    return Math.sqrt(Math.max(0, misfit) / this.unitMisfit);
  }

  release(): void {
    this.engine.release(...this.held);
  }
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

function pickViews(values: Float32Array, { poses }: Geometry, views: number[]): Float32Array {
  if (views.length === poses.length) return values;
  const length = values.length / poses.length;
  const picked = new Float32Array(views.length * length);
  views.forEach((view, k) => picked.set(values.subarray(view * length, (view + 1) * length), k * length));
  return picked;
}
