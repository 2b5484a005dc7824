import { type Command, Option } from 'commander';
import {
  ENGINE_CHOICES,
  type EngineChoice,
  type Method,
  METHODS,
  type Report,
} from '../../reconstruct/types';
import { middleSlice, WIDE_WINDOW_HU } from '../preview';
import { readScanFile, type ScanOptions, withScanOptions } from '../scan-options';
import { showStatus } from '../terminal';

interface Options extends ScanOptions {
  out: string;
  method: Method;
  engine: EngineChoice;
  flatField?: string;
  darkField?: string;
  preview?: string;
}

export function register(program: Command): void {
  withScanOptions(program.command('reconstruct').description('Reconstruct one scan'))
    .requiredOption('--out <path>', 'a .npy file for float32 HU [z, y, x], or a new folder for a CT series')
    .addOption(new Option('--method <name>', 'how to reconstruct').choices(METHODS).default('network'))
    .addOption(new Option('--engine <name>', 'where to compute').choices(ENGINE_CHOICES).default('auto'))
    .option('--flat-field <file>', 'frames with no object in the beam (DICOM or .npy)')
    .option('--dark-field <file>', 'frames with the beam off (DICOM or .npy)')
    .option('--preview <file>', 'also write the middle slice as a PNG')
    .option('--json', 'print the report as JSON')
    .addHelpText(
      'after',
      `
Examples:
  shortarc reconstruct run.dcm --out series
  shortarc reconstruct sinogram.npy --scan scan.json --method tv --out volume.npy`,
    )
    .action(run);
}

async function run(input: string, options: Options): Promise<void> {
  const { out, method, engine, flatField, darkField, allowMissingViews } = options;
  const { checkOutput, writeOutput } = await import('../../io/volume-output.js');
  const { streamProjections } = await import('../../io/projections.js');
  checkOutput(out, input);
  const scan = await readScanFile(options.scan);
  const { acquisition, source } = await streamProjections([input], {
    scan,
    flatField,
    darkField,
    allowMissingViews,
  });

  const { reconstruct } = await import('../../reconstruct/reconstruct.js');
  const onProgress = (fraction: number): void => showStatus(`Reconstructing: ${Math.floor(fraction * 100)}%`);
  onProgress(0);
  const result = await reconstruct(acquisition, {
    method,
    engine,
    modelDirs: options.models,
    onProgress,
  }).finally(() => showStatus(''));
  await writeOutput(out, input, result, source);

  const { volume, report } = result;
  if (options.preview) {
    const { writePng } = await import('../../support/png.js');
    writePng(options.preview, [[middleSlice(volume)]], WIDE_WINDOW_HU);
  }
  process.stderr.write(
    warnings(report)
      .map((line) => `${line}\n`)
      .join(''),
  );
  const summary =
    `${out}: ${volume.size.join(' x ')} voxels from ${report.views} views over ${report.arcDeg.toFixed(0)} ` +
    `degrees, by ${report.model ?? report.method} in ${report.seconds.toFixed(1)} s`;
  process.stdout.write(`${options.json ? JSON.stringify(report, undefined, 2) : summary}\n`);
}

function warnings({ assumptions, flags, calibrated }: Report): string[] {
  return [
    ...assumptions.map((sentence) => `assumed: ${sentence}`),
    ...flags.map(({ code, message }) => `flagged (${code}): ${message}`),
    ...(calibrated ? [] : ['not calibrated: the values are not true HU']),
  ];
}
