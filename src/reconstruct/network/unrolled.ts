/**
 * The network of format 2 (Wang et al., "A model-guided deep network for limited-angle computed tomography").
 * From u = FBP, on ever finer grids, each block computes
 *
 *   z  = Res_z(u)
 *   ς  = Res_ς(F W u), on the coarsest grid
 *   u' = the solver's steps on the measured views, from z + R⁻¹ (F⁻¹ ς - W u)
 *
 * Training drives this same code. Its constants are part of the model format.
 */
import type { Framing } from '../../engines/cnn';
import type { RunConvNet } from '../../engines/conv-net';
import type { Blend, Engine, Tensor } from '../../engines/engine';
import { sizeOf, volumeShape } from '../../geometry/geometry';
import type { Grid } from '../../geometry/scan';
import { analytic } from '../methods/fbp';
import { imageNoise, trustOf } from '../methods/image-noise';
import type { Problem } from '../prepare/problem';
import { onGrid } from '../prepare/resample';
import { DataTerm } from '../solver/data-term';
import { solve } from '../solver/solver';
import { variationPrior } from '../solver/variation';
import { imageNet, type Network, spectrumNet, weightsOf } from './design';
import { Frame, type Stage } from './framing';
import { innerGrid, innerLevel, projectionsOf } from './inner';
import { type Level, levelsOf } from './levels';
import { Spectrum } from './spectrum';

/** The solver's steps: before the first block, in each merge, and after the last block. */
const STEPS = { warmUp: 48, merge: 12, closing: 8 };
/** In units of water: the weights of total variation. A heavy one fills much of the wedge before the first block. */
const SMOOTHING = { first: 3e-3, coarse: 5e-4, finest: 1e-4, perNoise: 0.02 };
/** A misfit beyond the noise counts this many times over, since Res_z would sharpen the streaks that it leaves. */
const MISFIT_GAIN = 2;
/** These bring what Res_z reads and writes to about 1. */
const STEP_GAIN = 25;
export const [CHANGE_SCALE, ERROR_SCALE] = [0.05, 0.03];

/** What training is shown of a block. The tensors are only lent. */
export interface Block<T extends Tensor> {
  level: Level;
  stage: Stage;
  frame: Frame;
  framing: Framing;
  channels: Blend<T>[];
  u: T;
  z: T;
  spectrum?: Spectrum<T>;
}

export interface Watch<T extends Tensor> {
  onProgress?: (fraction: number) => void;
  onBlock?: (block: Block<T>) => void;
}

export interface Solution {
  /** Of both volumes. It has the output's voxels, and holds the output. */
  grid: Grid;
  values: Float32Array;
  /** The standard deviation of each voxel's error. */
  deviations?: Float32Array;
  /** What the projections would be of all that was reconstructed. */
  projected: Float32Array;
}

export function runNetwork<T extends Tensor>(
  engine: Engine<T>,
  problem: Problem,
  network: Network,
  watch: Watch<T> = {},
  levels: Level[] = levelsOf(problem),
): Solution {
  const unrolled = new Unrolled(engine, network, levels, watch);
  const [coarsest, finest] = [levels[0], levels[levels.length - 1]];
  const { grid: wholeGrid } = coarsest.geometry;
  let [last, results] = [coarsest, unrolled.run(coarsest, analytic(engine, problem, wholeGrid))];
  const whole = { grid: wholeGrid, values: results[0] };
  for (const level of levels.slice(1)) {
    const inner = innerLevel(engine, problem, level, whole);
    const start = onGrid(results[0], last.geometry.grid, inner.geometry.grid);
    [last, results] = [inner, unrolled.run(inner, engine.upload(start, volumeShape(inner.geometry)))];
  }
  const [[values, logErrors], { grid }] = [results, last.geometry];
  const projected = projectionsOf(engine, last, { grid, values });
  if (last.sinogram !== finest.sinogram)
    for (let at = 0; at < projected.length; at++) projected[at] += finest.sinogram[at] - last.sinogram[at];

  const wanted = innerGrid(problem.geometry.grid, problem);
  const deviations = onGrid(logErrors, grid, wanted);
  for (let at = 0; at < deviations.length; at++) deviations[at] = ERROR_SCALE * Math.exp(deviations[at]);
  return { grid: wanted, values: onGrid(values, grid, wanted), deviations, projected };
}

class Unrolled<T extends Tensor> {
  private readonly image: RunConvNet<T>;
  private readonly refineSpectrum?: RunConvNet<T>;
  private readonly multiple: number;
  private levelsDone = 0;
  private blocksDone = 0;
  private workDone = 0;

  constructor(
    private readonly engine: Engine<T>,
    private readonly network: Network,
    private readonly levels: Level[],
    private readonly watch: Watch<T>,
  ) {
    const { design, weights } = network;
    const nets = [imageNet(design), ...(design.spectrumWidth ? [spectrumNet(design.spectrumWidth)] : [])];
    [this.image, this.refineSpectrum] = nets.map((net) => engine.convNet(net, weightsOf(net, weights)));
    this.multiple = nets[0].multiple;
  }

