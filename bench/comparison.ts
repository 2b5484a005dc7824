// The paper's comparison: five networks, trained from random weights for the same processor time on its fan-beam protocol.
// Usage: npm run bench:comparison -- TRAINING-SLICES TEST-SLICES WORK-FOLDER [MINUTES]
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { middleSlice } from '../dist/cli/preview';
import { readCtFolder } from '../dist/dicom/ct-reader';
import { threadCount } from '../dist/engines/threads';
import { evaluate, protocolCase, trueVolume } from '../dist/evaluation/evaluate';
import { readModel, readNetwork } from '../dist/reconstruct/models/model-folder';
import { Library } from '../dist/simulation/random-subject';
import { writePng } from '../dist/support/png';
import { ENTRANTS, PROTOCOL } from './comparison-entrants';
import { CLI, fastestOf, shortarc } from './programs';
import { writeProjections } from './scans';

const WINDOW_HU = [-400, 400];

/** Each run has one thread, and as many run at once as there are cores. A run that was stopped carries on. */
async function trainAll(ct: string, folder: string, minutes: string): Promise<void> {
  const waiting = ENTRANTS.flatMap(({ recipe }) => recipe ?? []);
  const env = { ...process.env, SHORTARC_THREADS: '1' };
  const trainNext = async (): Promise<void> => {
    for (let recipe; (recipe = waiting.shift());) {
      const [file, out] = [`${recipe.name}.json`, recipe.name].map((name) => path.join(folder, name));
      fs.writeFileSync(file, JSON.stringify(recipe));
      console.error(`Training ${recipe.name}`);
      const args = [CLI, 'train', ct, '--recipe', file, '--out', out, '--minutes', minutes];
      await promisify(execFile)(process.execPath, args, { env });
    }
  };
  await Promise.all(Array.from({ length: threadCount() }, trainNext));
}

function trainingOf(folder: string): string[] {
  const model = readModel(folder);
  const { steps, history, processorSeconds } = model.manifest.training as {
    steps?: number;
    history?: { steps: number }[];
    processorSeconds: number;
  };
  const weights = Object.values(readNetwork(model).weights).reduce(
    (sum, { values }) => sum + values.length,
    0,
  );
  const taken = (steps ?? history?.[0].steps ?? 0).toLocaleString('en');
  return [weights.toLocaleString('en'), `${taken} in ${(processorSeconds / 60).toFixed(1)} min`];
}

async function main([training, test, folder, minutes = '30']: string[]): Promise<void> {
  if (!folder)
    throw new Error('usage: npm run bench:comparison -- TRAINING-SLICES TEST-SLICES WORK-FOLDER [MINUTES]');
  fs.mkdirSync(folder, { recursive: true });
  await trainAll(training, folder, minutes);

  const simulated = protocolCase(new Library(await readCtFolder(test)), PROTOCOL);
  const command = await writeProjections(folder, simulated.scan, simulated.lines);
  const row = (...cells: string[]): void => console.log(`| ${cells.join(' | ')} |`);
  const titles = ['Method', 'Published', 'Here', 'Weights', 'Training steps', 'Time', 'Memory'];
  row(...titles);
  row(...titles.map(() => '---'));
  const volumes = [];
  for (const { title, published = '', method = 'network', recipe } of ENTRANTS) {
    const [{ psnrDb, ssim, volume }] = await evaluate(simulated, [{ method, model: recipe?.name }], {
      modelDirs: [folder],
    });
    const choice = recipe ? ['--models', folder, '--model', recipe.name] : ['--method', method];
    const { seconds, peakMb } = fastestOf(2, () => shortarc(...command, ...choice));
    const trained = recipe ? trainingOf(path.join(folder, recipe.name)) : ['', ''];
    const here = `${psnrDb.toFixed(2)} / ${ssim.toFixed(3)}`;
    row(title, published, here, ...trained, `${seconds.toFixed(1)} s`, `${Math.round(peakMb)} MB`);
    volumes.push(volume);
  }
  const pictures = [...volumes, trueVolume(simulated)].map(middleSlice);
  const half = pictures.length / 2;
  writePng(path.join(folder, 'comparison.png'), [pictures.slice(0, half), pictures.slice(half)], WINDOW_HU);
}

main(process.argv.slice(2)).catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
