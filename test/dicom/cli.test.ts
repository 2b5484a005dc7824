import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { readCtFolder } from '../../src/dicom/ct-reader';
import { writeXaRun } from '../../src/dicom/projection-writers';
import { parseScan } from '../../src/geometry/scan';
import { readNpy } from '../../src/io/npy';
import { projectEllipsoids } from '../../src/simulation/phantom';
import { range, saveBytes, saveFile, xaRun } from '../support/dicom-files';
import { scratch } from '../support/scratch';
import { CONE_SCAN } from '../support/dicom-samples';

function shortarc(...args: string[]) {
  return spawnSync(process.execPath, [join(__dirname, '../../dist/cli/main.js'), ...args], {
    encoding: 'utf8',
  });
}

const run = join(scratch(), 'run.dcm');
const volume = { size: [20, 16, 6], voxelMm: [4, 4, 4] };
const calibration = saveBytes(JSON.stringify({ airIntensity: 60000, waterPerMm: 0.02, volume }));
const reconstruct = (input: string, out: string, ...more: string[]) =>
  shortarc('reconstruct', input, '--method', 'analytic', '--engine', 'cpu', '--out', out, ...more);

beforeAll(async () => {
  const detector = { columns: 32, rows: 12, columnPitchMm: 5, rowPitchMm: 5 };
  const scan = parseScan({ ...CONE_SCAN, anglesDeg: range(60).map((k) => 6 * k), detector });
  await writeXaRun(
    run,
    scan,
    projectEllipsoids([{ centreMm: [18, -10, 2], radiiMm: [5, 5, 5], hu: 2000 }], scan),
  );
});

describe('shortarc reconstruct', () => {
  test('--uncertainty writes the expected error on the same grid, or is refused before any work', async () => {
    const wide = saveBytes(
      JSON.stringify({
        airIntensity: 60000,
        waterPerMm: 0.02,
        volume: { size: [32, 32, 2], voxelMm: [3, 3, 3] },
      }),
    );
    const [out, sigma] = [join(scratch(), 'volume.npy'), join(scratch(), 'sigma.npy')];
    const attempt = (...more: string[]) =>
      shortarc('reconstruct', run, '--scan', wide, '--out', out, '--uncertainty', ...more);
    expect(attempt(sigma, '--method', 'tv').stderr).toMatch(/--uncertainty needs the network/);
    expect(attempt(out).stderr).toMatch(/--uncertainty is also --out/);
    expect(attempt(scratch()).stderr).toMatch(/--uncertainty must be a file/);
    expect(readdirSync(join(out, '..'))).toEqual([]);

    expect(JSON.parse(attempt(sigma, '--json').stdout)).toMatchObject({ unsureShare: expect.any(Number) });
    const { shape, values } = await readNpy(sigma);
    expect(shape).toEqual([2, 32, 32]);
    expect(Math.min(...values)).toBeGreaterThanOrEqual(0);
    // At the bead, and in the air across from it.
    expect(values[12 * 32 + 21]).toBeGreaterThan(2 * values[19 * 32 + 10]);
  });

  test('writes the same bead, in its place, as an array and as a series', async () => {
    const [array, series] = [join(scratch(), 'new', 'volume.npy'), scratch()];
    const first = reconstruct(run, array, '--scan', calibration, '--json');
    expect(JSON.parse(first.stdout)).toMatchObject({ method: 'analytic', views: 60, calibrated: true });
    expect(reconstruct(run, series, '--scan', calibration).status).toBe(0);

    const { shape, values } = await readNpy(array);
    expect(shape).toEqual([6, 16, 20]);
    expect(values.indexOf(Math.max(...values))).toBe((3 * 16 + 5) * 20 + 14);
    const [{ hu }] = await readCtFolder(series);
    expect(
      Math.max(...values.map((value, i) => Math.abs(Math.max(-1000, value) - hu[i]))),
    ).toBeLessThanOrEqual(0.5);
    expect(readdirSync(series)).toHaveLength(6);
  });

  test('warns on standard error when the result is not calibrated', () => {
    const { status, stderr } = reconstruct(run, join(scratch(), 'series'));
    expect([status, stderr]).toEqual([0, expect.stringContaining('not calibrated')]);
  });

  test('leaves no output and no stack trace when it refuses', async () => {
    const parent = scratch();
    const { status, stdout, stderr } = reconstruct(
      await saveFile({ ...xaRun(), TableMotion: 'DYNAMIC' }),
      join(parent, 'a', 'b'),
    );
    expect([status, stdout, readdirSync(parent)]).toEqual([1, '', []]);
    expect(stderr).toMatch(/^shortarc: the table moves.*\n$/);
  });

  test('overwrites neither another series nor its input', () => {
    const used = scratch();
    mkdirSync(join(used, 'earlier'));
    expect(reconstruct(run, used).stderr).toMatch(/not empty/);
    const input = saveBytes('kept', 'input.npy');
    expect(reconstruct(input, input).stderr).toMatch(/is the input/);
    expect([readdirSync(used), readFileSync(input, 'utf8')]).toEqual([['earlier'], 'kept']);
  });
});

describe('shortarc inspect', () => {
  test('shows the geometry, and the model or why there is none', () => {
    const { stdout } = shortarc('inspect', run, '--scan', calibration);
    expect(stdout).toMatch(/^source +800 mm to the axis, 1200 mm to the detector$/m);
    expect(stdout).toMatch(/^arc +360 degrees$/m);
    expect(stdout).toMatch(/^model +\S/m);
  });

  test('lists what is missing instead of refusing', async () => {
    const input = await saveFile({ ...xaRun(), DistanceSourceToDetector: undefined });
    expect(JSON.parse(shortarc('inspect', input, '--json').stdout)).toMatchObject({
      format: 'xa',
      views: 5,
      missing: [{ key: 'sourceToDetectorMm' }],
    });
  });
});
