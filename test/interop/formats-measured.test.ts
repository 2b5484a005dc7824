/** Files from real scanners, in `../shared/measured` beside the checkout. */
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { readCtFolder } from '../../src/dicom/ct-reader';
import { inspectProjections, readFrames, readProjections } from '../../src/io/projections';
import { parseScan } from '../../src/geometry/scan';
import { writeNpy } from '../../src/io/npy';
import { reconstruct } from '../../src/reconstruct/reconstruct';
import { simulateScan } from '../../src/simulation/simulate-scan';
import { near, rms } from '../support/scans';
import type { Acquisition } from '../../src/reconstruct/types';
import { cos, range, sin } from '../support/dicom-files';
import { scratch } from '../support/scratch';

const MEASURED = join(__dirname, '../../../shared/measured');
const testMeasured = existsSync(MEASURED) ? test : test.skip;
if (!existsSync(MEASURED))
  process.stderr.write('Skipped: the tests of real files need ../shared/measured.\n');

/** The centres of the square field and of the ball's shadow in it: mm along the columns and z, at the axis. */
function centres({ scan, values }: Acquisition, view: number) {
  const { rows, columns, columnPitchMm, rowPitchMm, columnOffsetMm, rowOffsetMm } = scan.detector;
  const scale = scan.sourceToAxisMm! / scan.sourceToDetectorMm!;
  const frame = values.subarray(view * rows * columns, (view + 1) * rows * columns);
  const peak = frame.reduce((a, b) => (a > b ? a : b));
  const pixels: { u: number; z: number; share: number }[] = [];
  frame.forEach((value, i) => {
    if (value < peak / 5) return;
    const u = ((i % columns) - (columns - 1) / 2) * columnPitchMm + columnOffsetMm;
    const z = rowOffsetMm - (Math.floor(i / columns) - (rows - 1) / 2) * rowPitchMm;
    pixels.push({ u: u * scale, z: z * scale, share: value / peak });
  });
  const centre = (part: typeof pixels) => ({
    u: part.reduce((total, { u }) => total + u, 0) / part.length,
    z: part.reduce((total, { z }) => total + z, 0) / part.length,
  });
  // The field is 20 mm wide. The ball lets about half of the beam through, and its stem most of it.
  const field = centre(pixels);
  const inner = pixels.filter(({ u, z }) => Math.max(Math.abs(u - field.u), Math.abs(z - field.z)) < 8);
  return { field, ball: centre(inner.filter(({ share }) => share < 0.65)) };
}

testMeasured('four Varian RT Images put the ball within 0.5 mm of its known place', async () => {
  const folder = scratch();
  execFileSync('unzip', ['-q', join(MEASURED, 'rt-ball/lat3mm.zip'), '-d', folder]);
  const { acquisition } = await readProjections([folder]);
  const { anglesDeg } = acquisition.scan;
  expect(anglesDeg).toHaveLength(4);

  // Four views a quarter turn apart make the least-squares fit a plain sum.
  const found = [0, 0, 0];
  for (const view of range(4)) {
    const { field, ball } = centres(acquisition, view);
    expect(Math.hypot(field.u, field.z)).toBeLessThan(1.5);
    found[0] += ((ball.u - field.u) * cos(anglesDeg[view])) / 2;
    found[1] += ((ball.u - field.u) * sin(anglesDeg[view])) / 2;
    found[2] += (ball.z - field.z) / 4;
  }
  // IEC (3.65, -0.52, -0.60), for a patient who is head first and supine.
  expect(Math.hypot(found[0] - 3.65, found[1] - 0.6, found[2] + 0.52)).toBeLessThan(0.5);
});

testMeasured('the measured cylinder reads', async () => {
  const { scan, values, flags } = (await readProjections([join(MEASURED, 'cylinder/cylinder.dcm')]))
    .acquisition;
  expect(scan).toMatchObject({
    sourceToAxisMm: 308.7,
    sourceToDetectorMm: 457.7,
    detector: { columns: 175, rows: 175 },
  });
  expect([scan.anglesDeg.length, scan.anglesDeg[179], flags]).toEqual([180, -358, []]);
  // The sum of the pixels as GDCM decodes them.
  expect(values.reduce((total, value) => total + value, 0)).toBe(199162247093);
});

