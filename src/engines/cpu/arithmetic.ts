import type { CpuTensor } from './memory';

/** `out = a x + b y`. `out` may be `x`. */
export function addScaled(out: Float32Array, a: number, x: Float32Array, b: number, y: Float32Array): void {
  const length = out.length;
  // Four at a time, since the compiler does not unroll.
  let i = 0;
  for (; i + 4 <= length; i += 4) {
    const first = a * x[i] + b * y[i];
    const second = a * x[i + 1] + b * y[i + 1];
    const third = a * x[i + 2] + b * y[i + 2];
    out[i + 3] = a * x[i + 3] + b * y[i + 3];
    out[i + 2] = third;
    out[i + 1] = second;
    out[i] = first;
  }
  for (; i < length; i++) out[i] = a * x[i] + b * y[i];
}

export function multiply(out: Float32Array, { shape, data }: CpuTensor, factors: CpuTensor): void {
  const [height, width, depth] = shape;
  const [rows, columns, layers] = factors.shape;
  const values = factors.data;
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++, at += depth) {
      const from = ((y % rows) * columns + (x % columns)) * layers;
      if (layers === 1)
        for (let z = 0, factor = values[from]; z < depth; z++) out[at + z] = data[at + z] * factor;
      else for (let z = 0; z < depth; z++) out[at + z] = data[at + z] * values[from + z];
    }
  }
}
