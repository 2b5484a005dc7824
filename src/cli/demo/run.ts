import { mkdirSync, mkdtempSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { readCtFolder } from '../../dicom/ct-reader';
import { readProjections } from '../../io/projections';
import { outputGrid } from '../../reconstruct/prepare/output-grid';
import { reconstruct } from '../../reconstruct/reconstruct';
import { CORRECTIONS, UNSURE_HU } from '../../reconstruct/types';
import { writePng } from '../../support/png';
import { middleSlice, WIDE_WINDOW_HU } from '../preview';
import { print } from '../terminal';
import { calibrateScanner, SCAN, scanChest } from './scanner';
import { pushThroughService } from './site';

/** An expected error of this much is white in the picture. */
const WHITE_ERROR_HU = 2 * UNSURE_HU;

export async function runDemo(out: string): Promise<void> {
  mkdirSync(out, { recursive: true });
  const folder = mkdtempSync(join(out, 'run-'));
  const [calibration, runPath, received] = ['calibration', 'run.dcm', 'series'].map((name) =>
    join(folder, name),
  );
  const volume = outputGrid(SCAN);

  await calibrateScanner(calibration);
  print(`Calibrated a simulated scanner from air, water and a ball: ${join(calibration, 'report.html')}`);
  scanChest(runPath);
  print(`Scanned a chest phantom over a short arc, with scatter, wobble and dead pixels: ${runPath}`);
  const { report, errorsHu } = await pushThroughService(runPath, resolve(calibration), volume, received);
  print(`The service made these corrections: ${report.corrections?.map(({ name }) => name).join(', ')}`);
  const [{ columns, rows, zMm, hu }] = await readCtFolder(received);
  print(`The PACS got a CT series of ${zMm.length} slices, and its error map: ${received}`);

  const { acquisition } = await readProjections([runPath], { scan: { volume } });
  const plain = await reconstruct(acquisition, {
    method: 'analytic',
    calibration,
    skipCorrections: CORRECTIONS.filter((name) => name !== 'mask'),
  });
  const network = middleSlice({ size: [columns, rows, zMm.length], hu: Float32Array.from(hu) });
  const [black, white] = WIDE_WINDOW_HU;
  const errors = {
    ...network,
    values: errorsHu.map((errorHu) => black + ((white - black) * errorHu) / WHITE_ERROR_HU),
  };
  const picturePath = join(out, 'demo.png');
  writePng(picturePath, [[middleSlice(plain.volume), network, errors]], WIDE_WINDOW_HU);
  print(`Plain FDK, the result, and its expected error up to ${WHITE_ERROR_HU} HU: ${picturePath}`);
}