  /** All blocks of the next level, from `start`, which it releases. The finest also gives the logarithm of its errors. */
  run(level: Level, start: T): Float32Array[] {
    const { engine, watch } = this;
    const index = this.levelsDone++;
    const [isCoarsest, isFinest] = [index === 0, index === this.levels.length - 1];
    const blocks = this.blocksOn(index);
    let noise = imageNoise(level);
    // A coarse grid cannot follow the data's detail anyway.
    const data = new DataTerm(engine, level, isFinest ? trustOf(noise) : 0);
    const onRound = (misfitMm: number): void => void (noise = imageNoise(level, misfitMm, MISFIT_GAIN));
    /** The weight of total variation falls from `first`, if that is more than its usual one. */
    const merged = (from: T, steps: number, first = 0): T => {
      const weight = SMOOTHING[isFinest ? 'finest' : 'coarse'] + SMOOTHING.perNoise * noise;
      const prior = variationPrior(
        engine,
        level,
        (done) => weight * Math.max(1, first / weight) ** (1 - done),
      );
      return solve(engine, data, from, { steps, prior, onRound });
    };
    const frames = [false, true].map((halfTurned) => new Frame(level, this.multiple, halfTurned));
    const spectrum = isCoarsest && this.refineSpectrum ? new Spectrum(engine, level.geometry) : undefined;

    let lastZ = start;
    if (isCoarsest) {
      lastZ = merged(start, STEPS.warmUp, SMOOTHING.first);
      engine.release(start);
    }
    let [lastU, u] = [lastZ, merged(lastZ, STEPS.merge)];
    const finish = (...results: T[]): Float32Array[] => {
      const values = engine.download(...results);
      engine.release(...results);
      data.release();
      engine.trim();
      return values;
    };
    for (let onLevel = 0; onLevel < blocks; onLevel++) {
      this.advance(index);
      const isLast = isFinest && onLevel === blocks - 1;
      const trust = trustOf(noise);
      const stage = { onLevel, noise, inAll: this.blocksDone++, isFinest, kept: isLast ? 1 - trust : 0 };
      const frame = frames[onLevel % 2];
      const [framing, channels] = [frame.framing(stage), channelsOf(u, lastZ, lastU)];
      const [change, logErrors] = this.image(channels, framing, isLast ? 2 : 1);
      let z = engine.combine([
        [1, u],
        [CHANGE_SCALE, change],
      ]);
      watch.onBlock?.({ level, stage, frame, framing, channels, u, z, spectrum });
      engine.release(change, lastZ, lastU);
      if (isLast) {
        engine.release(u);
        // The CNN smooths away measured detail along with the noise, so the result is drawn back to the data.
        const fitted = solve(engine, data, z, { steps: STEPS.closing });
        const result = engine.combine([
          [1 - trust, z],
          [trust, fitted],
        ]);
        engine.release(z, fitted);
        return finish(result, logErrors);
      }
      if (spectrum) z = this.withSpectrum(spectrum, u, z);
      [lastZ, lastU, u] = [z, u, merged(z, STEPS.merge)];
    }
    engine.release(lastZ, lastU);
    return finish(u);
  }

  /** It releases `z`. */
  private withSpectrum(spectrum: Spectrum<T>, u: T, z: T): T {
    const { engine } = this;
    const given = spectrum.of(u);
    const [output] = (this.refineSpectrum as RunConvNet<T>)([[[1, given]]], spectrum.framing);
    const change = spectrum.change(output);
    const sum = engine.combine([
      [1, z],
      [1, change],
    ]);
    engine.release(z, given, output, change);
    return sum;
  }

  private blocksOn(index: number): number {
    return this.network.design.blocks[index === this.levels.length - 1 ? 'finest' : 'coarse'];
  }

  /** A level's work is one merge more than its blocks, and grows with its voxels. */
  private advance(index: number): void {
    const voxels = this.levels.map(({ geometry }) => sizeOf(geometry.grid.size));
    const total = voxels.reduce((sum, count, k) => sum + count * (this.blocksOn(k) + 1), 0);
    this.workDone += (voxels[index] * (this.blocksOn(index) + 1)) / this.blocksOn(index);
    this.watch.onProgress?.((this.workDone - voxels[index]) / total);
  }
}

/** u and its last two changes. A cone's neighbouring slices are left out: CT has too few volumes to learn them from. */
function channelsOf<T extends Tensor>(u: T, lastZ: T, lastU: T): Blend<T>[] {
  return [
    [[1, u]],
    ...[lastZ, lastU].map((before): Blend<T> => [
      [STEP_GAIN, u],
      [-STEP_GAIN, before],
    ]),
  ];
}
