import { DIRECTIONS } from '../../src/geometry/missing-directions';
import { Frame } from '../../src/reconstruct/network/framing';
import { levelsOf } from '../../src/reconstruct/network/levels';
import { problemOf } from '../../src/reconstruct/prepare/problem';
import { reconstruct } from '../../src/reconstruct/reconstruct';
import { bodyPhantom } from '../../src/simulation/phantom';
import { addNoise } from '../../src/simulation/simulate';
import { Random } from '../../src/support/random';
import { mean } from '../../src/support/statistics';
import { acquire, cylinder, lopsided, meanNear, near, run, scanOf, span, valuesNear } from '../support/scans';

const gridOf = (width, voxelMm, slices = 1) => ({
  volume: { size: [width, width, slices], voxelMm: [voxelMm, voxelMm, 3] },
});
const pose = (scan) => problemOf(scan, acquire(lopsided, scan).values, scan.waterPerMm, scan.volume);

test.each([
  [256, 0.75, 0.75, [64, 128, 256]],
  [128, 1.5, 1.5, [64, 128]],
  [128, 2, 2, [128]],
  [80, 2.4, 2.4, [80]],
  [80, 2.4, 4.6, [80]],
  // The detector holds nothing finer than 1.5 mm.
  [256, 0.75, 3, [64, 128]],
])(
  'a grid of %d voxels of %d mm, with a pitch of %d mm, has the levels %j',
  (width, voxelMm, columnPitchMm, widths) => {
    const detector = { columns: Math.ceil(210 / columnPitchMm), columnPitchMm, rows: 1 };
    const levels = levelsOf(pose(scanOf('parallel', span(0, 120, 8), detector, gridOf(width, voxelMm))));
    expect(levels.map(({ geometry }) => geometry.grid.size[0])).toEqual(widths);
  },
);

test('a body far wider than the field gets one level more', () => {
  const voxelsMm = (columns) => {
    const scan = scanOf(
      'parallel',
      span(0, 120, 8),
      { columns, columnPitchMm: 1, rows: 1 },
      gridOf(columns, 1),
    );
    const problem = problemOf(scan, acquire([cylinder(150)], scan).values, scan.waterPerMm, scan.volume);
    return levelsOf(problem).map(({ geometry }) => geometry.grid.voxelMm[0]);
  };
  expect([voxelsMm(320), voxelsMm(160)]).toEqual([
    [2, 1],
    [4, 2, 1],
  ]);
});

test("a cone's coarse level holds the same rays on pixels as large as its voxels", () => {
  const volume = { size: [96, 96, 6], voxelMm: [1.9, 1.9, 1.9] };
  const objects = [{ centreMm: [20, -10, 2], radiiMm: [60, 50, 40], hu: 1000 }];
  const scan = scanOf('cone', span(0, 120, 6), { columns: 107, columnPitchMm: 3, rows: 9 }, { volume });
  const [{ geometry, sinogram }] = levelsOf(problemOf(scan, acquire(objects, scan).values, 0.02, volume));
  const { columnOffsetMm, rowOffsetMm } = geometry.poses[0];
  const gapMm = (acrossMm, upMm) => {
    const offsets = { columnOffsetMm: columnOffsetMm + acrossMm, rowOffsetMm: rowOffsetMm + upMm };
    const binned = { ...scan, detector: { ...geometry.detector, ...offsets } };
    const direct = problemOf(binned, acquire(objects, binned).values, 0.02, volume).sinogram;
    return mean([...direct.map((lineMm, at) => Math.abs(lineMm - sinogram[at]))]);
  };
  expect([geometry.detector.columns, geometry.detector.rows, geometry.grid.voxelMm]).toEqual([
    57,
    5,
    [3.8, 3.8, 3.8],
  ]);
  // The blur leaves a little. A shift of half a pixel leaves more.
  expect(gapMm(0, 0)).toBeLessThan(0.45);
  for (const half of [-0.5, 0.5]) {
    expect(gapMm(half * scan.detector.columnPitchMm, 0)).toBeGreaterThan(gapMm(0, 0));
    expect(gapMm(0, half * scan.detector.rowPitchMm)).toBeGreaterThan(gapMm(0, 0));
  }
});

test.each([10, 60, 100, 150, 200, 250, 280, 330])(
  'an arc about %d degrees lies in one sector of the frame',
  (middleDeg) => {
    for (const halfTurned of [false, true]) {
      const [level] = levelsOf(pose(scanOf('parallel', span(middleDeg - 50, middleDeg + 50, 51))));
      const missing = new Frame(level, 16, halfTurned).missingAt(31.5, 31.5);
      const missingDeg = [...missing.keys()]
        .filter((k) => missing[k])
        .map((k) => ((k + 0.5) * 180) / DIRECTIONS);
      const sectorDeg = Math.min(middleDeg % 90, 90 - (middleDeg % 90));
      expect(Math.abs(2 * missingDeg.length - 78)).toBeLessThanOrEqual(2);
      // The middle beam runs along (sin, cos) of the sector's angle, which is the direction 180 degrees less that.
      expect(Math.abs(mean(missingDeg) - (90 - sectorDeg))).toBeLessThan(1.1);
    }
  },
);