testMeasured('a helical DICOM-CT-PD view is refused by name', async () => {
  await expect(readProjections([join(MEASURED, 'helical/view.dcm')])).rejects.toThrow(/helical/);
});

testMeasured("a TrueBeam's compressed air frame reads, with its half bowtie", async () => {
  const { mean, rows, columns, scan } = await readFrames(join(MEASURED, 'truebeam-air/FilterBowtie.xim'));
  const sorted = mean.toSorted();
  expect([columns, rows, sorted[0], sorted.at(-1)]).toEqual([1024, 768, 0, 26122]);
  expect(scan.detector!.columnPitchMm).toBeCloseTo(0.388);
  const sides = [100, 924].map((column) => mean[384 * columns + column]);
  expect(Math.max(...sides) / Math.min(...sides)).toBeGreaterThan(5);
});

testMeasured("a patient comes out whole along a real Varian half fan's 895 views", async () => {
  const volumes = join(MEASURED, '../ct/volumes/train');
  const [{ hu, columns, pixelMm }] = await readCtFolder(join(volumes, readdirSync(volumes).sort()[0]));
  const slab = Float32Array.from(hu.subarray(28 * columns ** 2, 52 * columns ** 2));
  const patient = { size: [columns, columns, 24], voxelMm: [...pixelMm, 1.5], hu: slab };

  const [stack, shape] = [join(scratch(), 'stack.npy'), [895, 12, 256]];
  const volume = { size: [columns, columns, 2], voxelMm: patient.voxelMm };
  const options = {
    geometry: join(MEASURED, 'rtk-geometry/geometry_varian.xml'),
    scan: { detector: { columnPitchMm: 1.552, rowPitchMm: 1.552 }, waterPerMm: 0.02, volume },
  };
  await writeNpy(stack, { shape, values: new Float32Array(895 * 12 * 256) });
  const scan = parseScan((await inspectProjections([stack], options)).scan);
  expect(Math.abs(scan.detector.columnOffsetMm)).toBeCloseTo(160, 0);
  await writeNpy(stack, { shape, values: simulateScan(patient, scan).values });

  const result = await reconstruct((await readProjections([stack], options)).acquisition, {
    method: 'analytic',
  });
  const errors = result.volume.hu.map((value, at) => value - slab[11 * columns ** 2 + at]);
  const body = errors.filter((_, at) => slab[11 * columns ** 2 + at] > -500);
  expect(result.report).toMatchObject({ flags: [], missingArcDeg: 0, truncated: false });
  expect(rms(body)).toBeLessThan(45);
});

testMeasured('the measured cylinder has fewer rings once they are corrected', async () => {
  const scan = JSON.parse(readFileSync(join(MEASURED, 'cylinder/cylinder.json'), 'utf8'));
  const { acquisition } = await readProjections([join(MEASURED, 'cylinder/cylinder.dcm')], { scan });
  /** The roughness of the mean over each circle round the axis, in which all but rings averages out. */
  async function ringsHu(skipCorrections) {
    const { volume } = await reconstruct(acquisition, { method: 'analytic', skipCorrections });
    const [stepMm, slices] = [volume.voxelMm[0], volume.size[2]];
    const radii = Math.floor(volume.size[0] / 4);
    const circles = range(slices).map(() => range(radii).map(() => [0, 0]));
    near(volume, [0, 0], (radii - 1) * stepMm, (hu, x, y, z) => {
      const circle =
        circles[Math.round(z / volume.voxelMm[2] + (slices - 1) / 2)][Math.round(Math.hypot(x, y) / stepMm)];
      [circle[0], circle[1]] = [circle[0] + hu, circle[1] + 1];
    });
    const means = circles
      .slice(slices >> 2, -(slices >> 2))
      .map((slice) => slice.slice(4).map(([sum, count]) => sum / count));
    return rms(means.flatMap((mean) => mean.slice(2).map((hu, k) => hu - 2 * mean[k + 1] + mean[k])));
  }
  const [before, after] = [await ringsHu(['mask', 'rings']), await ringsHu([])];
  process.stdout.write(
    `rings in the measured cylinder: ${before.toFixed(0)} HU before, ${after.toFixed(0)} after\n`,
  );
  expect(after).toBeLessThan(0.7 * before);
});
