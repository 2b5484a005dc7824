/** Where training starts when there is no model to start from. */
import type { Weight, Weights } from '../engines/cnn';
import { sizeOf } from '../geometry/geometry';
import { LAST_LAYER } from '../reconstruct/network/design';
import { Random } from '../support/random';

/** Random kernels that keep the signal's size. The last layer starts at zero, so a new CNN changes nothing. */
export function initialWeights(shapes: Record<string, number[]>, random: Random): Weights {
  const initial = (name: string, shape: number[]): Weight => {
    const values = new Float32Array(sizeOf(shape));
    if (/\/(scale|variance)$/.test(name)) values.fill(1);
    if (name.endsWith('/kernel') && !name.endsWith(`${LAST_LAYER}/kernel`)) {
      const deviation = Math.sqrt(shape[3] / values.length) * (name.endsWith('b/kernel') ? 0.5 : 1);
      values.forEach((_, i) => (values[i] = deviation * random.normal()));
    }
    return { shape, values };
  };
  return Object.fromEntries(Object.entries(shapes).map(([name, shape]) => [name, initial(name, shape)]));
}
