/** Levenberg and Marquardt's method, for a few parameters with bounds. */
import { clamp, dot } from '../support/statistics';

export interface Parameter {
  value: number;
  /** A change that is small beside its uncertainty, for the derivative. */
  nudge: number;
  low?: number;
  high?: number;
}

const [MOST_ROUNDS, SETTLED] = [40, 1e-4];

/** By elimination. Each row ends with its right-hand side, and the matrix is positive definite. */
function solve(rows: number[][]): number[] {
  rows.forEach((pivot, k) => {
    for (const row of rows) {
      if (row === pivot) continue;
      const factor = row[k] / pivot[k];
      pivot.forEach((value, column) => (row[column] -= factor * value));
    }
  });
  return rows.map((row, k) => row[rows.length] / row[k]);
}

/** The values that make the sum of the squared residuals least, and that sum. */
export function leastSquares(
  parameters: readonly Parameter[],
  residualsOf: (values: number[]) => Float64Array,
): { values: number[]; cost: number } {
  let values = parameters.map(({ value }) => value);
  let residuals = residualsOf(values);
  let [cost, damping] = [dot(residuals, residuals), 1e-3];
  for (let round = 0, gain = 1; round < MOST_ROUNDS && gain > SETTLED; round++) {
    const slopes = parameters.map(({ nudge, low, high }, k) => {
      const slope = residualsOf(values.with(k, values[k] + nudge)).map(
        (moved, at) => (moved - residuals[at]) / nudge,
      );
      // One that presses against its bound stays there, and the others move without it.
      return values[k] === (dot(slope, residuals) > 0 ? low : high) ? slope.fill(0) : slope;
    });
    const normal = slopes.map((slope) => [
      ...slopes.map((other) => dot(slope, other)),
      -dot(slope, residuals),
    ]);
    for (gain = 0; gain === 0 && damping < 1e6; damping *= gain ? 0.2 : 10) {
      const steps = solve(normal.map((row, k) => row.with(k, row[k] * (1 + damping) + 1e-12)));
      const tried = parameters.map(({ low = -Infinity, high = Infinity }, k) =>
        clamp(values[k] + steps[k], low, high),
      );
      const left = residualsOf(tried);
      const less = dot(left, left);
      if (less < cost) [values, residuals, gain, cost] = [tried, left, 1 - less / cost, less];
    }
  }
  return { values, cost };
}
