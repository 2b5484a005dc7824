import fc from 'fast-check';
import { CpuEngine } from '../../src/engines/cpu/cpu-engine';
import { volumeShape } from '../../src/geometry/geometry';
import { problemOf } from '../../src/reconstruct/prepare/problem';
import { DataTerm } from '../../src/reconstruct/solver/data-term';
import { solve } from '../../src/reconstruct/solver/solver';
import { variationPrior } from '../../src/reconstruct/solver/variation';
import { viewSubsets } from '../../src/reconstruct/solver/view-subsets';
import { addNoise } from '../../src/simulation/simulate';
import { Random } from '../../src/support/random';
import { acquire, lopsided, rms, scanOf, span } from '../support/scans';

const volume = { size: [32, 32, 2], voxelMm: [6, 6, 6] };

function pose(beam, anglesDeg, detector = {}, photons = 0, waterPerMm = 0.02) {
  const planned = scanOf(
    beam,
    anglesDeg,
    { columns: 56, columnPitchMm: 6, rows: 2, rowPitchMm: 6, ...detector },
    { volume, waterPerMm },
  );
  const { scan, values } = acquire(lopsided, planned);
  if (photons) addNoise(values, photons, new Random(1));
  return problemOf(scan, values, waterPerMm, volume);
}

function run(
  problem,
  steps,
  { sharpness = 0, mostSubsets = 4, weight = 0, longer = 1, leewayAt, from } = {},
) {
  const engine = new CpuEngine();
  const data = new DataTerm(engine, problem, { sharpness, mostSubsets });
  data.step *= longer;
  const prior = weight ? variationPrior(engine, problem.geometry, () => weight) : undefined;
  const misfits = [];
  const onRound = (misfitMm) => misfits.push(misfitMm ** 2);
  const shape = volumeShape(problem.geometry);
  const start = from ? engine.upload(from, shape) : engine.zeros(shape);
  const leeway =
    leewayAt &&
    engine.upload(
      start.data.map((_, at) => leewayAt(at)),
      start.shape,
    );
  return {
    values: solve(engine, data, start, { steps, prior, leeway, onRound }).data,
    misfits,
  };
}

test('it is stable on any orbit, for any number of steps', () => {
  const scans = fc.record({
    beam: fc.constantFrom('parallel', 'fan', 'cone'),
    startDeg: fc.integer({ min: 0, max: 359 }),
    arcDeg: fc.integer({ min: 60, max: 358 }),
    views: fc.integer({ min: 30, max: 220 }),
    mostSubsets: fc.constantFrom(4, 8),
    gatedDeg: fc.constantFrom(0, 0, 6, 12),
    columns: fc.constantFrom(20, 34, 56),
    offsetShare: fc.constantFrom(0, 0, 0.35),
    deadShare: fc.constantFrom(0, 0, 0.1),
    photons: fc.constantFrom(0, 1e4),
    sharpness: fc.constantFrom(0, 1),
    weight: fc.constantFrom(0, 1e-3),
    leewayAt: fc.constantFrom(undefined, undefined, (at) => Math.max(0.1, (at * 0.618) % 1)),
    steps: fc.integer({ min: 16, max: 90 }),
  });
  fc.assert(
    fc.property(
      scans,
      ({ beam, startDeg, arcDeg, views, gatedDeg, columns, offsetShare, deadShare, ...rest }) => {
        const anglesDeg = span(startDeg, startDeg + arcDeg, views).filter((deg) => deg % 30 >= gatedDeg);
        const problem = pose(
          beam,
          anglesDeg,
          { columns, columnOffsetMm: 6 * columns * offsetShare },
          rest.photons,
        );
        const random = new Random(views);
        if (deadShare) problem.mask = problem.sinogram.map(() => Number(!random.chance(deadShare)));
        const { values, misfits } = run(problem, rest.steps, rest);
        // The object's own values have a root mean square of about 0.7.
        expect(rms(values)).toBeLessThan(1.2);
        expect(misfits.at(-1)).toBeLessThan(0.5 * misfits[0]);
        expect(misfits.at(-1)).toBeLessThan(1.5 * Math.min(...misfits));
      },
    ),
    { seed: 1, numRuns: 60 },
  );
});

test.each([2, 2.5, 3, 4, 6, 8])(
  'a step %d times too long is noticed, and the run ends as well as another',
  (longer) => {
    const problem = pose('fan', span(0, 150, 100));
    const [right, hasty] = [run(problem, 120), run(problem, 120, { longer })];
    expect(hasty.misfits.at(-1)).toBeLessThan(3 * right.misfits.at(-1));
  },
);

test('it stops when the misfit has settled, and not before', () => {
  const problem = pose('parallel', span(0, 178, 90), {}, 1e4);
  const { values, misfits } = run(problem, 6000, { weight: 3e-3 });
  expect(misfits.length).toBeLessThan(300);
  expect(rms(values, run(problem, 150, { weight: 3e-3 }).values)).toBeLessThan(0.002);
});

