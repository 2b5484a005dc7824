import { reconstruct } from '../../src/reconstruct/reconstruct';
import { byMatrices, eachVector, turned, wobble } from '../support/orbits';
import { acquire, cylinder, meanNear, near, rms, run, scanOf, span } from '../support/scans';

const BEADS = [
  [45, -20, 6],
  [-15, 40, -6],
  [-40, -35, 0],
];
const beads = BEADS.map((centreMm) => ({ centreMm, radiiMm: [9, 9, 9], hu: 1000 }));
const object = [{ centreMm: [0, 0, 0], radiiMm: [80, 72, 60], hu: 1000 }, ...beads];
const volume = { size: [64, 64, 12], voxelMm: [3, 3, 3] };
const circle = (anglesDeg = span(100, -110, 90), detector = {}) =>
  scanOf('cone', anglesDeg, { rows: 28, ...detector }, { volume });

function missMm({ volume }, place) {
  const sums = [0, 0, 0, 0];
  near(volume, place, 14, (hu, ...point) =>
    [...point, 1].forEach((mm, k) => (sums[k] += mm * Math.max(0, hu - 400))),
  );
  return Math.hypot(...place.map((mm, axis) => sums[axis] / sums[3] - mm));
}

function expectInPlace(result) {
  for (const place of BEADS) expect(missMm(result, place)).toBeLessThan(0.7);
  expect(Math.abs(meanNear(result.volume, [10, 0, 0], 14))).toBeLessThan(25);
}

test.each(['cone', 'parallel'])(
  'the matrices of a %s circle, at any scale, give the volume of that circle',
  async (beam) => {
    const scan = scanOf(beam, span(100, -110, 60), { columnOffsetMm: 2, rowOffsetMm: 3 });
    const { values } = acquire(object, scan);
    const { projectionMatrices } = byMatrices(scan);
    const scaled = projectionMatrices.map((rows, k) =>
      rows.map((row) => row.map((value) => value * (k % 2 ? -731 : 1e-3))),
    );
    const { columnPitchMm, rowPitchMm, columns, rows } = scan.detector;
    const described = {
      projectionMatrices: scaled,
      detector: { columnPitchMm, rowPitchMm, columns, rows },
      volume: scan.volume,
    };
    const result = await reconstruct(
      { scan: described, values, quantity: 'lineIntegral' },
      { method: 'analytic' },
    );
    expect(rms(result.volume.hu, (await run(object, scan)).volume.hu)).toBeLessThan(0.5);
  },
);

test.each([
  ['analytic', {}],
  ['tv', { tvIterations: 30 }],
  ['network', {}],
])('%s follows a wobbling C-arm', async (method, options) => {
  const result = await run(object, byMatrices(circle(), wobble), method, options);
  expectInPlace(result);
  expect(result.report.flags).toEqual([]);
});

const negated = (vector) => vector.map((mm) => -mm);
test.each(
  [
    ['mirrored', (view) => ({ ...view, across: negated(view.across) })],
    ['upside down', (view) => ({ ...view, across: negated(view.across), down: negated(view.down) })],
    [
      'on its side',
      (view) => ({ ...view, across: view.down, down: view.across }),
      { shape: 'flat', columns: 28, rows: 88, columnPitchMm: 3, rowPitchMm: 3.6 },
    ],
    ['on an orbit tilted by 12 degrees', (view) => eachVector(view, (vector) => turned(vector, 1, 12))],
    [
      'on an orbit that is not about the origin',
      (view) => ({
        ...view,
        source: view.source.with(0, view.source[0] + 22),
        centre: view.centre.with(0, view.centre[0] + 22),
      }),
    ],
    [
      'at a distance that changes',
      (view, deg) => ({ ...view, centre: view.centre.map((mm) => mm * (1 + deg / 800)) }),
    ],
  ].map(([name, move, detector]) => ({ name, move, detector })),
)('a detector $name puts the object in its place', async ({ move, detector }) => {
  expectInPlace(await run(object, byMatrices(circle(), move, detector)));
});

test('an orbit about the front-to-back axis is reconstructed in its own plane', async () => {
  const scan = byMatrices(circle(span(0, 356, 90), { rows: 72 }), (view) =>
    eachVector(view, (vector) => turned(vector, 0, 90)),
  );
  const result = await run(object, scan);
  expectInPlace(result);
  expect(result.report.assumptions).toEqual([expect.stringMatching(/tilted by 90.0 degrees/)]);
});

test.each([
  ['analytic', 'cone'],
  ['tv', 'cone'],
  ['tv', 'fan'],
])('%s of a %s beam fills a volume off the isocentre', async (method, beam) => {
  const part = { size: [20, 22, 10], voxelMm: [3, 3, 3], offsetMm: [40, -25.3, 5] };
  const scan = scanOf(beam, span(100, -110, 90), { rows: 28 }, { volume: part });
  const result = await run([cylinder(80), ...beads], scan, method, { tvIterations: 20 });
  expect(result.volume.offsetMm).toEqual(part.offsetMm);
  expect(meanNear(result.volume, BEADS[0], 4)).toBeGreaterThan(900);
  expect(missMm(result, BEADS[0])).toBeLessThan(0.7);
});

test.each([
  [
    (all) =>
      all.with(3, [
        [1, 0, 0, 0],
        [2, 0, 0, 0],
        [0, 1, 0, 5],
      ]),
    /projectionMatrices\[3\] is singular/,
  ],
  [(all) => all.with(2, all[2].with(0, negated(all[2][0]))), /projectionMatrices\[2\] is mirrored/],
  [(all) => all.map(() => all[0]), /no rotation/],
  [(all) => all.with(1, all[1].slice(1)), /projectionMatrices/],
])('bad matrices are refused by their cause: %#', async (change, cause) => {
  const scan = byMatrices(circle(span(0, 200, 5)));
  const acquisition = {
    ...acquire([], scan),
    scan: { ...scan, projectionMatrices: change(scan.projectionMatrices) },
  };
  await expect(reconstruct(acquisition, { method: 'analytic' })).rejects.toThrow(cause);
});
