import type { Example } from './example';

/**
 * Fits t1, t3 and t4 by least squares, so that `t1 u + t3 misfit + t4 z` is nearest the truth. t1 + t4 is held at 1,
 * which keeps the HU scale. FISTA's steps take the place of t2.
 */
export class MergeFit {
  private readonly sums = { aa: 1e-9, ab: 0, bb: 1e-9, ay: 0, by: 0 };

  add(
    { iterate, truth, slices, pixelWeights, errors }: Example,
    z: Float32Array,
    misfit?: Float32Array,
  ): void {
    const { sums } = this;
    for (const slice of slices) {
      const scale = 1 / (errors[slice] ** 2 * pixelWeights.length * slices.length);
      for (let pixel = 0, at = slice; pixel < pixelWeights.length; pixel++, at += truth.shape[2]) {
        const [a, b, y] = [iterate.u.data[at] - z[at], misfit?.[at] ?? 0, truth.data[at] - z[at]];
        const weight = scale * pixelWeights[pixel];
        sums.aa += weight * a * a;
        sums.ab += weight * a * b;
        sums.bb += weight * b * b;
        sums.ay += weight * a * y;
        sums.by += weight * b * y;
      }
    }
  }

  weights(): Float32Array {
    const { aa, ab, bb, ay, by } = this.sums;
    const determinant = aa * bb - ab * ab;
    const [t1, t3] = [(ay * bb - by * ab) / determinant, (by * aa - ay * ab) / determinant];
    return Float32Array.of(t1, 0, t3, 1 - t1);
  }
}
