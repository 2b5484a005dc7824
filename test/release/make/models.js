const { mkdirSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { uniforms } = require('../support/chest');
const { keptVoxels, MODEL_CASES, runModelCase } = require('../support/model-cases');

const cnn = (width) => ({ kind: 'plain', layers: 4, width, kernel: 5, batchNorm: true });

const ARCHITECTURES = {
  // The paper's, with fewer blocks and narrower layers.
  paper: { blocks: 3, image: cnn(4), spectrum: { ...cnn(2), sinogram: 'full' }, merge: { kind: 'explicit' } },
  'two-steps': {
    blocks: 1,
    image: cnn(1),
    spectrum: { ...cnn(1), sinogram: 'coarse' },
    merge: { kind: 'fista', steps: 2, warmUp: 2, viewsPerStep: 30, sharpen: true },
  },
};

/** Its weights are random, and large enough for every part to show in the volume. */
function writeTinyModel(release, folder, name, architecture) {
  const { networkShapes } = require(join(release, 'dist/reconstruct/network/architecture'));
  const { writeModel } = require(join(release, 'dist/reconstruct/network/model-folder'));
  const uniform = uniforms();
  const draw = (key) => (/norm/.test(key) ? 0.5 + uniform() : 0.16 * (uniform() - 0.5));
  const weights = {};
  for (const [key, shape] of Object.entries(networkShapes(architecture))) {
    const values = new Float32Array(shape.reduce((a, b) => a * b)).map(() => draw(key));
    weights[key] = { shape, values: key === 'merge' ? Float32Array.of(0.6, -0.5, -0.1, 0.4) : values };
  }
  const range = {
    beams: ['parallel', 'fan', 'cone'],
    arcDeg: [90, 200],
    views: [60, 300],
    gridSize: [32, 64],
    maxPitchInVoxels: 1.5,
    maxConeDeg: 12,
    maxNoiseHu: 400,
  };
  writeModel(folder, { name, architecture, range }, weights);
}

module.exports = async function makeModels(release, fixtures) {
  for (const [name, architecture] of Object.entries(ARCHITECTURES))
    writeTinyModel(release, join(fixtures, 'models', name), name, architecture);
  mkdirSync(join(fixtures, 'volumes'), { recursive: true });
  for (const [name, { model }] of Object.entries(MODEL_CASES)) {
    const { volume, report } = await runModelCase(release, fixtures, name);
    if (report.model !== model) throw new Error(`${name} is outside the range of ${model}`);
    writeFileSync(
      join(fixtures, 'volumes', `${name}.i16`),
      Int16Array.from(keptVoxels(volume.hu), Math.round),
    );
  }
};
