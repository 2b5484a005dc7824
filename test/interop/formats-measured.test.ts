/** Files from real scanners, in `../shared/measured` beside the checkout. */
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { readProjections } from '../../src/io/projections';
import type { Acquisition } from '../../src/reconstruct/types';
import { cos, range, scratch, sin } from '../support/dicom-files';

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
