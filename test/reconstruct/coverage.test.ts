import { summarise, summaryRows } from '../../src/reconstruct/report/summary';
import { byMatrices, wobble } from '../support/orbits';
import { cylinder, rms, run, scanOf, span, valuesNear } from '../support/scans';

const steps = (first, end, step) =>
  Array.from({ length: Math.ceil((end - first) / step) }, (_, k) => first + k * step);
const without = (anglesDeg, from, to) => anglesDeg.filter((deg) => deg <= from || deg >= to);
const volume = { size: [64, 64, 1], voxelMm: [3, 3, 3] };
const fullFan = (anglesDeg, beam = 'fan', detector = {}) =>
  scanOf(beam, anglesDeg, { rows: 1, ...detector }, { volume });
const halfFan = (anglesDeg, side = 1) =>
  fullFan(anglesDeg, 'fan', { columns: 52, columnOffsetMm: 62 * side });
const water = [cylinder(80, 1000, 3, -2)];
const inside = ({ volume }, radiusMm = 72) => valuesNear(volume, [3, -2], radiusMm);
const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
const codes = ({ report }) => report.flags.map(({ code }) => code);
const CIRCLE = steps(0, 360, 1.5);

test.each([
  ['a half fan with 12 degrees of frames lost', halfFan(without(CIRCLE, 100, 113)), 25],
  ['the same, set to the other side', halfFan(without(CIRCLE, 100, 113), -1), 25],
  [
    'a detector a little off centre, which the object overhangs',
    fullFan(CIRCLE, 'fan', { columns: 68, columnOffsetMm: 11 }),
    10,
  ],
  [
    'a full fan with 20 degrees lost, which the opposite views make up for',
    fullFan(without(CIRCLE, 100, 120)),
    8,
  ],
  ['200 degrees, gated 8 on and 12 off', fullFan(steps(0, 209, 1).filter((deg) => deg % 20 <= 8)), 25],
  ['a slow start and stop', fullFan(span(0, Math.PI, 200).map((rad) => 105 - 105 * Math.cos(rad))), 8],
  [
    'opposite arcs that complete each other',
    fullFan([...steps(0, 100, 1), ...steps(270, 365, 1)], 'parallel'),
    8,
  ],
])('FBP gives water for %s', async (_, scan, mostHu) => {
  const result = await run(water, scan);
  expect(Math.abs(mean(inside(result)))).toBeLessThan(5);
  expect(rms(inside(result))).toBeLessThan(mostHu);
  expect(codes(result)).toEqual([]);
});

test('FBP gives water for five views half a degree apart every 20 degrees, and is flagged for its streaks', async () => {
  const result = await run(water, fullFan(steps(0, 360, 20).flatMap((deg) => steps(deg, deg + 2.5, 0.5))));
  expect(Math.abs(mean(inside(result)))).toBeLessThan(5);
  expect(codes(result)).toEqual(['insufficient-data']);
});

test.each(['analytic', 'tv'])(
  '%s of a half fan over 200 degrees shows all that was seen, and says what was not',
  async (method) => {
    const result = await run(water, halfFan(steps(0, 201, 1)), method, { tvIterations: 60 });
    expect(inside(result).filter((hu) => hu < -500).length / inside(result).length).toBeLessThan(0.02);
    expect(result.report.missingArcDeg).toBe(159);
    expect(codes(result)).toEqual(['insufficient-data']);
  },
);

test.each([
  ['a hole from 60 to 90 degrees', fullFan(without(steps(0, 211, 1), 60, 90)), 29, 75],
  ['opposite arcs', fullFan([...steps(0, 111, 1), ...steps(180, 291, 1)], 'parallel'), 69, 145],
  ['a hole that the opposite views make up for', fullFan(without(CIRCLE, 60, 90)), 0, undefined],
])('the report gives what is missing with %s', async (_, scan, arcDeg, directionDeg) => {
  const { report } = await run(water, scan);
  expect([report.missingArcDeg, report.missingDirectionDeg]).toEqual([arcDeg, directionDeg]);
});

test.each([
  ['analytic', fullFan(steps(0, 121, 1)), /degrees of the arc are missing/],
  ['analytic', fullFan(steps(0, 360, 45)), /45 degrees apart/],
  ['analytic', fullFan(CIRCLE, 'fan', { columns: 30, columnOffsetMm: 70 }), /no ray passes through the axis/],
  ['tv', fullFan(steps(0, 51, 1)), /100% of the object was seen over less than/],
  ['tv', halfFan(steps(0, 121, 1)), /of the object was seen over less than/],
  ['tv', fullFan(steps(0, 121, 1)), undefined],
  ['tv', halfFan(steps(0, 271, 1.5)), undefined],
])('%s is flagged when it cannot give true values: %#', async (method, scan, cause) => {
  const { report } = await run(water, scan, method, { tvIterations: 5 });
  const messages = report.flags
    .filter(({ code }) => code === 'insufficient-data')
    .map(({ message }) => message);
  expect(messages).toEqual(cause ? [expect.stringMatching(cause)] : []);
});

test('angles in radians are refused', async () => {
  await expect(run(water, fullFan(span(-Math.PI, Math.PI, 90)))).rejects.toThrow(/radians/);
});

test.each([5e-324, 1e-30])('water of %d per mm is refused', (waterPerMm) =>
  expect(run(water, { ...fullFan(span(0, 358, 90)), waterPerMm })).rejects.toThrow(/waterPerMm/),
);

test('a summary names the half fan, its field, its hole and its wobble', () => {
  const scan = scanOf('cone', without(CIRCLE, 99, 114), { columns: 52, columnOffsetMm: 62 });
  expect(Object.fromEntries(summaryRows(summarise(scan)))).toMatchObject({
    field: expect.stringMatching(/^204 mm across, by a half fan/),
    holes: 'no views from 99 to 114 degrees',
    wobble: expect.stringMatching(/^none/),
    analytic: expect.stringMatching(/^about 0.\d GB and \d s$/),
  });
  expect(summarise(byMatrices(scan, wobble)).wobbleMm.detector).toBeGreaterThan(5);
});
