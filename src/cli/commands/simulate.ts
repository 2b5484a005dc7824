import type { Command } from 'commander';
import { ShortarcError } from '../../support/errors';
import { readCt } from '../ct-input';
import { readScanFile } from '../scan-options';
import { positiveNumber, print, printJson, wholeNumber } from '../terminal';

interface Options {
  scan: string;
  out: string;
  photons?: number;
  seed: number;
  series?: number;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command('simulate')
    .description('Simulate the projections of a CT series')
    .argument('<ct>', 'a folder of CT DICOM')
    .requiredOption('--scan <file>', 'the whole scan description (JSON)')
    .requiredOption(
      '--out <file>',
      'a .npy of line integrals, or else a DICOM file that carries the description',
    )
    .option('--photons <n>', 'photons a pixel in air, for Poisson noise (default: no noise)', positiveNumber)
    .option('--seed <n>', 'of the noise', wholeNumber, 0)
    .option('--series <n>', 'which series, counted from 1, when the folder holds several', wholeNumber)
    .option('--json', 'print the file, its shape and the scan description as JSON')
    .addHelpText('after', '\nExample:\n  shortarc simulate ct/ --scan scan.json --photons 1e6 --out run.dcm')
    .action(run);
}

async function run(folder: string, { out, photons, seed, ...options }: Options): Promise<void> {
  const { parseScan } = await import('../../geometry/scan.js');
  const { WATER_PER_MM } = await import('../../simulation/phantom.js');
  const { addNoise, simulateSeries } = await import('../../simulation/simulate.js');
  const { Random } = await import('../../support/random.js');
  const given = parseScan(await readScanFile(options.scan));
  const scan = { ...given, waterPerMm: given.waterPerMm ?? WATER_PER_MM };
  const all = await readCt([folder]);
  const images = all[(options.series ?? (all.length === 1 ? 1 : 0)) - 1];
  if (!images) {
    throw new ShortarcError(
      'invalid-option',
      `${folder} holds ${all.length} CT series: give --series, from 1 to ${all.length}`,
    );
  }
  const values = simulateSeries(images, scan, scan.waterPerMm);
  if (photons) addNoise(values, photons, new Random(seed));
  const shape = [scan.anglesDeg.length, scan.detector.rows, scan.detector.columns];
  if (/\.npy$/i.test(out)) await (await import('../../io/npy.js')).writeNpy(out, { shape, values });
  else await (await import('../../dicom/projection-writers.js')).writeProjections(out, scan, values);
  if (options.json) return printJson({ out, shape, scan });
  print(`${out}: ${shape[0]} views of ${shape[1]} rows x ${shape[2]} columns`);
}
