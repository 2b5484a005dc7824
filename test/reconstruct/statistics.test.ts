import fc from 'fast-check';
import { quantile, select } from '../../src/support/statistics';

test('selection finds what sorting would, with many ties', () => {
  const lists = fc.array(fc.integer({ min: -6, max: 6 }), { minLength: 1, maxLength: 60 });
  fc.assert(
    fc.property(lists, (list) => {
      const values = Float64Array.from(list);
      expect(list.map((_, rank) => select(values, rank))).toEqual(list.toSorted((a, b) => a - b));
    }),
    { seed: 1 },
  );
});

test('a quantile of nothing is 0, and one of values that are not numbers still ends', () => {
  expect(quantile([], 0.5)).toBe(0);
  expect(quantile([NaN, NaN, NaN], 0.5)).toBeNaN();
  expect(quantile([5, 1, 9, 3, 7], 0.75)).toBe(7);
});
