/**
 * The steps of the network around its CNNs, for one problem. From u = FBP, each block computes
 *
 *   ς  = Res_ς(F W u)
 *   z  = Res_z(u)
 *   u' = t1 u + t2 R⁻¹ S* (S W u - g) + t3 R⁻¹ (W u - F⁻¹ ς) + t4 z
 *
 * and the result is the last z, which a FISTA merge then draws towards the data. Inference and both
 * trainers drive these same steps.
 */
import { type Framing, plainFraming } from '../../engines/cnn';
import type { Blend, Engine, Fourier, Operator, Tensor, Term } from '../../engines/engine';
import { nextPowerOfTwo } from '../../engines/spectrum';
import { sinogramShape } from '../../geometry/geometry';
import { halfDiagonalMm } from '../../geometry/grid';
import { analytic, filteredBackprojection } from '../methods/fbp';
import type { Problem } from '../prepare/problem';
import { DataTerm } from './data-term';
import type { Architecture, Part } from './architecture';
import { DataSteps, mergeFor } from './data-steps';
import { canonicalFraming, halfTurned } from './framing';
import { fullArcGeometry } from './full-arc';
import { graphOf } from './graphs';

/** u, with the z and the u of the block before. */
export interface Iterate<T> {
  u: T;
  lastZ: T;
  lastU: T;
}

/** These bring what the multi-scale CNN reads and writes to about 1. They are part of the model format. */
export const STEP_GAIN = 25;
export const IMAGE_OUTPUT_SCALE = 0.05;
export const SPECTRUM_OUTPUT_SCALE = 0.01;

export class Unrolled<T extends Tensor> {
  readonly framings: Record<Part, Framing>;
  /** Those of a FISTA merge. An explicit merge has none. */
  readonly dataSteps?: DataSteps<T>;
  private turned?: Framing;
  private readonly multiScale: boolean;
  private readonly projectFullArc: Operator<T>;
  private readonly invertFullArc: Operator<T>;
  /** R⁻¹ S* (S W u - g), for an explicit merge. */
  private readonly measuredMisfit?: Operator<T>;
  private readonly fourier: Fourier<T>;
  /** Sinograms enter the spectrum in units of this length, which makes them independent of the grid's size. */
  private readonly unitMm: number;
  private readonly spectrumScale: number;

  constructor(
    private readonly engine: Engine<T>,
    private readonly problem: Problem,
    private readonly architecture: Architecture,
  ) {
    const { geometry } = problem;
    const { merge } = architecture;
    const fullArc = fullArcGeometry(geometry, architecture.spectrum.sinogram);
    const [views, columns] = sinogramShape(fullArc);
    this.multiScale = architecture.image.kind === 'multi-scale';
    this.projectFullArc = engine.projector(fullArc).project;
    this.invertFullArc = filteredBackprojection(engine, fullArc);
    if (merge.kind === 'fista') this.dataSteps = new DataSteps(engine, problem, mergeFor(problem, merge));
    else {
      const [data, invert] = [new DataTerm(engine, problem), filteredBackprojection(engine, geometry)];
      this.measuredMisfit = (u) => invert(data.residual(u));
    }
    this.fourier = engine.fourier(views, columns);
    this.unitMm = 2 * halfDiagonalMm(geometry.grid);
    this.spectrumScale = architecture.spectrum.sinogram === 'coarse' ? SPECTRUM_OUTPUT_SCALE : 1;
    this.framings = {
      image: this.multiScale
        ? canonicalFraming(problem, graphOf(architecture, 'image').multiple)
        : plainFraming(geometry.grid.size[1], geometry.grid.size[0]),
      spectrum: plainFraming(nextPowerOfTwo(views), nextPowerOfTwo(columns)),
    };
  }

  start(): Iterate<T> {
    const { dataSteps } = this;
    const first = analytic(this.engine, this.problem);
    if (!dataSteps) return { u: first, lastZ: first, lastU: first };
    const warm = dataSteps.warmUp(first);
    this.engine.release(first);
    return { u: dataSteps.descend(warm), lastZ: warm, lastU: warm };
  }

  /** Every other block sees the slice half turned, which leaves the wedge in place but varies the CNN's own errors. */
  imageFraming(block: number): Framing {
    return this.multiScale && block % 2
      ? (this.turned ??= halfTurned(this.framings.image))
      : this.framings.image;
  }

  /** The channels of Res_z's CNN. */
  imageChannels({ u, lastZ, lastU }: Iterate<T>): Blend<T>[] {
    const stepFrom = (before: T): Blend<T> => [
      [STEP_GAIN, u],
      [-STEP_GAIN, before],
    ];
    return this.multiScale ? [[[1, u]], stepFrom(lastZ), stepFrom(lastU)] : [[[1, u]]];
  }

  /** z, from the output of Res_z's CNN. */
  image({ u }: Iterate<T>, output: T): T {
    return this.engine.combine([
      [1, u],
      [this.multiScale ? IMAGE_OUTPUT_SCALE : 1, output],
    ]);
  }

  /** F W u. Its real and imaginary parts are slices of their own, so they share the CNN's weights. */
  spectrum(u: T): T {
    const { engine } = this;
    return engine.scope(() =>
      this.fourier.forward(engine.combine([[1 / this.unitMm, this.projectFullArc(u)]])),
    );
  }

  /** ς - F W u, from the output of Res_ς's CNN. */
  spectrumChange(output: T): T {
    return this.engine.combine([[this.spectrumScale, output]]);
  }

  /** R⁻¹ (W u - F⁻¹ ς), from ς - F W u. */
  spectralMisfit(change: T): T {
    const { engine } = this;
    return engine.scope(() =>
      this.invertFullArc(engine.combine([[-this.unitMm, this.fourier.inverse(change)]])),
    );
  }

  /** The next iterate. It releases what that no longer needs. A block without Res_ς has no `change`. */
  merge(
    { u, lastZ, lastU }: Iterate<T>,
    z: T,
    change: T | undefined,
    [t1, t2, t3, t4]: readonly (number | T)[],
  ): Iterate<T> {
    const { engine, measuredMisfit, dataSteps } = this;
    engine.release(...[lastZ, lastU].filter((tensor) => tensor !== u));
    const blend = engine.scope(() => {
      const terms: Term<T>[] = [[t1, u]];
      if (change) terms.push([t3, this.spectralMisfit(change)]);
      terms.push([t4, z]);
      if (measuredMisfit) terms.push([t2, measuredMisfit(u)]);
      return engine.combine(terms);
    });
    if (!dataSteps) return { u: blend, lastZ: z, lastU: u };
    const next = dataSteps.descend(blend);
    engine.release(blend);
    return { u: next, lastZ: z, lastU: u };
  }

  /** The result, from the last z, which is no longer the caller's. */
  finish(z: T): T {
    return this.dataSteps ? this.dataSteps.close(z) : z;
  }
}
