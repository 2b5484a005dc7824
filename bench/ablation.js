// Trains small networks for the same processor time each, and scores them. docs/quality.md has the result.
// Usage: node bench/ablation.js TRAINING-CT HELD-OUT-CT [SECONDS]
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { printTable } = require('../dist/cli/terminal');
const { readCtFolder } = require('../dist/dicom/ct-reader');
const { mergeName, PAPER_ARCHITECTURE } = require('../dist/reconstruct/network/architecture');
const { readModel, readNetwork, writeModel } = require('../dist/reconstruct/models/model-folder');
const { evaluate, protocolCase } = require('../dist/evaluation/evaluate');
const { Library } = require('../dist/simulation/random-subject');
const { parseRecipe } = require('../dist/training/recipe');
const { train } = require('../dist/training/train');
const body = require('../recipes/body.json');
const { scanOf } = require('./scans');

const [BLOCKS, PHOTONS, TRIAL_STEPS] = [4, 1e6, 8];
const VOXEL_MM = 5;
const unit = scanOf('fan', { views: 81, stepDeg: 1.5, columns: 100, rows: 16, size: [64, 64, 16] });
const scan = {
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
const narrow = (part) => ({ ...PAPER_ARCHITECTURE[part], width: 8 });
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

function processorSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/** A short trial gives the cost of a step, and so the number of steps that fit. */
async function trainFor(seconds, series, recipe, folder) {
  const times = [];
  const trial = { ...recipe, steps: [TRIAL_STEPS] };
  await train(series, parseRecipe(trial), `${folder}-trial`, ({ stage, block }) => {
    if (stage === 'train' && block === 0) times.push(processorSeconds());
  });
  const stepSeconds = (times.at(-1) - times[1]) / (TRIAL_STEPS - 2);
  const rounds = recipe.architecture.image.kind === 'plain' ? 1 : BLOCKS;
  const steps = Math.round(seconds / stepSeconds / rounds);
  const start = processorSeconds();
  await train(series, parseRecipe({ ...recipe, steps: [steps] }), folder);
  return `${rounds * steps} steps, ${(processorSeconds() - start).toFixed(0)} s`;
}

/** With t3 at zero, Res_ς has no effect. */
function withoutSpectrum(from, to) {
  const model = readModel(from);
  const { architecture, weights } = readNetwork(model);
  for (let block = 0; block < architecture.blocks; block++)
    weights[mergeName(architecture, block)].values[2] = 0;
  writeModel(to, model.manifest, weights);
}

async function main(folder, trainingCt, heldOutCt, seconds = 100) {
  const series = await readCtFolder(trainingCt);
  const simulated = protocolCase(new Library(await readCtFolder(heldOutCt)), { scan, photons: PHOTONS });
  const rows = [['Method', 'Training', 'PSNR in dB / SSIM']];
  const add = async (name, training, method, ...modelDirs) => {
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
main(folder, ...process.argv.slice(2)).finally(() => fs.rmSync(folder, { recursive: true, force: true }));
