import type { Geometry, Shape } from '../geometry/geometry';
import type { CnnGraph, Framing, Weights } from './cnn';
import type { ConvNet, RunConvNet } from './conv-net';

/** A float32 array that an engine holds. It is never changed once made. */
export interface Tensor {
  readonly shape: readonly number[];
}

/** A coefficient, as a number or a tensor of one value, and what it multiplies. */
export type Term<T> = readonly [number | T, T];

export type Operator<T> = (input: T) => T;

/** A weighted sum of one or two volumes, which an engine need never hold. */
export type Blend<T> = [[number, T]] | [[number, T], [number, T]];

/** What a gradient step descends. */
export interface Misfit<T> {
  measured: T;
  /** Of the filter, as `columnFilter` takes them. */
  taps: Float32Array;
  /** Of each ray, `[view, column, 1]`. */
  shares?: T;
  /** Like `measured`: from 0 for a sample that does not count to 1. It weighs the residual on both sides of the filter. */
  mask?: T;
}

/**
 * `volume - step * leeway * adjoint(shares * mask * filter(mask * (project(volume) - measured)))`, and no less than
 * `floor`. `misfits` gains a tensor of one value: the sum of `r * filter(r)` over the masked residual r.
 */
export type Descend<T> = (volume: Blend<T>, step: number, floor?: number, misfits?: T[], leeway?: T) => T;

/** What FBP and FDK add to a plain backprojection. */
export interface Filtering<T> {
  /** `[view, column, 1]`. */
  perRay: T;
  /** Of the filter, as `columnFilter` takes them. */
  taps: Float32Array;
  /** Ones and zeros, `[y, x, 1]`. An engine need not compute what it hides. */
  mask?: T;
}

export interface Projector<T> {
  /** Line integrals, in mm times the volume's unit. */
  project: Operator<T>;
  /** The exact transpose of `project`. */
  adjoint: Operator<T>;
  /** The voxel-driven sum over views that FBP and FDK end with, distance weights included. */
  backproject: Operator<T>;
  /** `onto + mask * backproject(filter(perRay * sinogram / obliquity))`. It uses `onto` up. */
  filteredBackprojection(filtering: Filtering<T>): (sinogram: T, onto?: T) => T;
  descent(misfit: Misfit<T>): Descend<T>;
}

/** A 2-D Fourier transform over the first two axes, orthonormal, of the input padded with zeros. */
export interface Fourier<T> {
  /** `[h, w, n]` to `[H, W, 2n]`: the real parts, then the imaginary parts. */
  forward: Operator<T>;
  /** The real part of the inverse, with the padding cut off. */
  inverse: Operator<T>;
}

/**
 * One step down the total variation: `max(0, volume + div field)`. The field is `step * grad volume`, with each
 * voxel's vector cut back to the length `bound`.
 */
export type Smooth<T> = (volume: T, step: number, bound: number) => T;

/** Runs on each slice `[:, :, k]` of its channels, and gives one channel of the same shape. */
export type Cnn<T> = (channels: Blend<T>[], framing: Framing) => Promise<T>;

/** All that the reconstruction methods ask of a machine. One engine serves one job; `close` frees what is left. */
export interface Engine<T extends Tensor> {
  readonly name: 'cpu' | 'tensorflow';

  /** The engine may keep `values` rather than copy them, but never changes them. */
  upload(values: Float32Array, shape: Shape): T;
  zeros(shape: Shape): T;
  /** Reads several tensors back in one transfer. The values may be the tensors' own, so do not change them. */
  download(...tensors: T[]): Float32Array[];
  /** Frees every tensor made within `work` but those it returns. Make operators outside a scope. */
  scope<Result extends T | T[]>(work: () => Result): Result;
  release(...tensors: T[]): void;
  /** Gives up the memory that released tensors still hold. */
  trim(): void;
  close(): void;

  /** The sum of the terms. */
  combine(terms: readonly Term<T>[]): T;
  /** Any axis of `factors` may have length 1. */
  multiply(input: T, factors: T): T;
  /**
   * Each `exp(logErrors)` over the usual one of its slice, held between `least` and 1. The usual one is the sum of
   * their squares over their sum, which the air around a body hardly changes, and at most `mostUsual`.
   */
  leeway(logErrors: T, least: number, mostUsual: number): T;
  /** The given views of a sinogram, in that order. */
  pickViews(sinogram: T, views: readonly number[]): T;

  projector(geometry: Geometry): Projector<T>;
  /** Convolution along the columns with a symmetric kernel, given from its centre outwards, one tap a column. */
  columnFilter(taps: Float32Array): Operator<T>;
  fourier(height: number, width: number): Fourier<T>;
  /** With forward differences along y, x and perhaps z, each times its scale. */
  smoothing(scales: readonly number[]): Smooth<T>;
  /** `key` names these weights, so that the engine may keep them ready between jobs. */
  cnn(graph: CnnGraph, weights: Weights, key?: string): Promise<Cnn<T>>;
  convNet(net: ConvNet, weights: Weights): RunConvNet<T>;
}
