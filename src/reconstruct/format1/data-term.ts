/** The data term as format 1 was trained with it: the ramp-weighted misfit, on subsets that its manifest sets. */
import type { Blend, Descend, Engine, Operator, Tensor } from '../../engines/engine';
import { coverageOf } from '../../geometry/coverage';
import { sinogramShape } from '../../geometry/geometry';
import type { Problem } from '../prepare/problem';
import { orderedSubsets } from '../solver/ordered-subsets';
import { weighting } from '../solver/ray-weights';
import { stableStep } from '../solver/stable-step';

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
    { geometry, sinogram, mask }: Pick<Problem, 'geometry' | 'sinogram' | 'mask'>,
    viewsPerSubset = Infinity,
    { mostSubsets = MOST_SUBSETS, sharpness = 0, alternate = false, longRay = 1 }: Options = {},
  ) {
    this.alternate = alternate;
    const { viewWidthsDeg } = coverageOf(geometry);
    const groups = orderedSubsets(
      geometry,
      Math.min(mostSubsets, Math.round(geometry.poses.length / viewsPerSubset)),
    );
    const parts = groups.map((views) => ({
      part: { ...geometry, poses: views.map((view) => geometry.poses[view]) },
      widthsDeg: views.map((view) => groups.length * viewWidthsDeg[view]),
    }));
    const all = engine.upload(sinogram, sinogramShape(geometry));
    const counted = mask && engine.upload(mask, sinogramShape(geometry));
    this.subsets = parts.map(({ part, widthsDeg }, k) => {
      const { project, descent } = engine.projector(part);
      const own = (whole: T): T => (groups.length === 1 ? whole : engine.pickViews(whole, groups[k]));
      const measured = own(all);
      const descend = descent({
        measured,
        mask: counted && own(counted),
        ...weighting(engine, part, widthsDeg, sharpness, longRay),
      });
      return { project, descend, measured };
    });
    this.step = stableStep(parts[0].part, parts[0].widthsDeg, sharpness);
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
