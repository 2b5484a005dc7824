// Trains small networks for the same processor time each, and scores them. docs/quality.md has the result.
// Usage: npm run bench:ablation -- TRAINING-CT HELD-OUT-CT [SECONDS]
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { printTable } from '../dist/cli/terminal';
import { type CtSeries, readCtFolder } from '../dist/dicom/ct-reader';
import { PAPER_ARCHITECTURE, type Part } from '../dist/reconstruct/format1/architecture';
import { mergeName } from '../dist/reconstruct/format1/weight-names';
import { readModel, readNetwork, writeModel } from '../dist/reconstruct/models/model-folder';
import type { Method } from '../dist/reconstruct/types';
import { evaluate, protocolCase } from '../dist/evaluation/evaluate';
import type { GriddedScan } from '../dist/simulation/random-scan';
import { Library } from '../dist/simulation/random-subject';
import { parseRecipe, type Recipe } from '../dist/training/format1/recipe';
import { train } from '../dist/training/format1/train';
import { scanOf } from './scans';

const body: Recipe = JSON.parse(fs.readFileSync(path.join(__dirname, '../recipes/body.json'), 'utf8'));
const [BLOCKS, PHOTONS, TRIAL_STEPS] = [4, 1e6, 8];
const VOXEL_MM = 5;
const unit = scanOf('fan', { views: 81, stepDeg: 1.5, columns: 100, rows: 16, size: [64, 64, 16] });
const scan: GriddedScan = {
  ...unit,
  detector: { ...unit.detector, columnPitchMm: 1.2 * VOXEL_MM, rowPitchMm: VOXEL_MM },
  volume: { ...unit.volume, voxelMm: [VOXEL_MM, VOXEL_MM, VOXEL_MM] },
};

const shared = {
  name: 'ablation',
  range: { ...body.range, beams: ['fan'] },
  mix: [{ scan, noiseFree: 0, photons: [PHOTONS, PHOTONS], phantoms: 0 }],
  validationScans: 0,
};
const ours = {
  ...shared,
  architecture: { ...body.architecture, blocks: BLOCKS },
  scans: 24,
  cropSize: 64,
  cropsPerStep: 4,
};
const narrow = (part: Part): object => ({ ...PAPER_ARCHITECTURE[part], width: 8 });
const RECIPES = {
  'The shipped design': ours,
  'One merge step, and one before the first block': {
    ...ours,
    architecture: {
      ...ours.architecture,
      merge: { ...ours.architecture.merge, steps: 1, warmUp: 1, settle: 0 },
    },
  },
  'The `paper` preset, 8 wide': {
    ...shared,
    architecture: {
      ...PAPER_ARCHITECTURE,
      blocks: BLOCKS,
      image: narrow('image'),
      spectrum: narrow('spectrum'),
    },
    mix: [{ ...shared.mix[0], slices: 1 }],
    scans: 10_000,
    learningRate: 0.003,
  },
};

function processorSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/** A short trial gives the cost of a step, and so the number of steps that fit. */
async function trainFor(
  seconds: number,
  series: CtSeries[],
  recipe: object,
  folder: string,
): Promise<string> {
  const times: number[] = [];
  const trial = parseRecipe({ ...recipe, steps: [TRIAL_STEPS] });
  await train(series, trial, `${folder}-trial`, (progress) => {
    if (progress.stage === 'train' && progress.block === 0) times.push(processorSeconds());
  });
  const stepSeconds = (times.at(-1)! - times[1]) / (TRIAL_STEPS - 2);
  const rounds = trial.architecture.image.kind === 'plain' ? 1 : BLOCKS;
  const steps = Math.round(seconds / stepSeconds / rounds);
  const start = processorSeconds();
  await train(series, parseRecipe({ ...recipe, steps: [steps] }), folder);
  return `${rounds * steps} steps, ${(processorSeconds() - start).toFixed(0)} s`;
}

/** With t3 at zero, Res_ς has no effect. */
function withoutSpectrum(from: string, to: string): void {
  const model = readModel(from);
  const { architecture, weights } = readNetwork(model);
  for (let block = 0; block < architecture.blocks; block++)
    weights[mergeName(architecture, block)].values[2] = 0;
  writeModel(to, model.manifest, weights);
}

async function main(folder: string, [trainingCt, heldOutCt, seconds = '100']: string[]): Promise<void> {
  const series = await readCtFolder(trainingCt);
  const simulated = protocolCase(new Library(await readCtFolder(heldOutCt)), {
    name: 'ablation',
    scan,
    photons: PHOTONS,
  });
  const rows = [['Method', 'Training', 'PSNR in dB / SSIM']];
  const add = async (
    name: string,
    training: string,
    method: Method,
    ...modelDirs: string[]
  ): Promise<void> => {
    const [{ psnrDb, ssim }] = await evaluate(simulated, [method], { modelDirs });
    rows.push([name, training, `${psnrDb.toFixed(2)} / ${ssim.toFixed(3)}`]);
  };
  await add('FBP', '', 'analytic');
  await add('TV', '', 'tv');
  for (const [index, [name, recipe]] of Object.entries(RECIPES).entries()) {
    const model = path.join(folder, String(index));
    await add(name, await trainFor(Number(seconds), series, recipe, model), 'network', model);
    if (recipe !== ours) continue;
    withoutSpectrum(model, `${model}-plain`);
    await add('Its weights without Res_ς', '', 'network', `${model}-plain`);
  }
  printTable(rows);
}

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'shortarc-ablation-'));
void main(folder, process.argv.slice(2)).finally(() => fs.rmSync(folder, { recursive: true, force: true }));
