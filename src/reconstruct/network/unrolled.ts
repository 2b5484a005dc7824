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
import { trustOf } from '../methods/image-noise';
import type { Problem } from '../prepare/problem';
import { onGrid } from '../prepare/resample';
import { imageNet, type Network, spectrumNet, weightsOf } from './design';
import { Frame, type Stage } from './framing';
import { type Image, innerGrid, innerLevel, projectionsOf } from './inner';
import { type Level, levelsOf } from './levels';
import { Merge } from './merge';
import { Spectrum } from './spectrum';

/** These bring what Res_z reads and writes to about 1. */
const STEP_GAIN = 25;
export const [CHANGE_SCALE, ERROR_SCALE] = [0.05, 0.03];

/**
 * A data step spreads the misfit along whole rays. Each voxel takes a share of it that grows with the error that
 * Res_z expects there, which puts the misfit where it came from. From this error, in units of water, it takes all.
 */
const LEEWAY = { least: 0.1, fullAt: 0.1 };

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
    const start = startOf(engine, inner, { grid: last.geometry.grid, values: results[0] });
    [last, results] = [inner, unrolled.run(inner, start)];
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

/** The copy is the engine's own, so it can use that memory again. */
function startOf<T extends Tensor>(engine: Engine<T>, { geometry }: Level, { grid, values }: Image): T {
  const given = engine.upload(onGrid(values, grid, geometry.grid), volumeShape(geometry));
  const start = engine.combine([[1, given]]);
  engine.release(given);
  return start;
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
    const merge = new Merge(engine, level, isFinest ? 'finest' : 'coarse', isCoarsest && level.truncated);
    const frames = [false, true].map((halfTurned) => new Frame(level, this.multiple, halfTurned));
    const spectrum = isCoarsest && this.refineSpectrum ? new Spectrum(engine, level.geometry) : undefined;

    let lastZ = start;
    if (isCoarsest) {
      lastZ = merge.warmUp(start);
      engine.release(start);
    }
    let [lastU, u] = [lastZ, merge.open(lastZ)];
    const finish = (...results: T[]): Float32Array[] => {
      const values = engine.download(...results);
      engine.release(...results);
      merge.release();
      engine.trim();
      return values;
    };
    for (let onLevel = 0; onLevel < blocks; onLevel++) {
      this.advance(index);
      const isLast = isFinest && onLevel === blocks - 1;
      const { noise } = merge;
      const stage = {
        onLevel,
        noise,
        inAll: this.blocksDone++,
        isFinest,
        kept: isLast ? 1 - trustOf(noise) : 0,
      };
      const frame = frames[onLevel % 2];
      const [framing, channels] = [frame.framing(stage), channelsOf(u, lastZ, lastU)];
      const [change, logErrors] = this.image(channels, framing);
      const leeway = engine.leeway(logErrors, LEEWAY.least, LEEWAY.fullAt / ERROR_SCALE);
      let z = engine.combine([
        [1, u],
        [CHANGE_SCALE, change],
      ]);
      watch.onBlock?.({ level, stage, frame, framing, channels, u, z, spectrum });
      engine.release(change, lastZ, lastU);
      if (isLast) {
        engine.release(u);
        const result = merge.close(z, leeway);
        engine.release(z, leeway);
        return finish(result, logErrors);
      }
      engine.release(logErrors);
      if (spectrum) z = this.withSpectrum(spectrum, u, z);
      [lastZ, lastU, u] = [z, u, merge.run(z, leeway)];
      engine.release(leeway);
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
    const { coarse, finest } = this.network.design.blocks;
    if (this.levels.length === 1) return coarse + finest;
    return index === this.levels.length - 1 ? finest : coarse;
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
