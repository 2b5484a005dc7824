import { sizeOf } from '../../geometry/geometry';
import type { Tensor } from '../engine';

export interface CpuTensor extends Tensor {
  readonly data: Float32Array;
}

/** Hands out arrays and takes them back, so that an iteration allocates nothing after its first round. */
export class Memory {
  private readonly free = new Map<number, Float32Array[]>();
  private readonly lent = new WeakSet<CpuTensor>();
  private readonly scopes: CpuTensor[][] = [];

  /** The values are whatever the array last held. */
  take(shape: readonly number[]): CpuTensor {
    const length = sizeOf(shape);
    const tensor = { shape, data: this.free.get(length)?.pop() ?? new Float32Array(length) };
    this.lent.add(tensor);
    this.scopes.at(-1)?.push(tensor);
    return tensor;
  }

  release(tensor: CpuTensor): void {
    if (!this.lent.delete(tensor)) return;
    const arrays = this.free.get(tensor.data.length) ?? [];
    this.free.set(tensor.data.length, [...arrays, tensor.data]);
  }

  /** Its array is never handed out again, so the values outlive the tensor without a copy. */
  giveAway(tensor: CpuTensor): Float32Array {
    this.lent.delete(tensor);
    return tensor.data;
  }

  scope<Result extends CpuTensor | CpuTensor[]>(work: () => Result): Result {
    const made: CpuTensor[] = [];
    let kept: CpuTensor[] = [];
    this.scopes.push(made);
    try {
      const result = work();
      kept = kept.concat(result);
      return result;
    } finally {
      this.scopes.pop();
      for (const tensor of made) {
        if (kept.includes(tensor)) this.scopes.at(-1)?.push(tensor);
        else this.release(tensor);
      }
    }
  }

  /** Leaves the spare arrays to the garbage collector. */
  trim(): void {
    this.free.clear();
  }
}
