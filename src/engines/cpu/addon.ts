import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Geometry } from '../../geometry/geometry';
import { centreOf } from '../../geometry/grid';
import { messageOf, ShortarcError } from '../../support/errors';
import { PACKAGE_ROOT } from '../../support/product';
import type { Blend } from '../engine';
import { poseTable, rayTable, segmentSlabs } from '../rays';
import { nextPowerOfTwo, symmetricSpectrum } from '../spectrum';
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

/** The weighted sum of two volumes. */
export interface KernelBlend {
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
}

interface KernelFiltering extends KernelResponse {
  sinogram: Float32Array;
  perRay: Float32Array;
  mask?: Float32Array;
  adds: boolean;
}

/** One view, `[row, column]`. */
export interface Image {
  values: Float32Array;
  /** 1 for each pixel that was not measured. */
  unmeasured?: Uint8Array;
  columns: number;
  rows: number;
}

export interface Addon {
  /** Those that this processor has, and the best of them. */
  instructionSets: string[];
  instructionSet: string;
  project: Kernel;
  adjoint: Kernel;
  descend: Kernel<KernelDescent>;
  backproject: Kernel;
  filterAndBackproject: Kernel<KernelFiltering>;
  filter: Kernel;
  warp(machine: Machine, homography: Float32Array, from: Image, to: Image): number;
  warpTransposed(homography: Float32Array, from: Image, to: Image): void;
  negativeLog(machine: Machine, values: Float32Array): void;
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
