import type { CpuTensor } from '../../engines/cpu/memory';
import type { Engine } from '../../engines/engine';
import { score, type Score } from '../../evaluation/score';
import { volumeShape } from '../../geometry/geometry';
import { discOn } from '../../geometry/grid';
import type { Architecture } from '../../reconstruct/format1/architecture';
import { type Iterate, Unrolled } from '../../reconstruct/format1/unrolled';
import { type Problem, problemOf, workingOrigin } from '../../reconstruct/prepare/problem';
import { volumeOf } from '../../reconstruct/volume';
import { averageOnto } from '../../simulation/anatomy';
import type { Case } from '../../simulation/random-case';

/** What lies outside the field of view is not returned, but it still bears on the data term. */
const OUTSIDE_WEIGHT = 0.05;
/** In units of water. An image that is already this good gets no extra weight. */
const LEAST_ERROR = 0.003;

/** A case as a problem, with its truth on the working grid. */
export function poseCase({ scan, lines, truth }: Case): { problem: Problem; truth: Float32Array } {
  const problem = problemOf(scan, lines, scan.waterPerMm, scan.volume);
  return { problem, truth: averageOnto(truth, problem.geometry.grid).values };
}

export function scoreOf(problem: Problem, values: Float32Array, truth: Float32Array): Score {
  const { grid } = problem.geometry;
  return score(volumeOf(problem, values, grid), volumeOf(problem, truth, grid).hu);
}

/** One simulated scan on its way through the blocks. */
export class Example {
  readonly problem: Problem;
  readonly truth: CpuTensor;
  readonly steps: Unrolled<CpuTensor>;
  /** The slices of the working grid that belong to the output. */
  readonly slices: number[];
  /** How much each pixel of a slice counts. */
  readonly pixelWeights: Float32Array;
  /** For each place in the CNN's frame, its pixel, or -1. */
  readonly sources: Int32Array;
  /** Each slice's root mean square error. Dividing by it makes a decibel worth the same in every slice. */
  errors: number[] = [];
  iterate: Iterate<CpuTensor>;

  constructor(engine: Engine<CpuTensor>, simulated: Case, architecture: Architecture) {
    const { problem, truth } = poseCase(simulated);
    const { size } = problem.geometry.grid;
    this.problem = problem;
    this.truth = engine.upload(truth, volumeShape(problem.geometry));
    this.steps = new Unrolled(engine, problem, architecture);
    const [first, end] = problem.slices.map((slice) => slice - workingOrigin(problem)[2]);
    this.slices = Array.from({ length: size[2] }, (_, z) => z).filter((z) => z >= first && z < end);
    this.pixelWeights = discOn(problem.geometry.grid, problem.field.radiusMm, OUTSIDE_WEIGHT);
    const { height, width, places } = this.steps.framings.image;
    this.sources = new Int32Array(height * width).fill(-1);
    places.forEach((place, pixel) => (this.sources[place] = pixel));
    this.iterate = this.steps.start();
    this.measure();
  }

  advance(z: CpuTensor, change: CpuTensor | undefined, weights: readonly number[]): void {
    this.iterate = this.steps.merge(this.iterate, z, change, weights);
    this.measure();
  }

  private measure(): void {
    const [u, truth, depth] = [this.iterate.u.data, this.truth.data, this.truth.shape[2]];
    const sums = new Float64Array(depth);
    for (let i = 0; i < u.length; i++)
      sums[i % depth] += this.pixelWeights[Math.floor(i / depth)] * (u[i] - truth[i]) ** 2;
    this.errors = [...sums].map((sum) => Math.hypot(Math.sqrt(sum / this.pixelWeights.length), LEAST_ERROR));
  }
}
