import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Geometry } from '../../geometry/geometry';
import { centreOf } from '../../geometry/grid';
import { messageOf, ShortarcError } from '../../support/errors';
import { PACKAGE_ROOT } from '../../support/product';
import type { Blend } from '../engine';
import { poseTable, rayTable, segmentSlabs } from '../rays';
import { nextPowerOfTwo, symmetricSpectrum } from '../spectrum';
import { threadCount } from '../threads';
import type { CpuTensor } from './memory';

export interface Machine {
  threads: number;
  /** One of the addon's `instructionSets`, in place of the best. */
  instructionSet?: string;
}

/** What kernels/addon.cc reads. */
export type KernelGeometry = Record<string, number | boolean | Float32Array>;
type Kernel<Input = Float32Array> = (
  machine: Machine,
  geometry: KernelGeometry,
  input: Input,
  output: Float32Array,
) => void;

/** A filter's frequency response. */
export interface KernelResponse {
  length: number;
  response: Float32Array;
}

/** A 3 x 3 convolution, as `Tiled` of kernels/loops.h has it. */
export interface KernelTiled {
  height: number;
  width: number;
  from: number;
  to: number;
  input: Float32Array;
  out: Float32Array;
  leak: number;
  plus?: Float32Array;
  bias?: Float32Array;
  gate?: Float32Array;
}

/** A resampling along one axis, as `Taps` of kernels/taps.h has it. */
export type KernelTaps = Record<'outer' | 'length' | 'inner', number> &
  Record<'starts' | 'indices', Int32Array> & { weights: Float32Array };

/** The weighted sum of two volumes. */
interface KernelBlend {
  first: Float32Array;
  firstWeight: number;
  second: Float32Array;
  secondWeight: number;
}

interface KernelDescent extends KernelResponse, KernelBlend {
  measured: Float32Array;
  shares?: Float32Array;
  mask?: Float32Array;
  step: number;
  floor?: number;
  leeway?: Float32Array;
}

interface KernelFiltering extends KernelResponse {
  sinogram: Float32Array;
  perRay: Float32Array;
  mask?: Float32Array;
  adds: boolean;
}

type KernelSmoothing = Record<'ny' | 'nx' | 'nz' | `scale${'Y' | 'X' | 'Z'}` | 'step' | 'bound', number>;

/** kernels/frames.h describes it. */
type KernelFrames = Record<'stride' | 'firstSlice' | 'count' | 'slices', number> & {
  values: Float32Array;
  route: Int32Array;
};

/** One view, `[row, column]`. */
export interface Image {
  values: Float32Array;
  /** 1 for each pixel that was not measured. */
  unmeasured?: Uint8Array;
  columns: number;
  rows: number;
}

/** A smooth image with one value for each square of `bin` pixels of a view, from its top left. */
export interface BinnedImage extends Image {
  bin: number;
}

/** A function of two variables, at even steps of both. */
export interface KernelTable extends Image {
  firstColumn: number;
  columnStep: number;
  rowStep: number;
}

/** kernels/transport.h describes these four. */
export type KernelBody = Record<'nx' | 'ny' | 'nz' | 'beyondMm', number> &
  Record<'density' | 'voxelMm' | 'cornerMm', Float32Array>;
export type KernelViews = Record<'count' | 'columns' | 'rows', number> & { vectors: Float32Array };
export type KernelInteractions = Record<'energies' | 'angles' | 'firstKev' | 'stepKev', number> &
  Record<
    'perMm' | 'response' | 'comptonNorm' | `${'compton' | 'rayleigh'}${'Share' | 'Cosines'}`,
    Float32Array
  >;
export type KernelTransport = Record<'gridCount' | 'historiesPerBin' | 'seed', number> &
  Record<'photons' | 'energyChance' | 'grids', Float32Array>;

