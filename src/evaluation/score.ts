import type { Volume } from '../reconstruct/types';
import { mean } from '../support/statistics';

export interface Score {
  psnrDb: number;
  ssim: number;
}

const SSIM_SIGMA = 1.5;
const SSIM_RADIUS = 5;
const bell = Array.from({ length: 2 * SSIM_RADIUS + 1 }, (_, k) =>
  Math.exp(-0.5 * ((k - SSIM_RADIUS) / SSIM_SIGMA) ** 2),
);
export const SSIM_WINDOW = Float64Array.from(bell, (weight) => weight / (mean(bell) * bell.length));

/** Means over the slices, with each true slice's range as the peak. Slices of one value throughout are left out. */
export function score({ size: [nx, ny, nz], hu }: Volume, trueHu: Float32Array): Score {
  const slices: Score[] = [];
  for (let z = 0; z < nz; z++) {
    const [image, truth] = [hu, trueHu].map((values) => values.subarray(z * nx * ny, (z + 1) * nx * ny));
    const range = truth.reduce((a, b) => Math.max(a, b)) - truth.reduce((a, b) => Math.min(a, b));
    const squares = image.reduce((sum, value, i) => sum + (value - truth[i]) ** 2, 0);
    if (range > 0) {
      slices.push({
        psnrDb: 10 * Math.log10((range ** 2 * nx * ny) / squares),
        ssim: ssim(image, truth, nx, range),
      });
    }
  }
  return meanScore(slices);
}

export function meanScore(scores: Score[]): Score {
  return { psnrDb: mean(scores.map(({ psnrDb }) => psnrDb)), ssim: mean(scores.map((one) => one.ssim)) };
}

/** Wang, Bovik, Sheikh and Simoncelli, IEEE TIP 13(4), 2004, with their Gaussian window. */
function ssim(a: Float32Array, b: Float32Array, width: number, range: number): number {
  const local = (of: (i: number) => number): Float64Array => {
    const values = new Float64Array(a.length).map((_, i) => of(i));
    return blurAndTurn(blurAndTurn(values, width), a.length / width);
  };
  const [meanA, meanB] = [local((i) => a[i]), local((i) => b[i])];
  const [squares, products] = [local((i) => a[i] ** 2 + b[i] ** 2), local((i) => a[i] * b[i])];
  const [c1, c2] = [(0.01 * range) ** 2, (0.03 * range) ** 2];
  const total = meanA.reduce((sum, p, i) => {
    const q = meanB[i];
    const luminance = (2 * p * q + c1) / (p * p + q * q + c1);
    return sum + (luminance * (2 * (products[i] - p * q) + c2)) / (squares[i] - p * p - q * q + c2);
  }, 0);
  return total / meanA.length;
}

/** Blurs each line where the window fits, and transposes. */
function blurAndTurn(values: Float64Array, width: number): Float64Array {
  const [height, kept] = [values.length / width, Math.max(0, width - 2 * SSIM_RADIUS)];
  const result = new Float64Array(kept * height);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < kept; x++) {
      let sum = 0;
      for (let k = 0; k < SSIM_WINDOW.length; k++) sum += SSIM_WINDOW[k] * values[y * width + x + k];
      result[x * height + y] = sum;
    }
  }
  return result;
}
