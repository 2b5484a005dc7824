import { reconstruct } from '../../src/reconstruct/reconstruct';
import { Random } from '../../src/support/random';
import { bodyPhantom } from '../../src/simulation/phantom';
import { addNoise } from '../../src/simulation/simulate';
import { acquire, lopsided, meanNear, rms, run, scanOf, span } from '../support/scans';

const ANALYTIC = { method: 'analytic' };
const SHORT_ARC = {
  code: 'insufficient-data',
  message: expect.stringMatching(/degrees of the arc are missing/),
};

describe.each([
  ['fan', 90],
  ['cone', 150],
])('the fit of a noisy %s scan over %i degrees', (beam, arcDeg) => {
  const volume = { size: [128, 128, 2], voxelMm: [2.6, 2.6, 2.6] };
  const scan = scanOf(
    beam,
    span(20, 20 + arcDeg, 90),
    { columns: 160, columnPitchMm: 3.6, rows: 2 },
    { volume },
  );
  const acquisition = acquire(bodyPhantom, scan);
  addNoise(acquisition.values, 2e5, new Random(1));
  const reportFor = async (change, method = 'analytic') =>
    (await reconstruct({ ...acquisition, scan: { ...scan, ...change } }, { method })).report;
  const poorFit = (cause, method = 'analytic') => [
    { code: 'poor-fit', message: expect.stringMatching(cause) },
    ...(method === 'analytic' ? [SHORT_ARC] : []),
  ];

  test('is good for the right geometry', async () => {
    const { flags, fit } = await reportFor({}, 'network');
    expect(flags).toEqual([]);
    expect(fit.relativeResidual).toBeLessThan(0.02);
  });

  test('is flagged for the wrong rotation sense', async () => {
    expect((await reportFor({ anglesDeg: scan.anglesDeg.map((angle) => -angle) })).flags).toEqual(
      poorFit(/reversed/),
    );
  });

  test.each(['network', 'tv'])(
    'is flagged after %s too, whose own fit can spare the search',
    async (method) => {
      const { flags } = await reportFor({ anglesDeg: scan.anglesDeg.toReversed() }, method);
      expect(flags).toEqual(poorFit(/reversed/, method));
    },
  );

  test.each([
    [5, /smaller detector.columnOffsetMm/],
    [-5, /larger detector.columnOffsetMm/],
  ])('is flagged for an offset of %i pixels', async (pixels, cause) => {
    expect((await reportFor({ detector: { ...scan.detector, columnOffsetMm: 3.6 * pixels } })).flags).toEqual(
      poorFit(cause),
    );
  });
});

test.each([
  [64, 20, 110],
  [64, 20, 155],
  [72, 80, 230],
])(
  'a correct scan that is truncated to %i columns is not flagged for its fit: %i to %i degrees',
  async (columns, first, last) => {
    const volume = { size: [64, 64, 1], voxelMm: [5, 5, 3] };
    const scan = scanOf('fan', span(first, last, 80), { columns, columnPitchMm: 5, rows: 1 }, { volume });
    expect((await run(bodyPhantom, scan)).report).toMatchObject({ truncated: true, flags: [SHORT_ARC] });
  },
);

test.each([
  ['parallel', 100, 150],
  ['parallel', 76, 120],
  ['fan', 128, 120],
])(
  'an offset that only promises a better fit is not flagged for it: %s, %i columns, from %i degrees',
  async (beam, columns, first) => {
    const volume = { size: [64, 64, 1], voxelMm: [5, 5, 3] };
    const detector = { columns, columnPitchMm: 3, rows: 1 };
    const scan = scanOf(beam, span(first, first + 90, 80), detector, { volume });
    expect((await run(bodyPhantom, scan)).report.flags).toEqual([SHORT_ARC]);
  },
);

