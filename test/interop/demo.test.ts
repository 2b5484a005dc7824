import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PNG } from 'pngjs';
import { scratch } from '../support/scratch';

test('the demo calibrates, gets its series back, and pictures a heart on the left of the chest', () => {
  const out = scratch();
  const main = join(__dirname, '../../dist/cli/main.js');
  expect(execFileSync(process.execPath, [main, 'demo', '--out', out], { encoding: 'utf8' })).toMatch(
    /Calibrated.*sag, scatter, hardening.*12 slices/s,
  );
  const { width, height, data } = PNG.sync.read(readFileSync(join(out, 'demo.png')));
  // Three square panels, at 2.4 mm a pixel.
  const greyAt = (panel, xMm, yMm) => {
    const column = Math.round((panel * (width - height) + height) / 2 + xMm / 2.4);
    return data[4 * (Math.round(height / 2 + yMm / 2.4) * width + column)] / 255;
  };
  const huAt = (xMm, yMm) => 1700 * greyAt(1, xMm, yMm) - 1000;
  expect(Math.abs(huAt(33, -36) - 170)).toBeLessThan(70);
  expect(Math.abs(huAt(-70, 25) + 810)).toBeLessThan(70);
  expect(huAt(-76, -14)).toBeGreaterThan(-200);
  expect([greyAt(2, 33, -36) > 0.02, greyAt(2, 160, 160)]).toEqual([true, 0]);
}, 300_000);
