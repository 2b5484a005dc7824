import { type Command, InvalidArgumentError } from 'commander';
import type { Scan } from '../../geometry/scan';
import type { Acquisition } from '../../reconstruct/types';
import type { CtImages } from '../../simulation/anatomy';
import type { Scanned } from '../../simulation/simulate-counts';
import { ShortarcError } from '../../support/errors';
import { readCt } from '../ct-input';
import { readScanFile } from '../scan-options';
import { positiveNumber, print, printJson, wholeNumber } from '../terminal';

type Phantom = Exclude<Scanned, { patient: unknown }> | 'chest';

interface Options {
  scan: string;
  out: string;
  scanner?: string;
  phantom?: Phantom;
  photons?: number;
  seed: number;
  series?: number;
  json?: boolean;
}

const MOST_WATER_MM = 600;

export function register(program: Command): void {
  program
    .command('simulate')
    .description('Simulate the projections of a CT series')
    .argument('[ct]', 'a folder of CT DICOM')
    .requiredOption('--scan <file>', 'the whole scan description (JSON)')
    .requiredOption('--out <file>', 'a .npy, or else a DICOM file')
    .option(
      '--scanner <file>',
      "a scanner's physics and faults (JSON), for counts in place of ideal line integrals",
    )
    .option(
      '--phantom <name>',
      'in place of a CT, with --scanner: air, dark, water=MM, ball or chest',
      phantom,
    )
    .option('--photons <n>', "photons a pixel in air (default: no noise, or the scanner's)", positiveNumber)
    .option('--seed <n>', 'of the noise', wholeNumber, 0)
    .option('--series <n>', 'which series, counted from 1, when the folder holds several', wholeNumber)
    .option('--json', 'print the file, its shape and the scan description as JSON')
    .addHelpText(
      'after',
      `
Examples:
  shortarc simulate ct/ --scan scan.json --photons 1e6 --out run.dcm
  shortarc simulate --phantom water=200 --scan scan.json --scanner scanner.json --out water-200.dcm`,
    )
    .action(run);
}

function phantom(text: string): Phantom {
  if (text === 'air' || text === 'dark' || text === 'ball' || text === 'chest') return text;
  const waterMm = Number(/^water=([\d.]+)$/.exec(text)?.[1]);
  if (waterMm > 0 && waterMm <= MOST_WATER_MM) return { waterMm };
  throw new InvalidArgumentError(
    `It must be air, dark, ball, chest, or water= and a diameter of up to ${MOST_WATER_MM} mm.`,
  );
}

function refuse(cause: string): never {
  throw new ShortarcError('invalid-option', cause);
}

async function run(folder: string | undefined, options: Options): Promise<void> {
  const { out, scanner, phantom } = options;
  if ((folder === undefined) === (phantom === undefined)) refuse('give a folder of CT, or else --phantom');
  const { parseScan } = await import('../../geometry/scan.js');
  const { writeProjections, writeXaCounts } = await import('../../dicom/projection-writers.js');
  const given = parseScan(await readScanFile(options.scan));
  const images = folder === undefined ? undefined : await seriesIn(folder, options);
  const { scan, values, kvp } = await (scanner === undefined
    ? idealScan(images ?? refuse('--phantom needs --scanner'), given, options)
    : scannerScan(images, given, scanner, options));

  const shape = [scan.anglesDeg.length, scan.detector.rows, scan.detector.columns];
  if (/\.npy$/i.test(out)) await (await import('../../io/npy.js')).writeNpy(out, { shape, values });
  else if (scanner === undefined) await writeProjections(out, scan, values);
  else writeXaCounts(out, scan, Uint16Array.from(values), { kvp });
  if (options.json) return printJson({ out, shape, scan });
  print(`${out}: ${shape[0]} views of ${shape[1]} rows x ${shape[2]} columns`);
}

async function seriesIn(folder: string, { series }: Options): Promise<CtImages> {
  const all = await readCt([folder]);
  return (
    all[(series ?? (all.length === 1 ? 1 : 0)) - 1] ??
    refuse(`${folder} holds ${all.length} CT series: give --series, from 1 to ${all.length}`)
  );
}

async function idealScan(images: CtImages, given: Scan, { photons, seed }: Options): Promise<Acquisition> {
  const { WATER_PER_MM } = await import('../../simulation/phantom.js');
  const { addNoise, simulateSeries } = await import('../../simulation/simulate.js');
  const { Random } = await import('../../support/random.js');
  const scan = { ...given, waterPerMm: given.waterPerMm ?? WATER_PER_MM };
  const values = simulateSeries(images, scan, scan.waterPerMm);
  if (photons) addNoise(values, photons, new Random(seed));
  return { scan, values, quantity: 'lineIntegral' };
}

async function scannerScan(
  images: CtImages | undefined,
  scan: Scan,
  file: string,
  { phantom = 'chest', photons, seed }: Options,
): Promise<Acquisition> {
  const { parseScanner } = await import('../../simulation/scanner.js');
  const { subjectOf } = await import('../../simulation/simulate.js');
  const { chestSubject, simulateCounts } = await import('../../simulation/simulate-counts.js');
  const { readJsonFile } = await import('../../support/json-file.js');
  const scanner = { ...parseScanner(readJsonFile(file, 'invalid-option')), ...(photons && { photons }) };
  const scanned =
    phantom === 'chest' ? { patient: images ? subjectOf(images, scan) : chestSubject() } : phantom;
  const counts = simulateCounts(scanner, scan, scanned, seed);
  return { ...counts, scan: { ...counts.scan, quantity: 'intensity' } };
}
