import { randomHead } from '../../src/simulation/random-head';
import { addSupports } from '../../src/simulation/supports';
import { Random } from '../../src/support/random';

const WIDTH = 160;
const gridOf = (slices) => ({ size: [WIDTH, WIDTH, slices], voxelMm: [1.5, 1.5, 1.5] });
const sliceOf = (values, z) => {
  const slices = values.length / WIDTH ** 2;
  return values.filter((_, at) => at % slices === z);
};
const shareOf = (values, holds) => values.filter(holds).length / values.length;

test('a random head is mostly soft tissue, with bone in it and air around it', () => {
  for (let seed = 0; seed < 10; seed++) {
    const head = randomHead(new Random(seed), gridOf(1));
    expect(head.every((value) => value >= 0 && value < 4.5)).toBe(true);
    expect([0, WIDTH - 1, head.length - 1].map((at) => head[at])).toEqual([0, 0, 0]);
    const inside = head.filter((value) => value > 0.5);
    expect(shareOf(inside, (value) => value > 1.15)).toBeGreaterThan(0.05);
    expect(shareOf(inside, (value) => Math.abs(value - 1) < 0.15)).toBeGreaterThan(0.4);
  }
});

test("a cone's random head changes from slice to slice, but only a little", () => {
  const head = randomHead(new Random(1), gridOf(2));
  const [lower, upper] = [0, 1].map((z) => sliceOf(head, z));
  const changed = shareOf(lower, (value, at) => Math.abs(value - upper[at]) > 0.1);
  expect(changed).toBeGreaterThan(0);
  expect(changed).toBeLessThan(0.1);
});

test.each([false, true])('a support is added to the air and takes nothing away (cone: %s)', (cone) => {
  const disc = new Float32Array(2 * WIDTH ** 2).map((_, at) =>
    Number(Math.hypot(((at >> 1) % WIDTH) - 80, Math.floor(at / 2 / WIDTH) - 70) < 40),
  );
  const values = disc.slice();
  addSupports({ grid: gridOf(2), values }, 1, cone, new Random(1));
  expect(values.every((value, at) => value >= disc[at])).toBe(true);
  const [lower, upper] = [0, 1].map((z) => sliceOf(values, z));
  const beneath = lower.filter((_, at) => at % WIDTH === 80 && at > 110 * WIDTH);
  expect(Math.max(...beneath)).toBeGreaterThan(0.05);
  expect(lower.every((value, at) => value === upper[at])).toBe(cone);
});