describe('general', () => {
  const general = { model: 'general' };
  const trueHu = (x, y) =>
    lopsided.reduce(
      (hu, { centreMm, radiiMm, ...part }) =>
        hu + part.hu * Number(Math.hypot((x - centreMm[0]) / radiiMm[0], (y - centreMm[1]) / radiiMm[1]) < 1),
      -1000,
    );
  /** In water, away from every edge. */
  function errorsHu(volume, radiusMm = 100) {
    const errors = [];
    const around = [-6, 0, 6];
    near(
      volume,
      [0, 0, 0],
      radiusMm,
      (hu, x, y) => around.every((a) => around.every((b) => trueHu(x + a, y + b) === 0)) && errors.push(hu),
    );
    return { biasHu: Math.abs(mean(errors)), rmsHu: Math.sqrt(mean(errors.map((hu) => hu ** 2))) };
  }
  /** Its pixels are binned by four, which stands for a real pixel's width. */
  const oneRow = { rows: 1, columns: 384, columnPitchMm: 0.84 };
  const circle = span(0, 358, 180);

  test.each([
    ['60 degrees', span(60, 120, 61), oneRow, gridOf(64, 3), 150],
    ['a half fan', circle, { ...oneRow, columns: 216, columnOffsetMm: 68 }, gridOf(64, 3), 15],
    ['gating', span(0, 209, 210).filter((deg) => deg % 20 < 9), oneRow, gridOf(64, 3), 25],
    ['900 views', span(0, 359.6, 900), oneRow, gridOf(64, 3), 15],
    ['two levels', span(20, 170, 100), oneRow, gridOf(110, 1.8), 25],
    [
      'a coarse detector',
      span(20, 190, 100),
      { ...oneRow, columns: 44, columnPitchMm: 7.2 },
      gridOf(128, 1.5),
      25,
    ],
    [
      'oblong voxels',
      span(20, 190, 100),
      oneRow,
      { volume: { size: [64, 40, 1], voxelMm: [3, 4.5, 3] } },
      25,
    ],
  ])('takes %s', async (_, anglesDeg, detector, grid, mostHu) => {
    const { volume } = await run(lopsided, scanOf('fan', anglesDeg, detector, grid), 'network', general);
    expect(errorsHu(volume).rmsHu).toBeLessThan(mostHu);
    expect(meanNear(volume, [45, -20, 0], 6)).toBeGreaterThan(1000 - 4 * mostHu);
    expect(meanNear(volume, [-30, 25, 0], 8)).toBeLessThan(-800 + 4 * mostHu);
  });

  test('a body wider than the field is no worse than by FBP, and its outside still explains the projections', async () => {
    const scan = scanOf('fan', circle, { ...oneRow, columns: 80, columnPitchMm: 2.1 }, gridOf(80, 1.4));
    const [network, fbp] = [
      await run(lopsided, scan, 'network', general),
      await run(lopsided, scan, 'analytic'),
    ];
    expect(network.report).toMatchObject({ truncated: true, flags: [] });
    // Half of what is flagged.
    expect(network.report.fit.relativeResidual).toBeLessThan(0.06);
    expect(errorsHu(network.volume, 50).rmsHu).toBeLessThan(errorsHu(fbp.volume, 50).rmsHu);
  });

  test.each([['network', general], ['tv']])(
    'by %s, a chest wider than the field is not darkened by a haze around it',
    async (...how) => {
      const scan = scanOf('fan', circle, { ...oneRow, columns: 104, columnPitchMm: 3 }, gridOf(110, 1.9));
      const { volume } = await run(bodyPhantom, scan, ...how);
      expect(Math.abs(meanNear(volume, [0, 5, 0], 10) - 40)).toBeLessThan(20);
    },
  );

  test('a complete scan is no worse than by FBP, in error or in bias', async () => {
    const scan = acquire(lopsided, scanOf('fan', circle, oneRow, gridOf(64, 3)));
    addNoise(scan.values, 3e4, new Random(1));
    const { volume, analytic } = await reconstruct(scan, { ...general, withAnalytic: true });
    expect(errorsHu(volume).rmsHu).toBeLessThan(errorsHu(analytic).rmsHu);
    expect(errorsHu(volume).biasHu).toBeLessThan(errorsHu(analytic).biasHu + 2);
  });

  test('is least sure of the edges that run along the missing direction', async () => {
    // The beam runs along y in the middle of the arc, so the disc's left and right are seen.
    const short = await run(
      [cylinder(70)],
      scanOf('parallel', span(-40, 40, 81), { ...oneRow, columns: 256 }, gridOf(64, 3)),
      'network',
      { withUncertainty: true },
    );
    const full = await run(
      [cylinder(70)],
      scanOf('parallel', circle, oneRow, gridOf(64, 3)),
      'network',
      general,
    );
    const { uncertainty } = short;
    expect(uncertainty).toMatchObject({ size: short.volume.size, voxelMm: short.volume.voxelMm });
    expect(meanNear(uncertainty, [0, 70, 0], 6)).toBeGreaterThan(2 * meanNear(uncertainty, [70, 0, 0], 6));
    expect(meanNear(uncertainty, [92, 92, 0], 4)).toBe(0);
    expect(short.report.unsureShare).toBeGreaterThan(full.report.unsureShare);
  });
});

test('bones that are sharper than the grid leave fainter streaks than in TV', async () => {
  const bones = [0, 1, 2, 3, 4, 5].map((rad) => cylinder(5, 1500, 80 * Math.cos(rad), 80 * Math.sin(rad)));
  const scan = scanOf(
    'parallel',
    span(0, 178, 90),
    { columns: 72, columnPitchMm: 4, rows: 1 },
    gridOf(64, 4),
  );
  const streaksHu = async (method) => {
    const { volume } = await run([cylinder(100), ...bones], scan, method);
    return Math.sqrt(mean(valuesNear(volume, [0, 0, 0], 60).map((hu) => hu ** 2)));
  };
  expect(await streaksHu('network')).toBeLessThan(await streaksHu('tv'));
});
