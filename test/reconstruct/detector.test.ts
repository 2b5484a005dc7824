// The faults of a detector and a tube, each against the volume of the same scan without it.
import { correctDetector } from '../../src/reconstruct/corrections/detector';
import { reconstruct } from '../../src/reconstruct/reconstruct';
import { projectEllipsoids } from '../../src/simulation/phantom';
import { Random } from '../../src/support/random';
import { acquire, cylinder, lopsided, meanNear, near, rms, scanOf, span } from '../support/scans';

const [AIR, COLUMNS, ROWS, VIEWS] = [60000, 128, 32, 106];
const AREA = COLUMNS * ROWS;
const scan = scanOf(
  'cone',
  span(100, -110, VIEWS),
  { columns: COLUMNS, rows: ROWS, columnPitchMm: 3, rowPitchMm: 3 },
  {
    sourceToAxisMm: 800,
    sourceToDetectorMm: 1200,
    airIntensity: AIR,
    volume: { size: [96, 96, 12], voxelMm: [2, 2, 4] },
  },
);
const bead = (...centreMm) => ({ centreMm, radiiMm: [7, 7, 7], hu: 1000 });
const PHANTOM = [cylinder(80), bead(45, -20, 8), bead(-15, 40, -8), bead(-40, -35, 0)];
const LINES = projectEllipsoids(PHANTOM, scan);

type Fault = (count: number, at: { view: number; row: number; column: number; pixel: number }) => number;

function counts(fault: Fault = (count) => count, lines = LINES) {
  return lines.map((line, at) => {
    const [view, pixel] = [Math.floor(at / AREA), at % AREA];
    const place = { view, pixel, row: Math.floor(pixel / COLUMNS), column: pixel % COLUMNS };
    return Math.round(Math.min(65535, fault(AIR * Math.exp(-line), place)));
  });
}
const run = (values: Float32Array, more = {}, options = {}) =>
  reconstruct(
    { scan, values, quantity: 'intensity', saturation: 65535, ...more },
    { method: 'analytic', engine: 'cpu', ...options },
  );

let plain;
beforeAll(async () => (plain = await run(counts())));

/** The largest difference from the plain volume, within the water and `heightMm` of the middle plane. */
function gapHu({ volume }, heightMm = Infinity) {
  let largest = 0;
  const gaps = { ...volume, hu: volume.hu.map((hu, at) => hu - plain.volume.hu[at]) };
  near(
    gaps,
    [0, 0],
    72,
    (gap, _x, _y, z) => Math.abs(z) < heightMm && (largest = Math.max(largest, Math.abs(gap))),
  );
  return largest;
}
const names = ({ report }) => report.corrections.map(({ name }) => name);

test('a faultless scan, with or without noise, is left as it is', async () => {
  expect(plain.report).toMatchObject({ corrections: [], flags: [], calibrated: true });
  const random = new Random(1);
  expect(names(await run(counts((count) => random.poisson(count))))).toEqual([]);
});

test.each(['parallel', 'fan', 'cone'])(
  'so is a symmetric object round the whole circle, in a %s beam',
  async (beam) => {
    const { report } = await reconstruct(acquire(lopsided, scanOf(beam, span(0, 357, 120))), {
      method: 'analytic',
    });
    expect(report.corrections).toEqual([]);
  },
);

describe('the mask', () => {
  const flatField = new Float32Array(AREA).fill(AIR);
  const fromMiddle = ({ row, column }) => Math.hypot(column - 63.5, 2 * (row - 15.5));

  test.each<[string, Fault, number, object?]>([
    ['a dead pixel', (count, { pixel }) => (pixel === 24 * COLUMNS + 50 ? 0 : count), 2],
    [
      'a dead pixel that a sharp bead passes',
      (count, { pixel }) => (pixel === 16 * COLUMNS + 50 ? 0 : count),
      25,
    ],
    ['a dead pixel on the axis', (count, { pixel }) => (pixel === 24 * COLUMNS + 64 ? 0 : count), 2],
    ['a hot pixel', (count, { pixel }) => (pixel === 24 * COLUMNS + 50 ? 65535 : count), 2],
    ['a stuck pixel', (count, { pixel }) => (pixel === 24 * COLUMNS + 75 ? 9000 : count), 2],
    ['a dead column', (count, { column }) => (column === 55 ? 0 : count), 40],
    ['a dead row', (count, { row }) => (row === 25 ? 0 : count), 10],
    [
      'a pixel whose flat field is its dark field',
      (count) => count,
      2,
      { flatField: flatField.with(24 * COLUMNS + 50, 0) },
    ],
    ['columns of zeros at the sides', (count, { column }) => (column < 8 || column >= 120 ? 0 : count), 2],
    [
      'jaws that no tag states',
      (count, { column }) => (column < 9 || column >= 119 ? count / 100 : count),
      2,
    ],
    ['a black, round shutter', (count, at) => (fromMiddle(at) > 58 ? 0 : count), 2],
  ])('fills %s', async (_, fault, limitHu, more = {}) => {
    const result = await run(counts(fault), more);
    expect(gapHu(result)).toBeLessThan(limitHu);
    expect([names(result), result.report.flags]).toEqual([['mask'], []]);
  });

  test('takes a dead pixel behind a wide patient for no blade', async () => {
    const wide = projectEllipsoids([cylinder(170)], scan);
    const values = counts((count, { pixel }) => (pixel === 5 * COLUMNS + 30 ? 0 : count), wide);
    const { report } = await run(values);
    expect(report.corrections[0].message).toMatch(/filled in: 1\./);
  });

  test('can be turned off', async () => {
    const dead = counts((count, { pixel }) => (pixel === 16 * COLUMNS + 50 ? 0 : count));
    expect(gapHu(await run(dead, {}, { skipCorrections: ['mask', 'rings'] }))).toBeGreaterThan(1000);
  });

  test('leaves out a blank frame, and names it', async () => {
    const { volume, report } = await run(counts((count, { view }) => (view === 50 ? 0 : count)));
    expect(report).toMatchObject({ views: VIEWS - 1, flags: [] });
    expect(report.corrections[0].message).toMatch(/left out.*: 50\./);
    expect(Math.abs(meanNear(volume, [10, 0], 15))).toBeLessThan(2);
  });

  test('gives a filled pixel no weight in an iteration', async () => {
    const values = counts((count, { column }) => (column === 55 ? 0 : count));
    const { eachView } = await correctDetector({ scan, values, quantity: 'intensity' });
    await eachView((_, __, unmeasured) => expect([unmeasured[55], unmeasured[56]]).toEqual([1, 0]));
  });

  test('carries thin parts on where the counts clip, and says that they are guessed', async () => {
    const { volume, report } = await run(
      counts((count) => 4 * count),
      { scan: { ...scan, airIntensity: 4 * AIR } },
    );
    expect(Math.abs(meanNear(volume, [10, 0], 15))).toBeLessThan(15);
    expect(report.flags).toMatchObject([
      { code: 'insufficient-data', message: expect.stringMatching(/saturated/) },
    ]);
  });
});

