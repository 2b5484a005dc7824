import { type Command, InvalidArgumentError, Option } from 'commander';
import { type FrameOfReference, FRAMES_OF_REFERENCE } from '../../dicom/frame-of-reference';
import {
  type CorrectionName,
  CORRECTIONS,
  ENGINE_CHOICES,
  FILTERS,
  METHODS,
  type ReconstructOptions,
  type Report,
  UNSURE_HU,
  type Volume,
} from '../../reconstruct/types';
import { ShortarcError } from '../../support/errors';
import { middleSlice, WIDE_WINDOW_HU } from '../preview';
import { choicesOf, overridden, type ScanOptions, withScanOptions } from '../scan-options';
import { positiveNumber, showStatus, wholeNumber } from '../terminal';

type Tuning = Pick<
  ReconstructOptions,
  'method' | 'engine' | 'filter' | 'tvWeight' | 'tvIterations' | 'skipCorrections'
>;

interface Options extends ScanOptions, Tuning {
  out: string;
  frameOfReference?: FrameOfReference;
  uncertainty?: string;
  preview?: string;
}

export function register(program: Command): void {
  withScanOptions(program.command('reconstruct').description('Reconstruct one scan'))
    .requiredOption(
      '--out <path>',
      'a .npy, .nii, .nii.gz, .mha or .nrrd file, or a new folder for a CT series',
    )
    .addOption(new Option('--method <name>', 'how to reconstruct').choices(METHODS).default('network'))
    .addOption(new Option('--engine <name>', 'where to compute').choices(ENGINE_CHOICES).default('auto'))
    .addOption(new Option('--filter <name>', 'of the analytic method (default: ramp)').choices(FILTERS))
    .option(
      '--tv-weight <factor>',
      'times the weight that follows from the noise (default: 1)',
      positiveNumber,
    )
    .option('--tv-iterations <n>', 'of the tv method (default: 200)', wholeNumber)
    .option('--skip-corrections <names>', `turn off some of ${CORRECTIONS.join(',')}`, correctionNames)
    .addOption(
      new Option(
        '--frame-of-reference <which>',
        "a new one about the isocentre (default), or the input's",
      ).choices(FRAMES_OF_REFERENCE),
    )
    .option(
      '--uncertainty <file>',
      "also write each voxel's expected error in HU: .npy, .nii, .nii.gz, .mha or .nrrd",
    )
    .option('--preview <file>', 'also write the middle slice as a PNG')
    .option('--json', 'print the report as JSON')
    .addHelpText(
      'after',
      `
Examples:
  shortarc reconstruct run.dcm --out series
  shortarc reconstruct sinogram.npy --scan scan.json --method tv --out volume.npy
  shortarc reconstruct stack.mha --geometry geometry.xml --method analytic --out volume.nii.gz`,
    )
    .action(run);
}

function correctionNames(text: string, earlier: CorrectionName[] = []): CorrectionName[] {
  const names = text.split(',').map((word) => {
    const name = CORRECTIONS.find((known) => known === word.trim());
    if (!name) throw new InvalidArgumentError(`Allowed names are ${CORRECTIONS.join(', ')}.`);
    return name;
  });
  return [...earlier, ...names];
}

async function run(input: string, options: Options, command: Command): Promise<void> {
  // A default must not override a profile's choice.
  const typed = <Key extends keyof Options>(key: Key): Options[Key] | undefined =>
    command.getOptionValueSource(key) === 'default' ? undefined : options[key];
  const [method, engine] = [typed('method'), typed('engine')];
  const { out, uncertainty, filter, tvWeight, tvIterations, skipCorrections } = options;
  const writesUncertainty = uncertainty !== undefined;
  const { checkFrameOfReference } = await import('../../dicom/frame-of-reference.js');
  const { checkOutput, checkUncertaintyOutput, writeOutput } = await import('../../io/volume-output.js');
  const { streamProjections } = await import('../../io/projections.js');
  const { read, ...chosen } = await choicesOf(input, options);
  const tuned = overridden(chosen.options, {
    method,
    engine,
    filter,
    tvWeight,
    tvIterations,
    skipCorrections,
    withUncertainty: writesUncertainty || undefined,
  });
  const frameOfReference = options.frameOfReference ?? chosen.frameOfReference;
  const inputs = [input, read.flatField, read.darkField].filter((path) => path !== undefined);
  checkOutput(out, ...inputs);
  if (writesUncertainty) checkUncertaintyOutput(uncertainty, out, inputs);
  const { acquisition, source } = await streamProjections([input], read);
  checkFrameOfReference(source, frameOfReference);
  if (writesUncertainty) await checkGivesUncertainty(tuned);

  const { reconstruct } = await import('../../reconstruct/reconstruct.js');
  const onProgress = (fraction: number): void => showStatus(`Reconstructing: ${Math.floor(fraction * 100)}%`);
  onProgress(0);
  const result = await reconstruct(acquisition, { ...tuned, onProgress }).finally(() => showStatus(''));
  await writeOutput(out, input, result, source, frameOfReference);
  if (writesUncertainty)
    await writeOutput(
      uncertainty,
      input,
      { ...result, volume: result.uncertainty as Volume },
      source,
      frameOfReference,
    );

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

/** A refusal comes before any work is done. */
async function checkGivesUncertainty({
  method = 'network',
  model,
  modelDirs,
}: ReconstructOptions): Promise<void> {
  if (method !== 'network')
    throw new ShortarcError('invalid-option', `--uncertainty needs the network, and the method is ${method}`);
  const { givesUncertainty } = await import('../../reconstruct/models/model-folder.js');
  const { modelNamed } = await import('../../reconstruct/models/registry.js');
  if (model !== undefined && !givesUncertainty(modelNamed(model, modelDirs)))
    throw new ShortarcError(
      'invalid-option',
      `--uncertainty needs a model of format 2, and ${model} is not one`,
    );
}

function warnings({ assumptions, corrections = [], flags, calibrated, unsureShare = 0 }: Report): string[] {
  return [
    ...corrections.map(({ name, message }) => `corrected (${name}): ${message}`),
    ...assumptions.map((sentence) => `assumed: ${sentence}`),
    ...flags.map(({ code, message }) => `flagged (${code}): ${message}`),
    ...(unsureShare >= 0.005
      ? [`unsure: ${Math.round(100 * unsureShare)}% of the body may be off by over ${UNSURE_HU} HU`]
      : []),
    ...(calibrated ? [] : ['not calibrated: the values are not true HU']),
  ];
}
