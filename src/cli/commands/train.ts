import type { Command } from 'commander';
import { ShortarcError } from '../../support/errors';
import type { Progress } from '../../training/progress';
import { readCt } from '../ct-input';
import { withModelsOption } from '../scan-options';
import { positiveNumber, print, showStatus } from '../terminal';

interface Options {
  recipe: string;
  out: string;
  models?: string[];
  calibration?: string;
  minutes?: number;
  json?: boolean;
}

/** Without a terminal, a line is printed this many times a stage. */
const LINES_PER_STAGE = 10;

export function register(program: Command): void {
  withModelsOption(program.command('train'))
    .description('Train a model on scans simulated from CT, or carry on with a run that stopped')
    .argument('<ct...>', 'folders of CT DICOM')
    .requiredOption('--recipe <file>', 'the network, the scans to cover and the schedule (JSON)')
    .requiredOption('--out <dir>', 'the model folder, which also holds the checkpoint')
    .option('--calibration <folder>', "of the scanner in the recipe's mix, whose beam then shapes the noise")
    .option(
      '--minutes <n>',
      "fit the run into this much processor time, in place of the recipe's steps",
      positiveNumber,
    )
    .option('--json', 'print progress as JSON, one object a line')
    .addHelpText(
      'after',
      '\nExample:\n  shortarc train ct/ --recipe recipes/own-scanner.json --out my-models/c-arm',
    )
    .action(run);
}

async function run(folders: string[], options: Options): Promise<void> {
  const { recipe: path, out, json } = options;
  const { readJsonFile } = await import('../../support/json-file.js');
  let lastPart: number | undefined;
  const onProgress = (progress: Progress): void => {
    // A run that is fitted into its minutes changes its total as it goes.
    const part =
      progress.stage === 'validate'
        ? undefined
        : Math.floor((LINES_PER_STAGE * progress.done) / progress.total);
    const milestone = part !== lastPart;
    lastPart = part;
    if (json) print(JSON.stringify(progress));
    else if (progress.stage === 'validate' || (milestone && !process.stderr.isTTY)) print(describe(progress));
    else showStatus(describe(progress));
  };
  const given = readJsonFile(path, 'invalid-option');
  const has = (key: string): boolean => typeof given === 'object' && given !== null && key in given;
  const trainer = has('architecture')
    ? trainFormat1
    : has('postProcessor')
      ? trainPostProcessor
      : trainFormat2;
  if (options.calibration !== undefined && trainer !== trainFormat2)
    throw new ShortarcError('invalid-option', '--calibration needs a recipe with design or startFrom');
  const name = await trainer(given, folders, options, onProgress);
  if (!json) print(`${out} holds the model ${name}. Use it with --models ${out}`);
}

/** Gives the model's name. */
type Trainer = (
  given: unknown,
  folders: string[],
  options: Options,
  onProgress: (progress: Progress) => void,
) => Promise<string>;

const trainFormat2: Trainer = async (given, folders, { out, models, calibration, minutes }, onProgress) => {
  const { parseRecipe } = await import('../../training/recipe.js');
  const { train } = await import('../../training/train.js');
  const recipe = parseRecipe(given);
  await train(await readCt(folders), recipe, out, { modelDirs: models, calibration, minutes, onProgress });
  return recipe.name;
};

const trainFormat1: Trainer = async (given, folders, { out, minutes }, onProgress) => {
  const { parseRecipe } = await import('../../training/format1/recipe.js');
  const recipe = parseRecipe(given);
  const series = await readCt(folders);
  await warnWithoutBinding();
  const { train } = await import('../../training/format1/train.js');
  await train(series, recipe, out, onProgress, minutes);
  return recipe.name;
};

const trainPostProcessor: Trainer = async (given, folders, { out, minutes }, onProgress) => {
  const { parseRecipe } = await import('../../training/post-processors/recipe.js');
  const recipe = parseRecipe(given);
  const series = await readCt(folders);
  await warnWithoutBinding();
  const { train } = await import('../../training/post-processors/train.js');
  train(series, recipe, out, { minutes, onProgress });
  return recipe.name;
};

async function warnWithoutBinding(): Promise<void> {
  const { DEVICE } = await import('../../engines/tensorflow/runtime.js');
  if (DEVICE === 'javascript') {
    process.stderr.write(
      'TensorFlow is running as plain JavaScript, fit only for tiny trials: run npm run build:tensorflow\n',
    );
  }
}

function describe(progress: Progress): string {
  if (progress.stage === 'simulate') return `Simulating scans: ${progress.done} of ${progress.total}`;
  const block = progress.block === undefined ? 'Model' : `Block ${progress.block + 1}`;
  if (progress.stage === 'validate') {
    return `${block}: ${progress.psnrDb.toFixed(2)} dB, SSIM ${progress.ssim.toFixed(3)} on the validation patients`;
  }
  const count = `${progress.done} of ${progress.total}`;
  return progress.stage === 'train'
    ? `${block}: step ${count}, loss ${progress.loss?.toPrecision(3)}`
    : `${block}: scan ${count}`;
}
