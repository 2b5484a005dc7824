/** The scans on which stored models are pinned. Add cases freely, but change none that a release has pinned. */
const { join } = require('node:path');
const { acquire, scanOf } = require('./chest');

const SMALL = { views: 90, size: [64, 64, 1], voxelMm: 5 };
const CONE = { beam: 'cone', size: [64, 64, 2], rows: 4 };
/** The narrowest grid of `body-long` and `body-short`. */
const WIDE = { views: 120, size: [224, 160, 1], voxelMm: 1.4 };
/** Ten times the chest's attenuation. */
const DENSE = { ...SMALL, model: 'two-steps', views: 300, waterPerMm: 0.002 };
/** These are among the fixtures, and the others are shipped. */
const TINY_MODELS = ['paper', 'two-steps'];

/** Named by the model and by what else sets the case apart. No `photons` means no noise. */
const MODEL_CASES = {
  'body-parallel': { ...SMALL, model: 'body', beam: 'parallel', fromDeg: 10, arcDeg: 120 },
  'body-cone-noisy': { ...SMALL, ...CONE, model: 'body', fromDeg: 100, arcDeg: -150, photons: 1e4 },
  'body-small-quiet': { ...SMALL, model: 'body-small', beam: 'fan', fromDeg: 200, arcDeg: 100 },
  'body-small-cone': { ...SMALL, ...CONE, model: 'body-small', fromDeg: -30, arcDeg: 140, photons: 3e4 },
  'body-small-binned': {
    ...{ ...SMALL, model: 'body-small', beam: 'fan', fromDeg: 75, arcDeg: 190, photons: 1e5 },
    ...{ pitchInVoxels: 0.3, detector: { shape: 'arc', columnOffsetMm: 3 } },
  },
  'body-small-truncated': {
    ...{ ...SMALL, model: 'body-small', beam: 'fan', fromDeg: 40, arcDeg: 160, photons: 1e6 },
    ...{ voxelMm: 4.5, fieldMm: 290 },
  },
  'body-small-interior': {
    ...{ ...SMALL, model: 'body-small', beam: 'parallel', fromDeg: 0, arcDeg: 150 },
    ...{ voxelMm: 2.5, fieldMm: 160 },
  },
  'body-short-fan': { ...WIDE, model: 'body-short', beam: 'fan', fromDeg: 130, arcDeg: 95 },
  'body-long-parallel': { ...WIDE, model: 'body-long', beam: 'parallel', fromDeg: -20, arcDeg: 135 },
  // Past the early exit, so that the last block runs.
  'body-long-all-blocks': {
    ...{ model: 'body-long', beam: 'fan', fromDeg: 300, arcDeg: 150, views: 90, photons: 1e6 },
    ...{ size: [324, 224, 1], voxelMm: 0.95, pitchInVoxels: 1.3 },
  },
  'body-long-interior': {
    ...{ model: 'body-long', beam: 'fan', fromDeg: 15, arcDeg: 170, views: 64, photons: 1e6 },
    ...{ size: [224, 128, 1], voxelMm: 1.5, fieldMm: 180, pitchInVoxels: 1.4 },
  },
  'paper-parallel': { ...SMALL, model: 'paper', beam: 'parallel', fromDeg: 0, arcDeg: 150 },
  'paper-fan': { ...SMALL, model: 'paper', beam: 'fan', fromDeg: 220, arcDeg: -130, photons: 1e5 },
  'paper-cone': { ...SMALL, ...CONE, model: 'paper', fromDeg: 60, arcDeg: 160 },
  // Long runs converge to much the same volume under any filter. Two steps on a dense object show the filter itself.
  'two-steps-parallel': { ...DENSE, beam: 'parallel', fromDeg: 5, arcDeg: 120 },
  'two-steps-fan': { ...DENSE, beam: 'fan', fromDeg: 250, arcDeg: 140, pitchInVoxels: 0.6 },
};

/** Runs one case on the package at `root`. The model is named by its folder, since the default may change. */
function runModelCase(root, fixtures, name) {
  const { model, photons, waterPerMm = 0.02, ...geometry } = MODEL_CASES[name];
  const folder = join(TINY_MODELS.includes(model) ? fixtures : root, 'models', model);
  const { reconstruct } = require(join(root, 'dist/index.js'));
  const scan = { ...scanOf(geometry), waterPerMm };
  return reconstruct(acquire(scan, photons), { engine: 'cpu', modelDirs: [folder] });
}

/** Of a large volume, every eleventh voxel is kept. No grid's width is a multiple of that. */
const keptVoxels = (hu) => (hu.length > 10_000 ? hu.filter((_, at) => at % 11 === 0) : hu);

/** By name, what each case gave, or why it gave nothing. */
async function runModelCases(root, fixtures) {
  const results = {};
  for (const name of Object.keys(MODEL_CASES)) {
    results[name] = await runModelCase(root, fixtures, name).then(
      ({ volume, report }) => ({ model: report.model, size: volume.size, hu: [...keptVoxels(volume.hu)] }),
      (error) => ({ error: error.message }),
    );
  }
  return results;
}

module.exports = { keptVoxels, MODEL_CASES, runModelCase, runModelCases };
