import { checkGeometry } from '../../src/reconstruct/report/geometry-check';
import { MiddlePlane } from '../../src/reconstruct/report/middle-plane';
import { problemOf } from '../../src/reconstruct/prepare/problem';
import { bodyPhantom, WATER_PER_MM } from '../../src/simulation/phantom';
import { acquire, lopsided, run, scanOf, span } from '../support/scans';

const volume = { size: [96, 96, 1], voxelMm: [3.6, 3.6, 3] };
const PITCH_MM = 4.5;
// Unevenly spaced, so that the reversed scan does not have the same angles.
const anglesDeg = span(0, 1, 90).map((share) => 20 + 100 * share + 50 * share ** 2);
const scan = scanOf('fan', anglesDeg, { columns: 140, columnPitchMm: PITCH_MM, rows: 1 }, { volume });
const { values } = acquire(bodyPhantom, scan);
const planeOf = (change) => new MiddlePlane(problemOf({ ...scan, ...change }, values, WATER_PER_MM, volume));

test.each([
  [3, 0],
  [0, 1],
  [-3, 2],
])('with an offset that is %i pixels out, trial %i alone fits', (pixels, best) => {
  const detector = { ...scan.detector, columnOffsetMm: pixels * PITCH_MM };
  const fits = planeOf({ detector }).fitsByOffset();
  expect(fits.map(({ unexplained }) => unexplained < 2 * fits[best].unexplained)).toEqual(
    [0, 1, 2].map((trial) => trial === best),
  );
});

test.each([-1.5, 12])('an offset that is %f pixels out fits once it is shifted back', (pixels) => {
  const plane = planeOf({ detector: { ...scan.detector, columnOffsetMm: pixels * PITCH_MM } });
  expect(plane.fitShifted(-pixels).unexplained).toBeCloseTo(planeOf({}).fitsByOffset()[1].unexplained, 5);
});

test('reversing a reversed scan gives the fit of the right one', () => {
  const right = planeOf({}).fitsByOffset()[1];
  const again = planeOf({ anglesDeg: anglesDeg.map((angleDeg) => 190 - angleDeg) }).fitReversed();
  expect(again.unexplained / right.unexplained).toBeCloseTo(1, 1);
});

test.each([2, 4, 7])('a detector of only %i columns has a fit', async (columns) => {
  const narrow = scanOf(
    'fan',
    span(0, 150, 60),
    { columns, columnPitchMm: 600 / columns, rows: 1 },
    { volume },
  );
  expect((await run(bodyPhantom, narrow)).report.fit.relativeResidual).toBeLessThan(1);
});

test('a result that does not fit is flagged, though the scan itself is sound', () => {
  const { scan, values } = acquire(lopsided, scanOf('fan', span(0, 200, 60)));
  const problem = problemOf(scan, values, scan.waterPerMm, scan.volume);
  const flagsWith = (unexplained) =>
    checkGeometry(problem, { relativeResidual: unexplained, relativeNoise: 0, unexplained }).flags;
  expect(flagsWith(0.02)).toEqual([]);
  expect(flagsWith(1.5)).toEqual([
    { code: 'poor-fit', message: expect.stringMatching(/^150.0% .* the result does not fit/) },
  ]);
});
