import { estimateOffset } from '../../src/calibration/offset';
import { addNoise } from '../../src/simulation/simulate';
import { Random } from '../../src/support/random';
import { acquire, lopsided, scanOf, span } from '../support/scans';

test.each([
  ['a full circle', 'cone', span(0, 358, 180), 7.3, 'opposite-rays', 0.3],
  ['a half fan', 'cone', span(0, 358, 180), -110, 'opposite-rays', 0.3],
  ['a short scan', 'fan', span(200, -10, 140), -4, 'opposite-rays', 0.3],
  ['half a turn', 'parallel', span(0, 179, 180), 5, 'fit', 0.3],
  ['a limited arc', 'fan', span(0, 140, 100), 9, 'fit', 0.6],
])("finds the detector's offset in %s", async (_, beam, anglesDeg, columnOffsetMm, by, withinMm) => {
  const { scan, ...rest } = acquire(lopsided, scanOf(beam, anglesDeg, { columnOffsetMm }));
  addNoise(rest.values, 1e5, new Random(1));
  const found = await estimateOffset({
    ...rest,
    scan: { ...scan, detector: { ...scan.detector, columnOffsetMm: 1 } },
  });
  expect(found.by).toBe(by);
  expect(Math.abs(found.columnOffsetMm - columnOffsetMm)).toBeLessThan(withinMm);
  expect(found.changeMm).toBeCloseTo(found.columnOffsetMm - 1);
});
