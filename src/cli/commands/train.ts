import type { Command } from 'commander';
import type { Progress } from '../../training/run';
import { readCt } from '../ct-input';
import { print, showStatus } from '../terminal';

interface Options {
  recipe: string;
  out: string;
  json?: boolean;
}

/** Without a terminal, a line is printed this many times a stage. */
const LINES_PER_STAGE = 10;

export function register(program: Command): void {
  program
    .command('train')
    .description('Train a model on scans simulated from CT, or carry on with a run that stopped')
    .argument('<ct...>', 'folders of CT DICOM')
    .requiredOption('--recipe <file>', 'the architecture, the scans to cover and the schedule (JSON)')
    .requiredOption('--out <dir>', 'the model folder, which also holds the checkpoint')
    .option('--json', 'print progress as JSON, one object a line')
    .addHelpText(
      'after',
      '\nExample:\n  shortarc train ct/ --recipe recipes/own-scanner.json --out my-models/c-arm',
    )
    .action(run);
}

async function run(folders: string[], { recipe: path, out, json }: Options): Promise<void> {
  const { readJsonFile } = await import('../../support/json-file.js');
  const { parseRecipe } = await import('../../training/recipe.js');
  const recipe = parseRecipe(readJsonFile(path, 'invalid-option'));
  const series = await readCt(folders);
  const { DEVICE } = await import('../../engines/tensorflow/runtime.js');
  if (DEVICE === 'javascript') {
    process.stderr.write(
      'TensorFlow is running as plain JavaScript, fit only for tiny trials: run npm run build:tensorflow\n',
    );
  }
  const { train } = await import('../../training/train.js');
  await train(series, recipe, out, (progress) => {
    const milestone =
      progress.stage === 'validate' || progress.done % Math.ceil(progress.total / LINES_PER_STAGE) === 0;
    if (json) print(JSON.stringify(progress));
    else if (progress.stage === 'validate' || (milestone && !process.stderr.isTTY)) print(describe(progress));
    else showStatus(describe(progress));
  });
  if (!json) print(`${out} holds the model ${recipe.name}. Use it with --models ${out}`);
}

function describe(progress: Progress): string {
  if (progress.stage === 'simulate') return `Simulating scans: ${progress.done} of ${progress.total}`;
  const block = `Block ${progress.block + 1}`;
  if (progress.stage === 'validate') {
    return `${block}: ${progress.psnrDb.toFixed(2)} dB, SSIM ${progress.ssim.toFixed(3)} on the validation patients`;
  }
  const count = `${progress.done} of ${progress.total}`;
  return progress.stage === 'train'
    ? `${block}: step ${count}, loss ${progress.loss?.toPrecision(3)}`
    : `${block}: scan ${count}`;
}
