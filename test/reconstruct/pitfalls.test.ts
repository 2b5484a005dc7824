// Faults that other reconstruction software has had.
import { coverageOf } from '../../src/geometry/coverage';
import { gantryOf } from '../../src/geometry/orbit';
import { reconstruct } from '../../src/reconstruct/reconstruct';
import { acquire, cylinder, meanNear, rms, run, scanOf, span, valuesNear } from '../support/scans';

const water = [cylinder(80)];
const centreOf = async (scan, objects = water) => meanNear((await run(objects, scan)).volume, [0, 0], 20);

test.each(['parallel', 'fan', 'cone'])(
  'a %s beam gives finite values and no jump at 180 degrees',
  async (beam) => {
    const means = [];
    for (const arcDeg of [60, 150, 179, 180, 181]) {
      const { volume } = await run(water, scanOf(beam, span(0, arcDeg, arcDeg + 1)));
      expect(volume.hu.every(Number.isFinite)).toBe(true);
      means.push(meanNear(volume, [0, 0], 60));
    }
    expect(means[0]).toBeLessThan(means[1]);
    expect(Math.abs(means[3] - means[2])).toBeLessThan(6);
    expect(Math.abs(means[4] - means[3])).toBeLessThan(6);
  },
);

test('24 views round the circle with jitter are a full scan', async () => {
  const scan = scanOf(
    'fan',
    span(0, 345, 24).map((angle, k) => angle + 0.01 * Math.sin(7 * k)),
  );
  const { volume, report } = await run(water, scan);
  expect(report).toMatchObject({ arcDeg: 360, missingArcDeg: 0 });
  expect(Math.abs(meanNear(volume, [0, 0], 20))).toBeLessThan(5);
});

test('the missing wedge is not credited to the end views', async () => {
  for (const widthDeg of coverageOf(gantryOf(scanOf('parallel', span(10, 129, 120)))).viewWidthsDeg)
    expect(widthDeg).toBeCloseTo(1);
  // Two thirds of the directions give two thirds of the attenuation.
  expect(await centreOf(scanOf('parallel', span(10, 129, 120)))).toBeCloseTo(-333, -1);
});

test('a hole in the arc is not credited to its neighbours either', () => {
  const { viewWidthsDeg, stretches, arcDeg } = coverageOf(
    gantryOf(scanOf('parallel', [...span(0, 49, 50), ...span(90, 139, 50)])),
  );
  expect([Math.max(...viewWidthsDeg), stretches.length, arcDeg].map(Math.round)).toEqual([1, 2, 139]);
});

test('a short scan with a quarter-pixel offset gets no half-fan weights', async () => {
  const { volume } = await run(water, scanOf('cone', span(0, 205, 140), { columnOffsetMm: 0.9 }));
  expect(Math.abs(meanNear(volume, [-45, 0], 20) - meanNear(volume, [45, 0], 20))).toBeLessThan(2);
});

test.each([
  [64, 0],
  [65, 0],
  [64, 2.5],
  [65, -2.5],
])('a disc on %i columns with an offset of %d has no centre artefact', async (columns, offset) => {
  const scan = scanOf('parallel', span(0, 179, 180), {
    columns,
    columnPitchMm: 3,
    columnOffsetMm: 3 * offset,
  });
  expect(rms(valuesNear((await run(water, scan)).volume, [0, 0], 12))).toBeLessThan(4);
});

test.each([
  [2, 900, 120],
  [4, 900, 120],
  [4, 1800, 120],
  [4, 900, 360],
])(
  'water is 0 HU at %i mm voxels, a detector at %i mm and %i views',
  async (voxelMm, sourceToDetectorMm, views) => {
    const rest = { sourceToDetectorMm, volume: { size: [40, 40, 2], voxelMm: [voxelMm, voxelMm, voxelMm] } };
    const scan = scanOf('cone', span(0, 360, views + 1), { columnPitchMm: sourceToDetectorMm / 250 }, rest);
    expect(Math.abs(await centreOf(scan))).toBeLessThan(4);
  },
);

test("water's attenuation given per cm is flagged", async () => {
  const acquisition = acquire(water, scanOf('fan', span(0, 357, 120)));
  const flagsFor = async (waterPerMm) =>
    (await reconstruct({ ...acquisition, scan: { ...acquisition.scan, waterPerMm } }, { method: 'analytic' }))
      .report.flags;
  expect(await flagsFor(0.2)).toEqual([
    { code: 'implausible-values', message: expect.stringMatching(/per cm/) },
  ]);
  expect(await flagsFor(0.0002)).toEqual([
    { code: 'implausible-values', message: expect.stringMatching(/32767/) },
  ]);
});

test('a zero count, a negative count and a count above air stay finite and are counted', async () => {
  const { scan, values } = acquire(water, scanOf('fan', span(0, 357, 120), {}, { airIntensity: 60000 }));
  const counts = values.map((line) => 60000 * Math.exp(-line));
  counts.set([0, -5, 61000], 40);
  const { volume, report } = await reconstruct(
    { scan, values: counts, quantity: 'intensity' },
    { method: 'analytic' },
  );
  expect(volume.hu.every(Number.isFinite)).toBe(true);
  expect(report.samples).toEqual({ nonPositive: 2, aboveAir: 1 });
});

test.each(['analytic', 'tv', 'network'])(
  '%s shows no bright rim on a cylinder wider than the field',
  async (method) => {
    const { volume, report } = await run([cylinder(1.3 * 104)], scanOf('fan', span(0, 357, 120)), method);
    expect(report.truncated).toBe(true);
    expect(Math.abs(meanNear(volume, [0, 0], 20))).toBeLessThan(30);
    expect(Math.abs(meanNear(volume, [68, 68], 5))).toBeLessThan(70);
    expect(volume.hu[0]).toBe(-1000);
  },
);
