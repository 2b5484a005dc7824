import { type Command, Option } from 'commander';
import { type Method, METHODS, type Volume } from '../../reconstruct/types';
import { ShortarcError } from '../../support/errors';
import type { Result } from '../../evaluation/evaluate';
import { type Protocol, PROTOCOLS } from '../../evaluation/protocols';
import type { Case } from '../../simulation/random-case';
import type { Library } from '../../simulation/random-subject';
import { readCt } from '../ct-input';
import { middleSlice } from '../preview';
import { readScanFile, withModelsOption } from '../scan-options';
import { positiveNumber, print, printJson, printTable, showStatus, wholeNumber } from '../terminal';

interface Options {
  protocol?: string[];
  scan?: string;
  photons?: number;
  sweep?: number;
  method: Method[];
  models?: string[];
  preview?: string;
  json?: boolean;
}

interface Trial {
  name: string;
  published?: string;
  simulate(): Case;
}

const SOFT_TISSUE_WINDOW_HU = [-400, 400];

export function register(program: Command): void {
  withModelsOption(program.command('evaluate'))
    .description('Compare the methods on scans simulated from CT that no model was trained on')
    .argument('<ct...>', 'folders of CT DICOM')
    .addOption(new Option('--protocol <name...>', 'only these').choices(PROTOCOLS.map(({ name }) => name)))
    .addOption(new Option('--scan <file>', 'your own scan description instead').conflicts('protocol'))
    .option('--photons <n>', 'photons a pixel in air, for --scan (default: no noise)', positiveNumber)
    .addOption(
      new Option(
        '--sweep <n>',
        "this many random scans instead, from all that is shipped or your first model's range",
      )
        .argParser(wholeNumber)
        .conflicts(['protocol', 'scan']),
    )
    .addOption(new Option('--method <name...>', 'only these').choices(METHODS).default(METHODS.toReversed()))
    .option('--preview <file>', "a PNG with a row a scan: each method's middle slice, then the truth")
    .option('--json', 'print the scores as JSON')
    .addHelpText('after', '\nExample:\n  shortarc evaluate held-out-ct/ --protocol fan-120 --preview fan.png')
    .action(run);
}

async function run(folders: string[], options: Options): Promise<void> {
  const { evaluate, trueVolume } = await import('../../evaluation/evaluate.js');
  const { Library } = await import('../../simulation/random-subject.js');
  const library = new Library(await readCt(folders));
  const rows: { name: string; published?: string; results: Omit<Result, 'volume'>[] }[] = [];
  const volumes: Volume[][] = [];
  for (const { name, published, simulate } of await (options.sweep ? sweep : protocols)(library, options)) {
    const simulated = simulate();
    const onProgress = (fraction: number): void => showStatus(`${name}: ${Math.floor(100 * fraction)}%`);
    const results = await evaluate(simulated, options.method, { modelDirs: options.models, onProgress });
    if (options.preview) volumes.push([...results.map(({ volume }) => volume), trueVolume(simulated)]);
    rows.push({ name, published, results: results.map((result) => ({ ...result, volume: undefined })) });
  }
  if (options.preview) {
    const { writePng } = await import('../../support/png.js');
    writePng(
      options.preview,
      volumes.map((row) => row.map(middleSlice)),
      SOFT_TISSUE_WINDOW_HU,
    );
  }
  if (options.json) return printJson(rows);
  const cell = ({ psnrDb, ssim, seconds, flagged }: Omit<Result, 'volume'>): string =>
    `${psnrDb.toFixed(2)} / ${ssim.toFixed(3)} (${seconds.toFixed(1)} s${flagged ? ', flagged' : ''})`;
  print('PSNR in dB / SSIM (seconds)\n');
  printTable([
    ['Scan', ...options.method, 'Published'],
    ...rows.map(({ name, results, published = '' }) => [name, ...results.map(cell), published]),
  ]);
}

async function protocols(
  library: Library,
  { protocol: names, scan: path, photons }: Options,
): Promise<Trial[]> {
  const { protocolCase } = await import('../../evaluation/evaluate.js');
  if (photons && !path) throw new ShortarcError('invalid-option', '--photons goes with --scan');
  const chosen = path
    ? [await ownProtocol(path, photons)]
    : PROTOCOLS.filter(({ name }) => names?.includes(name) ?? true);
  return chosen.map((protocol) => ({ ...protocol, simulate: () => protocolCase(library, protocol) }));
}

async function ownProtocol(path: string, photons?: number): Promise<Protocol> {
  const { parseScan } = await import('../../geometry/scan.js');
  const { outputGrid } = await import('../../reconstruct/prepare/output-grid.js');
  const { WATER_PER_MM } = await import('../../simulation/phantom.js');
  const scan = parseScan(await readScanFile(path));
  return {
    name: path,
    photons,
    scan: { ...scan, volume: outputGrid(scan), waterPerMm: scan.waterPerMm ?? WATER_PER_MM },
  };
}

async function sweep(library: Library, { sweep: count = 0, models }: Options): Promise<Trial[]> {
  const { listModels } = await import('../../reconstruct/models/registry.js');
  const { sweepCases } = await import('../../evaluation/sweep.js');
  const { coverageOf } = await import('../../geometry/coverage.js');
  const { gantryOf } = await import('../../geometry/orbit.js');
  const listed = listModels(models);
  // The last shipped model has the widest range.
  const { range } = listed[models ? 0 : listed.length - 1].manifest;
  return sweepCases(library, range, count).map((simulated) => {
    const { beam, anglesDeg, volume } = simulated.scan;
    const noise = simulated.photons ? `${simulated.photons.toPrecision(2)} photons` : 'no noise';
    const name = `${beam} ${coverageOf(gantryOf(simulated.scan)).arcDeg.toFixed(0)}°, ${anglesDeg.length} views, ${volume.size[0]}², ${noise}`;
    return { name, simulate: () => simulated };
  });
}
