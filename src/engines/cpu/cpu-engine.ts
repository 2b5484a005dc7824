import { type Geometry, type Shape, sinogramShape, volumeShape } from '../../geometry/geometry';
import type { CnnGraph, Weights } from '../cnn';
import type { ConvNet, RunConvNet } from '../conv-net';
import type { Cnn, Engine, Fourier, Operator, Projector, Smooth, Term } from '../engine';
import { threadCount } from '../threads';
import { kernelBlend, kernelGeometry, kernelResponse, loadAddon, type Machine } from './addon';
import { addScaled, multiply } from './arithmetic';
import { cpuConvNet } from './conv-net';
import { cpuFourier } from './fourier';
import { type CpuTensor, Memory } from './memory';

/** Our projector kernels, and ONNX Runtime for the CNNs. */
export class CpuEngine implements Engine<CpuTensor> {
  readonly name = 'cpu';
  private readonly addon = loadAddon();
  private readonly memory = new Memory();

  constructor(private readonly machine: Machine = { threads: threadCount() }) {}

  upload(data: Float32Array, shape: Shape): CpuTensor {
    return { shape, data };
  }

  zeros(shape: Shape): CpuTensor {
    const tensor = this.memory.take(shape);
    tensor.data.fill(0);
    return tensor;
  }

  download(...tensors: CpuTensor[]): Float32Array[] {
    return tensors.map((tensor) => this.memory.giveAway(tensor));
  }

  scope<Result extends CpuTensor | CpuTensor[]>(work: () => Result): Result {
    return this.memory.scope(work);
  }

  release(...tensors: CpuTensor[]): void {
    for (const tensor of tensors) this.memory.release(tensor);
  }

  trim(): void {
    this.memory.trim();
    this.addon.releaseWork();
  }

  close(): void {
    this.trim();
  }

  combine(terms: readonly Term<CpuTensor>[]): CpuTensor {
    const result = this.memory.take(terms[0][1].shape);
    const [first, ...rest] = terms.map(([factor, { data }]) => ({
      factor: typeof factor === 'number' ? factor : factor.data[0],
      data,
    }));
    if (rest.length === 0) addScaled(result.data, first.factor, first.data, 0, first.data);
    rest.forEach(({ factor, data }, k) => {
      const sum = k === 0 ? first : { factor: 1, data: result.data };
      addScaled(result.data, sum.factor, sum.data, factor, data);
    });
    return result;
  }

  multiply(input: CpuTensor, factors: CpuTensor): CpuTensor {
    const result = this.memory.take(input.shape);
    multiply(result.data, input, factors);
    return result;
  }

  leeway({ shape, data }: CpuTensor, least: number, mostUsual: number): CpuTensor {
    const [[ny, nx, slices], result] = [shape, this.memory.take(shape)];
    this.addon.leeway(this.machine, { pixels: ny * nx, slices, least, mostUsual }, data, result.data);
    return result;
  }

  pickViews({ shape: [, columns, rows], data }: CpuTensor, views: readonly number[]): CpuTensor {
    const [result, length] = [this.memory.take([views.length, columns, rows]), columns * rows];
    views.forEach((view, k) =>
      result.data.set(data.subarray(view * length, (view + 1) * length), k * length),
    );
    return result;
  }

  projector(geometry: Geometry): Projector<CpuTensor> {
    const description = kernelGeometry(geometry);
    const operator =
      (kernel: 'project' | 'adjoint' | 'backproject', shape: Shape): Operator<CpuTensor> =>
      (input) => {
        const result = this.memory.take(shape);
        this.addon[kernel](this.machine, description, input.data, result.data);
        return result;
      };
    return {
      project: operator('project', sinogramShape(geometry)),
      adjoint: operator('adjoint', volumeShape(geometry)),
      backproject: operator('backproject', volumeShape(geometry)),
      filteredBackprojection: ({ perRay, taps, mask }) => {
        const filtering = { perRay: perRay.data, mask: mask?.data, ...kernelResponse(taps) };
        return ({ data: sinogram }, onto) => {
          const result = onto ?? this.memory.take(volumeShape(geometry));
          const input = { ...filtering, sinogram, adds: onto !== undefined };
          this.addon.filterAndBackproject(this.machine, description, input, result.data);
          return result;
        };
      },
      descent: ({ measured, taps, shares, mask }) => {
        const misfit = {
          measured: measured.data,
          shares: shares?.data,
          mask: mask?.data,
          ...kernelResponse(taps),
        };
        return (blend, step, floor, misfits, leeway) => {
          const result = this.memory.take(volumeShape(geometry));
          const descent = { ...misfit, ...kernelBlend(blend), step, floor, leeway: leeway?.data };
          const found = this.addon.descend(this.machine, description, descent, result.data);
          misfits?.push({ shape: [1], data: Float32Array.of(found) });
          return result;
        };
      },
    };
  }

  columnFilter(taps: Float32Array): Operator<CpuTensor> {
    const response = kernelResponse(taps);
    return ({ shape, data }) => {
      const [views, columns, rows] = shape;
      const result = this.memory.take(shape);
      this.addon.filter(this.machine, { views, columns, rows, ...response }, data, result.data);
      return result;
    };
  }

  fourier(height: number, width: number): Fourier<CpuTensor> {
    return cpuFourier(this.memory, height, width);
  }

  smoothing([scaleY, scaleX, scaleZ = 0]: readonly number[]): Smooth<CpuTensor> {
    return ({ shape, data }, step, bound) => {
      const [[ny, nx, nz], result] = [shape, this.memory.take(shape)];
      this.addon.smooth(this.machine, { ny, nx, nz, scaleY, scaleX, scaleZ, step, bound }, data, result.data);
      return result;
    };
  }

  convNet(net: ConvNet, weights: Weights): RunConvNet<CpuTensor> {
    return cpuConvNet(this.memory, this.machine, net, weights);
  }

  async cnn(graph: CnnGraph, weights: Weights, key?: string): Promise<Cnn<CpuTensor>> {
    // FBP and TV should not wait for ONNX Runtime to load.
    const { onnxCnn } = await import('./onnx-cnn.js');
    return onnxCnn(this.memory, this.machine.threads, graph, weights, key);
  }
}