test('one step of eight removes most of a coarse error, since every subset sees it', () => {
  const problem = pose('parallel', span(0, 150, 200));
  const massAfter = (steps) =>
    run(problem, steps, { mostSubsets: 8 }).values.reduce((sum, value) => sum + value);
  // A step that suits the finest detail removes under 0.4.
  expect(massAfter(1) / massAfter(40)).toBeGreaterThan(0.55);
});

test('a longer step on coarse errors does not set the waves between sparse views swinging', () => {
  const fine = { size: [256, 256, 1], voxelMm: [0.75, 0.75, 6] };
  const detector = { columns: 380, columnPitchMm: 0.6, rows: 1, rowPitchMm: 6 };
  const { scan, values } = acquire(
    lopsided,
    scanOf('parallel', span(0, 120, 200), detector, { volume: fine }),
  );
  const { misfits } = run(problemOf(scan, values, 0.02, fine), 280, { mostSubsets: 8, sharpness: 1 });
  const rises = misfits.map((misfit, round) => misfit / Math.min(...misfits.slice(0, round + 1)));
  expect(Math.max(...rises.slice(5))).toBeLessThan(1.1);
});

test.each([
  ['across 0 degrees, and backwards', span(60, -60, 200), [0, 199]],
  ['in any order', [...span(100, 159.5, 100), ...span(40, 99.4, 100)], [99, 100]],
])(
  'every subset of a limited arc takes both its ends, and weighs no direction twice: %s',
  (_, anglesDeg, ends) => {
    const subsets = viewSubsets(pose('fan', anglesDeg).geometry, 8);
    expect(subsets).toHaveLength(8);
    expect(new Set(subsets.flatMap(({ views }) => views)).size).toBe(200);
    for (const { views, widthsDeg } of subsets) {
      expect(views).toEqual(expect.arrayContaining(ends));
      expect(new Set(views).size).toBe(views.length);
      // The arc, and half of the subset's step beyond each end.
      expect(Math.abs(widthsDeg.reduce((sum, widthDeg) => sum + widthDeg) - 124.6)).toBeLessThan(0.5);
    }
  },
);

test.each([
  ['complete', span(0, 220, 200)],
  ['gated', span(0, 119, 280).filter((deg) => deg % 30 >= 8)],
])('the subsets of a %s scan take each view once', (_, anglesDeg) => {
  const subsets = viewSubsets(pose('fan', anglesDeg).geometry, 8);
  expect(subsets).toHaveLength(8);
  expect(subsets.flatMap(({ views }) => views).toSorted((a, b) => a - b)).toEqual([...anglesDeg.keys()]);
});

test('an error is mended sooner when only the voxels that hold it have leeway', () => {
  const whole = run(pose('parallel', span(0, 178, 90)), 100).values;
  const isErased = (at) => Number(Math.hypot(((at >> 1) % 32) - 16, (at >> 6) - 16) < 3);
  const from = whole.map((value, at) => value * (1 - isErased(at)));
  const short = pose('parallel', span(0, 70, 71));
  const [free, led] = [undefined, isErased].map((leewayAt) => run(short, 30, { from, leewayAt }).values);
  expect(led.filter((value, at) => !isErased(at) && Math.abs(value - from[at]) > 1e-4)).toHaveLength(0);
  expect(rms(led, whole)).toBeLessThan(0.5 * rms(free, whole));
});

test.each([
  ['one run of lost frames', (deg) => deg < 70 || deg > 79],
  ['gating', (deg) => deg % 25 > 8],
  ['a coarser half', (deg, view) => deg < 100 || view % 12 === 0],
])('the views beside a narrow gap do not set it swinging: %s', (_, isKept) => {
  const problem = pose('fan', span(0, 200, 600).filter(isKept), { columns: 20 });
  const { misfits } = run(problem, 200, { mostSubsets: 8, sharpness: 0.7 });
  expect(misfits.at(-1)).toBeLessThan(1.5 * Math.min(...misfits));
  expect(misfits.at(-1)).toBeLessThan(0.1 * misfits[0]);
});

test('a masked ray has no say', () => {
  const problem = pose('fan', span(0, 200, 100));
  const mask = problem.sinogram.map((_, at) => Number((at >> 1) % 56 !== 20));
  const spoilt = problem.sinogram.map((lineMm, at) => (mask[at] ? lineMm : 500));
  expect(run({ ...problem, mask, sinogram: spoilt }, 20).values).toEqual(
    run({ ...problem, mask }, 20).values,
  );
});

test('rays with few photons count for less, which lets less noise in', () => {
  const posed = (photons) => pose('parallel', span(0, 178, 90), {}, photons, 0.04);
  const [clean, noisy] = [run(posed(0), 40, { weight: 5e-3 }).values, posed(2e4)];
  const errorWith = (noise) => rms(run({ ...noisy, noise }, 40, { weight: 5e-3 }).values, clean);
  expect(errorWith(noisy.noise)).toBeLessThan(0.9 * errorWith(undefined));
});
