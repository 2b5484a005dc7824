// The finest detail: as much of it as the projections hold, and no more.
import { oversharpness } from '../../src/reconstruct/methods/voxel-means';
import { problemOf } from '../../src/reconstruct/prepare/problem';
import { reconstruct } from '../../src/reconstruct/reconstruct';
import { averageOnto, huOn, refine } from '../../src/simulation/anatomy';
import { drawEllipsoids } from '../../src/simulation/phantom';
import { addNoise, simulateLines } from '../../src/simulation/simulate';
import { Random } from '../../src/support/random';
import { cylinder, lopsided, rms, scanOf, span } from '../support/scans';

const bones = [0, 1, 2, 3, 4, 5].map((rad) => cylinder(4, 1500, 55 * Math.cos(rad), 50 * Math.sin(rad)));
const gridOf = (width, voxelMm) => ({ size: [width, width, 1], voxelMm: [voxelMm, voxelMm, 3] });
const drawnOn = (grid, parts = [...lopsided, ...bones]) => ({ grid, values: drawEllipsoids(parts, grid) });

/** Complete, on pixels of half a voxel. */
const scan = scanOf(
  'parallel',
  span(0, 178, 90),
  { columns: 144, columnPitchMm: 2, rows: 1 },
  { volume: gridOf(48, 4) },
);
const body = drawnOn(gridOf(240, 0.8));
const means = averageOnto(body, scan.volume);

async function errorHu(seen, truth, method, scanned = scan) {
  const values = simulateLines(seen, scanned, scanned.waterPerMm);
  const { volume } = await reconstruct({ scan: scanned, values, quantity: 'lineIntegral' }, { method });
  return rms(huOn(truth, scanned.volume).map((hu, at) => volume.hu[at] - hu));
}

test.each(['tv', 'network'])('%s beats FBP on edges that are far sharper than a voxel', async (method) => {
  expect(await errorHu(body, means, method)).toBeLessThan(await errorHu(body, means, 'analytic'));
});

test.each(['tv', 'network'])('%s keeps the bare edges of a volume that the grid can hold', async (method) => {
  const blocky = drawnOn(scan.volume);
  expect(await errorHu(blocky, blocky, method)).toBeLessThan(8);
});

test('neither a misfit nor noise is taken for sharpness', () => {
  const shareOf = (seen, photons) => {
    const lines = simulateLines(seen, scan, scan.waterPerMm);
    if (photons) addNoise(lines, photons, new Random(1));
    return oversharpness(problemOf(scan, lines, scan.waterPerMm, scan.volume), 10);
  };
  expect([shareOf(body), shareOf(body, 1e5)]).toEqual([1, 1]);
  expect([shareOf(refine(means)), shareOf(refine(means), 1e5)]).toEqual([0, 0]);
  expect(shareOf({ ...means, values: means.values.map(() => 0) })).toBe(0);
});

test('the network brings back a fine texture from complete projections with no noise', async () => {
  const volume = gridOf(100, 1.9);
  const fine = scanOf('fan', span(0, 219, 220), { columns: 140, columnPitchMm: 2.2, rows: 1 }, { volume });
  const random = new Random(1);
  const rough = averageOnto(drawnOn(gridOf(300, 1.9 / 3), lopsided), volume);
  rough.values.forEach((value, at, values) => (values[at] = value * (1 + 0.1 * random.normal())));
  const textured = averageOnto(refine(rough), volume);
  expect(await errorHu(refine(textured), textured, 'network', fine)).toBeLessThan(6.5);
});
