/**
 * The data term that every iteration descends: the misfit of the projections, weighted by a ramp filter. The ramp
 * makes all measured frequencies converge alike, where the plain misfit would take hundreds of steps for fine detail.
 */
import type { Descend, Engine, Tensor } from '../../engines/engine';
import { type Geometry, sinogramShape } from '../../geometry/geometry';
import type { Problem } from '../prepare/problem';
import { weighting } from './ray-weights';
import { sampleWeights } from './sample-weights';
import { stableStep } from './stable-step';
import { stableShare } from './subset-share';
import { isPlainLimitedArc, viewSubsets } from './view-subsets';

/** For a long run. With more the step must shorten, and the result would rest on too few of the views. */
const MOST_SUBSETS = 4;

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
    const groups = viewSubsets(geometry, mostSubsets);
    const parts = groups.map(({ views, widthsDeg }) => {
      const part = { ...geometry, poses: views.map((view) => geometry.poses[view]) };
      const measured = pickViews(sinogram, geometry, views);
      const weights = sampleWeights(measured, mask && pickViews(mask, geometry, views), noise);
      return { part, measured, weights, widthsDeg };
    });
    const sharers = isPlainLimitedArc(geometry) ? groups.length : 1;
    this.subsets = parts.map(({ part, measured, weights, widthsDeg }) => {
      const upload = (values: Float32Array): T => {
        const tensor = engine.upload(values, sinogramShape(part));
        this.held.push(tensor);
        return tensor;
      };
      const filtering = weighting(engine, part, widthsDeg, sharpness, 1, sharers);
      this.unitMisfit += filtering.taps[0] * measured.length;
      return engine.projector(part).descent({
        measured: upload(measured),
        mask: weights && upload(weights),
        ...filtering,
      });
    });
    const [{ part, widthsDeg, weights }] = parts;
    this.step = step ?? stableShare(groups.length) * stableStep(part, widthsDeg, sharpness, mask && weights);
  }

  /** A round's misfit as a root mean square, in mm of water. */
  inMm(misfit: number): number {
    return Math.sqrt(Math.max(0, misfit) / this.unitMisfit);
  }

  release(): void {
    this.engine.release(...this.held);
  }
}

function pickViews(values: Float32Array, { poses }: Geometry, views: number[]): Float32Array {
  if (views.length === poses.length) return values;
  const length = values.length / poses.length;
  const picked = new Float32Array(views.length * length);
  views.forEach((view, k) => picked.set(values.subarray(view * length, (view + 1) * length), k * length));
  return picked;
}