describe('exposure', () => {
  const current = (view: number) => 70 + 30 * Math.sin(view / 9);

  test.each<[string, object]>([
    ['the tags', { exposures: scan.anglesDeg.map((_, view) => current(view)) }],
    [
      'relativeExposure',
      { scan: { ...scan, relativeExposure: scan.anglesDeg.map((_, view) => current(view) / 100) } },
    ],
    ['the air beside the object', {}],
  ])('follows %s', async (_, more) => {
    const result = await run(
      counts((count, { view }) => (count * current(view)) / 100),
      more,
    );
    expect([names(result), gapHu(result) < 2]).toEqual([['exposure'], true]);
  });

  test('finds jitter in a noisy scan with no air in view', async () => {
    const [random, wide] = [new Random(2), projectEllipsoids([cylinder(135), ...PHANTOM.slice(1)], scan)];
    const outputs = scan.anglesDeg.map(() => 1 + 0.02 * random.normal());
    const values = counts((count, { view }) => random.poisson(count * outputs[view]), wide);
    const errors = [];
    await (
      await correctDetector({ scan, values, quantity: 'intensity' })
    ).eachView((lines, view) =>
      errors.push(lines.reduce((sum, line, pixel) => sum + line - wide[view * AREA + pixel], 0) / AREA),
    );
    expect(rms(errors)).toBeLessThan(0.013);
  });

  test('mends a flat field of twice the exposure, or names it', async () => {
    const [random, flatField] = [new Random(3), new Float32Array(AREA).fill(AIR)];
    const result = await run(
      counts((count) => random.poisson(count / 2)),
      { flatField },
    );
    expect([Math.abs(meanNear(result.volume, [10, 0], 30)) < 3, result.report.truncated]).toEqual([
      true,
      false,
    ]);
    // With no noise, level air cannot be told from a detector that clips.
    await expect(
      run(
        counts((count) => count / 2),
        { flatField },
      ),
    ).rejects.toThrow(/more exposure/);
  });
});

describe('rings', () => {
  const random = new Random(4);
  const gains = Array.from({ length: AREA }, () => 1 + 0.005 * random.normal());
  const drifted: Fault = (count, { pixel }) => count * gains[pixel];

  test('from drifted gains shrink to under half', async () => {
    const [kept, removed] = [
      await run(counts(drifted), {}, { skipCorrections: ['rings'] }),
      await run(counts(drifted)),
    ];
    expect(names(removed)).toEqual(['rings']);
    expect(rms(removed.volume.hu, plain.volume.hu)).toBeLessThan(0.5 * rms(kept.volume.hu, plain.volume.hu));
  });

  test.each([
    ['a thin tube', [cylinder(42, 500), cylinder(38, -500)], [40, 0]],
    ['a rod', [cylinder(3, 500)], [0, 0]],
  ])('%s round the axis is real, and stays', async (_, parts, point) => {
    const lines = projectEllipsoids([...PHANTOM, ...parts], scan);
    const [clean, mended] = [await run(counts(undefined, lines)), await run(counts(drifted, lines))];
    const contrastHu = meanNear(clean.volume, point, 1.5);
    expect(contrastHu).toBeGreaterThan(300);
    expect(meanNear(mended.volume, point, 1.5) / contrastHu).toBeCloseTo(1, 1);
  });
});

test('lag is returned to the frames that it came from', async () => {
  const [share, ratePerFrame, held] = [0.1, 0.2, new Float64Array(AREA)];
  const values = counts((count, { pixel }) => {
    const released = (1 - Math.exp(-ratePerFrame)) * held[pixel];
    held[pixel] += share * count - released;
    return (1 - share) * count + released;
  });
  const result = await run(values, { lag: [{ share, ratePerFrame }] });
  expect([names(result), gapHu(result) < 2]).toEqual([['lag'], true]);
  expect(gapHu(await run(values))).toBeGreaterThan(10);
});

test.each<[string, () => Float32Array, object, RegExp]>([
  ['inverted counts', () => counts((count) => 65535 - count), {}, /inverted/],
  ['transmissions', () => LINES.map((line) => Math.exp(-line)), { quantity: 'lineIntegral' }, /quantity/],
  ['a scan that is all blank', () => counts(() => 0), {}, /beam was on/],
])('%s are refused by name', (_, values, more, message) =>
  expect(run(values(), more)).rejects.toThrow(message),
);
