// A simulated scanner, from an empty room to a job of the service. Monte Carlo makes this too slow for the unit tests.
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { calibrate } from '../../src/calibration/calibrate';
import { parseScan } from '../../src/geometry/scan';
import { readNpy } from '../../src/io/npy';
import { reconstruct } from '../../src/reconstruct/reconstruct';
import { huOn } from '../../src/simulation/anatomy';
import { parseScanner } from '../../src/simulation/scanner';
import { chestSubject, simulateCounts } from '../../src/simulation/simulate-counts';
import { form, startTestService } from '../support/api';
import { scratch } from '../support/scratch';
import { configFile } from '../support/service-process';
import { afterTest } from '../support/site';
import { meanNear, rms, span } from '../support/scans';

const scan = parseScan({
  beam: 'cone',
  anglesDeg: span(0, 357, 120),
  sourceToAxisMm: 1000,
  sourceToDetectorMm: 1500,
  detector: { columns: 128, rows: 40, columnPitchMm: 4, rowPitchMm: 4 },
  volume: { size: [80, 80, 10], voxelMm: [4, 4, 4] },
});
const scanner = parseScanner({
  ...{ kvp: 120, bowtieMmAl: 20, gridRatio: 8, photons: 1e6, sagMm: 3, seed: 1 },
  ...{ gainDrift: 0.004, deadShare: 0.004, pulseJitter: 0.01 },
});

const folder = scratch();
const at = (name: string) => join(folder, name);
function shortarc(line: string) {
  const command = [join(__dirname, '../../dist/cli/main.js'), ...line.split(' ')];
  const { status, stdout, stderr } = spawnSync(process.execPath, command, { cwd: folder, encoding: 'utf8' });
  if (status !== 0) throw new Error(stderr);
  return stdout;
}

const chest = chestSubject();
const patient = simulateCounts(scanner, scan, { patient: chest });
const run = (options = {}, acquisition = patient) =>
  reconstruct(acquisition, { method: 'analytic', engine: 'cpu', calibration: at('good'), ...options });
const truth = { ...scan.volume, hu: huOn(chest, scan.volume) };
const [TISSUE, SPINE] = [
  [
    [0, 10],
    [-122, 0],
    [50, -65],
  ],
  [-3, 60],
];
const errorAt = ({ volume }, point, radiusMm = 6) =>
  meanNear(volume, point, radiusMm) - meanNear(truth, point, radiusMm);
const tissueError = (result) => Math.max(...TISSUE.map((point) => Math.abs(errorAt(result, point))));

let calibrated;
beforeAll(() => {
  writeFileSync(at('scan.json'), JSON.stringify(scan));
  writeFileSync(at('scanner.json'), JSON.stringify(scanner));
  ['air', 'dark', 'ball', 'water=180', 'water=280', 'chest'].forEach((name, seed) =>
    shortarc(
      `simulate --phantom ${name} --scan scan.json --scanner scanner.json --seed ${seed} --out ${name}.dcm`,
    ),
  );
  const scans =
    '--air air.dcm --dark dark.dcm --water 180=water=180.dcm --water 280=water=280.dcm --ball ball.dcm';
  calibrated = JSON.parse(shortarc(`calibrate ${scans} --out good --json`));
});