export interface Addon {
  /** Those that this processor has, and the best of them. */
  instructionSets: string[];
  instructionSet: string;
  project: Kernel;
  adjoint: Kernel;
  /** Gives the misfit. */
  descend(...given: Parameters<Kernel<KernelDescent>>): number;
  backproject: Kernel;
  filterAndBackproject: Kernel<KernelFiltering>;
  filter: Kernel;
  leeway: Kernel;
  addTaps(machine: Machine, taps: KernelTaps, input: Float32Array, output: Float32Array): void;
  smooth(machine: Machine, smoothing: KernelSmoothing, input: Float32Array, output: Float32Array): void;
  contract(
    machine: Machine,
    sizes: number[],
    a: Float32Array,
    b: Float32Array,
    out: Float32Array,
    leak: number,
    plus?: Float32Array,
    bias?: Float32Array,
    gate?: Float32Array,
  ): void;
  convolve(machine: Machine, convolution: KernelTiled, kernel: Float32Array): void;
  /** With `out` as the slope against the convolution's result. */
  addKernelGradient(machine: Machine, convolution: KernelTiled, sum: Float32Array): void;
  toFrames(machine: Machine, terms: [weight: number, volume: Float32Array][], frames: KernelFrames): void;
  fromFrames(machine: Machine, frames: KernelFrames, volume: Float32Array): void;
  floatsToAlign(values: Float32Array): number;
  warp(machine: Machine, homography: Float32Array, from: Image, to: Image): number;
  warpTransposed(homography: Float32Array, from: Image, to: Image): void;
  negativeLog(machine: Machine, values: Float32Array): void;
  tracePaths(machine: Machine, body: KernelBody, views: KernelViews, paths: Float32Array): void;
  transport(
    machine: Machine,
    body: KernelBody,
    views: KernelViews,
    water: KernelInteractions,
    job: KernelTransport,
    tallies: Float32Array,
  ): void;
  subtractScatter(
    machine: Machine,
    view: Image,
    scatter: BinnedImage,
    perAir: Float32Array,
    leastShare: number,
    calming: number,
  ): void;
  straighten(
    machine: Machine,
    view: Image,
    table: KernelTable,
    fall: Float32Array,
    excess: BinnedImage,
  ): void;
  releaseWork(): void;
}

const VIEWS_PER_BLOCK = 16;

export function loadAddon(): Addon {
  try {
    return createRequire(__filename)(join(PACKAGE_ROOT, 'build', 'Release', 'projector.node')) as Addon;
  } catch (error) {
    const cause = messageOf(error).split('\n')[0];
    throw new ShortarcError(
      'engine-unavailable',
      `the projector kernels are not built (${cause}): run npm run build in a clone, or approve the package's install script as docs/api.md shows`,
    );
  }
}

let loaded: { addon: Addon; machine: Machine } | undefined;

/** For the work that is done on the processor, whichever engine then runs. */
export const kernels = (): NonNullable<typeof loaded> =>
  (loaded ??= { addon: loadAddon(), machine: { threads: threadCount() } });

export function kernelResponse(taps: Float32Array): KernelResponse {
  const length = nextPowerOfTwo(2 * taps.length);
  return { length, response: Float32Array.from(symmetricSpectrum(taps, length)) };
}

export function kernelBlend(blend: Blend<CpuTensor>): KernelBlend {
  const [[firstWeight, first], [secondWeight, second] = [0, first]] = blend;
  return { first: first.data, firstWeight, second: second.data, secondWeight };
}

export function kernelGeometry(geometry: Geometry): KernelGeometry {
  const { beam, poses, detector, grid } = geometry;
  const length = Math.ceil(poses.length / VIEWS_PER_BLOCK) * VIEWS_PER_BLOCK;
  const padded = Object.entries(poseTable(geometry)).map(([name, values]): [string, Float32Array] => [
    name,
    Float32Array.from({ length }, (_, view) => values[view] ?? values[0]),
  ]);
  return {
    nx: grid.size[0],
    ny: grid.size[1],
    nz: grid.size[2],
    voxelXMm: grid.voxelMm[0],
    voxelYMm: grid.voxelMm[1],
    voxelZMm: grid.voxelMm[2],
    views: poses.length,
    columns: detector.columns,
    rows: detector.rows,
    parallel: beam === 'parallel',
    cone: beam === 'cone',
    arc: detector.shape === 'arc',
    centreXMm: centreOf(grid)[0],
    centreYMm: centreOf(grid)[1],
    columnPitchMm: detector.columnPitchMm,
    rowPitchMm: detector.rowPitchMm,
    segmentSlabs: segmentSlabs(geometry),
    rays: rayTable(geometry),
    ...Object.fromEntries(padded),
  };
}
