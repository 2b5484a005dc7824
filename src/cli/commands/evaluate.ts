import { type Command, Option } from 'commander';
import { type Method, METHODS, type Volume } from '../../reconstruct/types';
import { ShortarcError } from '../../support/errors';
import type { Result } from '../../evaluation/evaluate';
import { type Protocol, PROTOCOLS } from '../../evaluation/protocols';
import type { CtImages } from '../../simulation/anatomy';
import type { Case } from '../../simulation/random-case';
import type { Library } from '../../simulation/random-subject';
import { readCt } from '../ct-input';
import { middleSlice } from '../preview';
import { readScanFile, withModelsOption } from '../scan-options';
import { printScores, type Row } from '../score-tables';
import { positiveNumber, printJson, showStatus, wholeNumber } from '../terminal';

interface Options {
  protocol?: string[];
  scan?: string;
  photons?: number;
  sweep?: number;
  method: Method[];
  seed?: number;
  model?: string[];
  models?: string[];
  preview?: string;
  json?: boolean;
}

interface Trial {
  /** A random scan is named by what it turns out to be. */
  name?: string;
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
        'this many random scans instead, from the range of the model named, your first, or general',
      )
        .argParser(wholeNumber)
        .conflicts(['protocol', 'scan']),
    )
    .addOption(new Option('--method <name...>', 'only these').choices(METHODS).default(METHODS.toReversed()))
    .option('--seed <n>', 'another draw of the sweep', wholeNumber)
    .option('--model <name...>', 'compare these models (default: the first that covers each scan)')
    .option('--preview <file>', "a PNG with a row a scan: each method's middle slice, then the truth")
    .option('--json', 'print the scores as JSON')
    .addHelpText('after', '\nExample:\n  shortarc evaluate held-out-ct/ --protocol fan-120 --preview fan.png')
    .action(run);
}

async function run(folders: string[], options: Options): Promise<void> {
  const { evaluate, trueVolume } = await import('../../evaluation/evaluate.js');
  const { Library } = await import('../../simulation/random-subject.js');
  const { model: names = [undefined], models: modelDirs } = options;
  const series = await readCt(folders);
  const contenders = options.method.flatMap((method) =>
    (method === 'network' ? names : [undefined]).map((model) => ({ method, model })),
  );
  const rows: Row[] = [];
  const volumes: Volume[][] = [];
  const trials = await (options.sweep ? sweep(series, options) : protocols(new Library(series), options));
  for (const { published, simulate, ...trial } of trials) {
    const simulated = simulate();
    const name = trial.name ?? (await nameOf(simulated));
    const onProgress = (fraction: number): void => showStatus(`${name}: ${Math.floor(100 * fraction)}%`);
    const results = await evaluate(simulated, contenders, { modelDirs, onProgress }, !options.sweep);
    await warnOfStandIn(name, results, options);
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
  printScores(rows);
}

/** Whoever gives a folder of models means to score those. */
async function warnOfStandIn(
  scan: string,
  results: Result[],
  { model: named, models = [] }: Options,
): Promise<void> {
  const { listModels } = await import('../../reconstruct/models/registry.js');
  const own = listModels(models)
    .slice(0, -listModels().length)
    .map(({ manifest }) => manifest.name);
  const ran = results.find(({ model }) => model)?.model;
  if (!named && ran && own.length > 0 && !own.includes(ran))
    process.stderr.write(`${scan}: none of your models covers this scan, so ${ran} ran in their place\n`);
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

async function sweep(
  series: CtImages[],
  { sweep: count = 0, seed = 0, model, models }: Options,
): Promise<Trial[]> {
  const { listModels, modelNamed } = await import('../../reconstruct/models/registry.js');
  const { sweepCases } = await import('../../evaluation/sweep.js');
  const { manifest } = !model && models ? listModels(models)[0] : modelNamed(model?.[0] ?? 'general', models);
  return sweepCases(series, manifest, count, seed).map((simulate) => ({ simulate }));
}

async function nameOf({ scan, photons }: Case): Promise<string> {
  const { summarise } = await import('../../reconstruct/report/summary.js');
  const { beam, anglesDeg, volume } = scan;
  const { halfFan, holes } = summarise(scan);
  return [
    `${beam} ${Math.abs(anglesDeg[anglesDeg.length - 1] - anglesDeg[0]).toFixed(0)}°`,
    halfFan && 'half fan',
    holes.length > 0 && 'gaps',
    `${anglesDeg.length} views`,
    `${volume.size[0]}²`,
    photons ? `${photons.toPrecision(2)} photons` : 'no noise',
  ]
    .filter(Boolean)
    .join(', ');
}
