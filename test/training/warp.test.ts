import { Random } from '../../src/support/random';
import { mean } from '../../src/support/statistics';
import { randomCase } from '../../src/simulation/random-case';
import { Library } from '../../src/simulation/random-subject';
import { mixSchema } from '../../src/simulation/mix';
import { turnEachSlice, warp } from '../../src/simulation/warp';
import { anyRange, syntheticCt } from '../support/networks';

const WIDTH = 48;
const grid = { size: [WIDTH, WIDTH, 2], voxelMm: [1, 1, 1] };
const subjectOf = (valueAt) => ({
  grid,
  values: Float32Array.from({ length: 2 * WIDTH ** 2 }, (_, at) =>
    valueAt((at >> 1) % WIDTH, Math.floor(at / 2 / WIDTH), at % 2),
  ),
});

test('a warp leaves the values of a tissue as they are', () => {
  const tissues = subjectOf((x, y, z) => 1 + z);
  const { values } = warp(tissues, 0.1, new Random(1));
  expect(Math.max(...values.map((value, at) => Math.abs(value - tissues.values[at])))).toBeLessThan(1e-5);
});

test('a warp has the strain that was asked for, and holds the edges', () => {
  // Each voxel tells where it came from: x in one slice, and y in the other.
  const places = subjectOf((x, y, z) => 1 + (z ? y : x));
  const squares = [];
  for (let seed = 0; seed < 20; seed++) {
    const shifts = warp(places, 0.1, new Random(seed)).values.map((value, at) => value - places.values[at]);
    expect(Math.max(...shifts.subarray(0, 2 * WIDTH).map(Math.abs))).toBeLessThan(0.5);
    for (let at = 0; at < shifts.length - 2 * WIDTH; at++)
      squares.push((shifts[at + 2] - shifts[at]) ** 2, (shifts[at + 2 * WIDTH] - shifts[at]) ** 2);
  }
  expect(Math.sqrt(mean(squares))).toBeCloseTo(0.1, 1);
});

test("a mix's warp bends the truth and the projections, but not the scan", () => {
  const library = new Library(syntheticCt(1));
  const [straight, bent] = [undefined, 0.2].map((warp) => {
    const mix = [mixSchema.parse({ gridSizes: [16], slices: 1, phantoms: 0, noiseFree: 1, warp })];
    return randomCase(new Random(1), library, { range: anyRange, mix });
  });
  expect(bent.scan).toEqual(straight.scan);
  expect(bent.truth.values).not.toEqual(straight.truth.values);
  expect(bent.lines).not.toEqual(straight.lines);
});

test.each([
  [5, 5, 8],
  [5, 3, 4],
])('the slices of a %d x %d grid are each turned in one of %d ways, and lose nothing', (nx, ny, ways) => {
  const slices = 64;
  const values = new Float32Array(nx * ny * slices).map(
    (_, at) => Math.floor(at / slices) + 100 * (at % slices),
  );
  turnEachSlice({ grid: { size: [nx, ny, slices], voxelMm: [1, 1, 1] }, values }, new Random(1));
  const turned = Array.from({ length: slices }, (_, z) =>
    Array.from({ length: nx * ny }, (_, pixel) => values[pixel * slices + z] - 100 * z),
  );
  for (const slice of turned) expect(slice.toSorted((a, b) => a - b)).toEqual([...slice.keys()]);
  expect(new Set(turned.map(String)).size).toBe(ways);
});
