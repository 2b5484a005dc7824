/**
 * Adam (Kingma and Ba, 2015), and for hidden kernels Muon (Jordan et al., 2024): the momentum is made orthogonal,
 * so that every direction of a layer learns at the same rate.
 */
import type { Weights } from '../engines/cnn';
import { addScaled } from '../engines/cpu/arithmetic';
import { COLUMN_MULTIPLE } from '../engines/cpu/contraction';
import { clearTemporaries, matrixProduct, temporary } from './temporaries';

export type Gradients = Record<string, Float32Array>;

export interface OptimizerState {
  steps: number;
  momentum: Gradients;
  squares: Gradients;
}

const MOMENTUM = 0.9;
const [SQUARES_DECAY, EPSILON] = [0.99, 1e-10];
/** The quintic of Muon's Newton-Schulz iteration. */
const [LINEAR, CUBIC, QUINTIC, ROUNDS] = [3.4445, -4.775, 2.0315, 5];

export const freshOptimizer = (): OptimizerState => ({ steps: 0, momentum: {}, squares: {} });

/** The steps to subtract from the weights, each about 1 in size, before the learning rate. They are temporaries. */
export function directions(
  state: OptimizerState,
  weights: Weights,
  gradients: Gradients,
  orthogonal: (name: string) => boolean,
): Gradients {
  state.steps++;
  clearTemporaries();
  const result: Gradients = {};
  for (const [name, gradient] of Object.entries(gradients)) {
    const momentum = (state.momentum[name] ??= new Float32Array(gradient.length));
    const direction = (result[name] = temporary(gradient.length));
    addScaled(momentum, MOMENTUM, momentum, 1 - MOMENTUM, gradient);
    if (orthogonal(name)) {
      addScaled(direction, MOMENTUM, momentum, 1 - MOMENTUM, gradient);
      result[name] = orthogonalised(direction, weights[name].shape[3]);
      continue;
    }
    const squares = (state.squares[name] ??= new Float32Array(gradient.length));
    const unbias = Math.sqrt(1 - SQUARES_DECAY ** state.steps) / (1 - MOMENTUM ** state.steps);
    for (let i = 0; i < gradient.length; i++) {
      squares[i] += (1 - SQUARES_DECAY) * (gradient[i] ** 2 - squares[i]);
      direction[i] = (unbias * momentum[i]) / (Math.sqrt(squares[i]) + EPSILON);
    }
  }
  return result;
}

/** To a root mean square of 1. The iteration runs on the small Gram matrix. */
function orthogonalised(values: Float32Array, columns: number): Float32Array {
  // Columns of zeros stay zeros, and change no other.
  const size = Math.ceil(columns / COLUMN_MULTIPLE) * COLUMN_MULTIPLE;
  const padded = withColumns(values, columns, size);
  const traceOf = (square: Float32Array): number => {
    let sum = 1e-30;
    for (let at = 0; at < square.length; at += size + 1) sum += square[at];
    return sum;
  };
  let gram = matrixProduct(padded, padded, size, true);
  const squares = traceOf(gram);
  scaleValues(gram, 1 / squares);
  let product: Float32Array | undefined;
  for (let round = 0; round < ROUNDS; round++) {
    const factor = matrixProduct(gram, gram, size);
    addScaled(factor, QUINTIC, factor, CUBIC, gram);
    for (let at = 0; at < factor.length; at += size + 1) factor[at] += LINEAR;
    product = product ? matrixProduct(product, factor, size) : factor;
    gram = matrixProduct(matrixProduct(factor, gram, size), factor, size);
  }
  scaleValues(product as Float32Array, Math.min(1e30, Math.sqrt(values.length / (squares * traceOf(gram)))));
  return withColumns(matrixProduct(padded, product as Float32Array, size), size, columns);
}

export function scaleValues(values: Float32Array, factor: number): void {
  for (let at = 0; at < values.length; at++) values[at] *= factor;
}

function withColumns(values: Float32Array, columns: number, wanted: number): Float32Array {
  if (columns === wanted) return values;
  return new Float32Array((values.length / columns) * wanted).map((_, at) =>
    at % wanted < columns ? values[Math.floor(at / wanted) * columns + (at % wanted)] : 0,
  );
}