test('the calibration finds the scanner, and its page stands alone', () => {
  const { manifest, water, defects } = calibrated;
  expect(manifest).toMatchObject({ formatVersion: 1, kvp: 120, failures: [] });
  expect(Math.abs(manifest.water.spectrum.filterMmAl - scanner.filterMmAl)).toBeLessThan(2);
  expect(Math.max(...manifest.sag.map(({ acrossMm }) => acrossMm))).toBeCloseTo(scanner.sagMm, 0);
  expect(defects).toBeGreaterThan(3);
  for (const { before, after } of water) {
    expect(Math.max(Math.abs(before.meanHu), before.uniformityHu)).toBeGreaterThan(18);
    expect(Math.max(Math.abs(after.meanHu), after.uniformityHu)).toBeLessThan(12);
  }
  const page = readFileSync(at('good/report.html'), 'utf8');
  expect(page).toMatch(/Passed.*<svg.*defect map.*not a cleared medical device/is);
  expect(page).not.toMatch(/<script|(src|href)="(?!data:)/);
});

test('a patient comes out in true HU, and each correction counts', async () => {
  const all = await run();
  expect(all.report).toMatchObject({
    calibrated: true,
    flags: [],
    calibration: { id: calibrated.manifest.id },
  });
  expect(all.report.corrections.map(({ name }) => name)).toEqual([
    'mask',
    'exposure',
    'rings',
    'sag',
    'scatter',
    'hardening',
  ]);
  expect(tissueError(all)).toBeLessThan(20);
  expect(Math.abs(errorAt(all, SPINE, 16))).toBeLessThan(25);

  for (const name of ['sag', 'scatter', 'hardening']) {
    const { volume, report } = await run({ skipCorrections: [name] });
    expect([name, rms(volume.hu, truth.hu) > 1.05 * rms(all.volume.hu, truth.hu)]).toEqual([name, true]);
    expect(report.calibrated).toBe(name === 'sag');
  }
});

test('the service and the command line do the same with a profile', async () => {
  const profile = {
    name: 'linac',
    callingAeTitle: 'LINAC',
    calibration: at('good'),
    method: 'analytic',
    scan: { volume: scan.volume },
  };
  const api = await startTestService({ scan: {}, profiles: [profile] });
  afterTest(() => api.stop());
  const upload = form(
    ['projections', { file: at('chest.dcm') }],
    ['calibration', 'linac'],
    ['scan', JSON.stringify(profile.scan)],
  );
  const job = await api.ended((await api.call('post', '/reconstruct', upload)).json.id);
  expect(job.report).toMatchObject({ calibrated: true, calibration: { id: calibrated.manifest.id } });
  expect(await api.metrics()).toMatch(/^shortarc_calibration_age_seconds{profile="linac"} \d/m);

  const config = `--config ${configFile({ profiles: [profile] })} --profile linac`;
  expect(shortarc(`inspect chest.dcm ${config}`)).toMatch(`from calibration ${calibrated.manifest.id}`);
  shortarc(`reconstruct chest.dcm ${config} --out chest.npy`);
  writeFileSync(at('served.npy'), (await api.call('get', `/jobs/${job.id}/volume.npy`)).bytes);
  expect(rms((await readNpy(at('chest.npy'))).values, (await readNpy(at('served.npy'))).values)).toBe(0);
});

test.each<[string, () => object, RegExp]>([
  ['voltage', () => ({ ...patient, kvp: 100 }), /voltage/],
  ['geometry', () => ({ ...patient, scan: { ...scan, sourceToDetectorMm: 1400 } }), /sourceToDetectorMm/],
  [
    'panel of the same size',
    () => simulateCounts({ ...scanner, seed: 2, scatter: false }, scan, { waterMm: 200 }),
    /another panel/,
  ],
])('a scan with another %s is refused', (_, make, message) =>
  expect(run({}, make())).rejects.toMatchObject({
    code: 'invalid-calibration',
    message: expect.stringMatching(message),
  }),
);

test.each<[string, (text: string) => string, RegExp]>([
  ['pixels.bin', (bytes) => `x${bytes.slice(1)}`, /checksum/],
  ['calibration.json', (text) => text.replace('"formatVersion": 1', '"formatVersion": 2'), /newer/],
])('a changed %s is refused', async (file, change, message) => {
  const copy = scratch();
  cpSync(at('good'), copy, { recursive: true });
  writeFileSync(join(copy, file), change(readFileSync(join(copy, file), 'latin1')), 'latin1');
  await expect(run({ calibration: copy })).rejects.toThrow(message);
});

test('air and dark alone make a partial calibration, which says so', async () => {
  expect(shortarc('calibrate --air air.dcm --dark dark.dcm --out partial')).toMatch(
    /lacks: No water.*lacks: No ball/s,
  );
  const { report } = await run({ calibration: at('partial') });
  expect(report).toMatchObject({
    calibrated: false,
    assumptions: expect.arrayContaining([expect.stringMatching(/partial/)]),
  });
});

describe('a mistake at the scanner is refused by name, and nothing is written', () => {
  const quick = { ...scanner, scatter: false };
  const scanned = (what) => simulateCounts(quick, scan, what);
  const frame = (what) => scanned(what).values.slice(0, 128 * 40);

  test.each<[string, () => object, RegExp]>([
    [
      'a wrong diameter',
      () => ({ water: [{ diameterMm: 240, acquisition: scanned({ waterMm: 200 }) }] }),
      /wrong diameter/,
    ],
    ['water in the air scan', () => ({ air: frame({ waterMm: 100 }) }), /something in it/],
    [
      'a small thing in the air scan',
      () => ({
        air: frame('air').map((count, at) =>
          Math.hypot((at % 128) - 80, at / 128 - 20) < 7 ? 0.7 * count : count,
        ),
      }),
      /something in it/,
    ],
    ['no ball', () => ({ ball: scanned('air') }), /no ball/],
    ['air and dark swapped', () => ({ air: frame('dark'), dark: frame('air') }), /right way round/],
  ])('%s', async (_, mistake, message) => {
    await expect(
      calibrate({ scan, air: frame('air'), dark: frame('dark'), ...mistake() }, at('bad')),
    ).rejects.toThrow(message);
    expect(existsSync(at('bad'))).toBe(false);
  });
});