test('the noise in the report is the noise in the projections', async () => {
  const clean = acquire(lopsided, scanOf('parallel', span(0, 179, 180)));
  const values = clean.values.slice();
  addNoise(values, 1e4, new Random(1));
  const { fit } = (await reconstruct({ ...clean, values }, ANALYTIC)).report;
  expect(fit.relativeNoise / (rms(values, clean.values) / rms(values))).toBeCloseTo(1, 0.6);
});

test('the report gives the missing arc and its direction', async () => {
  const { report } = await run(lopsided, scanOf('parallel', span(149, 30, 120)));
  expect(report).toMatchObject({
    arcDeg: 119,
    missingArcDeg: 60,
    missingDirectionDeg: 179.5,
    truncated: false,
  });
  expect(report).toMatchObject({ calibrated: true, assumptions: [], views: 120 });
});

describe('counts', () => {
  const { scan, values } = acquire(lopsided, scanOf('fan', span(0, 357, 120)));
  const pixels = scan.detector.rows * scan.detector.columns;

  test('with no air or water given are reconstructed, and marked as not calibrated', async () => {
    const counts = values.map((line) => 41000 * Math.exp(-line));
    const acquisition = { scan: { ...scan, waterPerMm: undefined }, values: counts, quantity: 'intensity' };
    const { volume, report } = await reconstruct(acquisition, ANALYTIC);
    expect(report.calibrated).toBe(false);
    expect(report.assumptions).toEqual([
      expect.stringMatching(/airIntensity.*41000/),
      expect.stringMatching(/waterPerMm/),
    ]);
    expect(Math.abs(meanNear(volume, [0, -30], 10))).toBeLessThan(10);
  });

  test('are corrected by flat and dark fields', async () => {
    const darkField = Float32Array.from({ length: pixels }, (_, pixel) => 300 + (pixel % 7) * 20);
    const flatField = darkField.map((dark, pixel) => dark + 30000 + (pixel % 5) * 4000);
    const counts = values.map((line, at) => {
      const [dark, flat] = [darkField[at % pixels], flatField[at % pixels]];
      return dark + (flat - dark) * Math.exp(-line);
    });
    const corrected = await reconstruct(
      { scan, values: counts, quantity: 'intensity', flatField, darkField },
      ANALYTIC,
    );
    expect(corrected.report.calibrated).toBe(true);
    expect(rms(corrected.volume.hu, (await run(lopsided, scan)).volume.hu)).toBeLessThan(0.1);
  });
});

describe('refusals name their cause', () => {
  const good = acquire(lopsided, scanOf('fan', span(0, 357, 60)));
  const withValue = (value) => ({ values: good.values.with(88 * 4 * 3 + 88 + 5, value) });
  const withScan = (change) => ({ scan: { ...good.scan, ...change } });
  const withDetector = (change) => withScan({ detector: { ...good.scan.detector, ...change } });
  test.each([
    [withValue(NaN), /not finite.*view 3, row 1, column 5/],
    [withValue(41000), /if these are counts/],
    [{ values: good.values.subarray(1) }, /not 60 views/],
    [withScan({ volume: { size: [64, 64, 4], voxelMm: [30, 30, 3] } }), /reaches the source/],
    [withScan({ volume: { voxelMm: [0.01, 0.01, 0.01] } }), /limit/],
    [withDetector({ rowOffsetMm: 90 }), /no detector row sees/],
    [
      withScan({ anglesDeg: span(0, 100, 60), detector: { ...good.scan.detector, columnOffsetMm: 200 } }),
      /axis off the detector/,
    ],
  ])('case %#', async (change, cause) => {
    await expect(reconstruct({ ...good, ...change }, ANALYTIC)).rejects.toThrow(cause);
  });
});

test.each(['analytic', 'tv', 'network'])('%s gives air for a scan of nothing', async (method) => {
  const { volume, report } = await run([], scanOf('cone', span(0, 150, 60)), method);
  expect(Math.abs(meanNear(volume, [0, 0], 50) + 1000)).toBeLessThan(10);
  expect(Object.values(report.fit).every(Number.isFinite)).toBe(true);
});
