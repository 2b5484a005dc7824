import { resampleAxis, type Taps } from '../../src/reconstruct/prepare/resample';
import { Random } from '../../src/support/random';

// Large enough that every axis is shared out in several tasks, which begin in the middle of a row.
const shape = [47, 53, 41] as const;
const random = new Random(1);
const values = new Float32Array(shape[0] * shape[1] * shape[2]).map(() => random.normal());

describe('resampling along an axis', () => {
  test.each([0, 1, 2])('is the sum of its taps, with zeros beyond the ends of axis %i', (axis) => {
    const taps: Taps = Array.from({ length: 61 }, () =>
      Array.from({ length: random.index(6) }, () => [random.index(shape[axis] + 8) - 4, random.normal()]),
    );
    const [length, inner] = [shape[axis], [shape[1] * shape[2], shape[2], 1][axis]];
    const result = resampleAxis(values, [...shape], axis, taps);

    expect(result).toHaveLength((values.length / length) * taps.length);
    let worst = 0;
    result.forEach((value, at) => {
      const row = Math.floor(at / inner);
      const first = Math.floor(row / taps.length) * length * inner + (at % inner);
      for (const [from, weight] of taps[row % taps.length])
        if (from >= 0 && from < length) value -= weight * values[first + from * inner];
      worst = Math.max(worst, Math.abs(value));
    });
    expect(worst).toBeLessThan(1e-5);
  });

  test('refuses values that do not fill their shape', () => {
    expect(() => resampleAxis(values.subarray(1), [...shape], 0, [[[0, 1]]])).toThrow('input must be');
  });
});
