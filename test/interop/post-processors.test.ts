// The networks that only clean an FBP. Their training needs the TensorFlow binding.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tf } from '../../src/engines/tensorflow/runtime';
import { evaluate } from '../../src/evaluation/evaluate';
import { readModel } from '../../src/reconstruct/models/model-folder';
import { reconstruct } from '../../src/reconstruct/reconstruct';
import { PACKAGE_ROOT } from '../../src/support/product';
import { mean } from '../../src/support/statistics';
import { casesOf } from '../../src/training/cases';
import { multiScaleSsim } from '../../src/training/post-processors/multi-scale-ssim';
import { parseRecipe } from '../../src/training/post-processors/recipe';
import { train } from '../../src/training/post-processors/train';
import { noiseOf } from '../engines/geometries';
import { anyRange, syntheticCt } from '../support/networks';
import { scratch } from '../support/scratch';
import { rms } from '../support/scans';

const ct = syntheticCt(3, 32, 24, 4);
const recipeOf = (preset) =>
  parseRecipe({
    name: 'trial',
    postProcessor: { preset, width: 4 },
    range: {
      ...anyRange,
      beams: ['parallel'],
      arcDeg: [110, 110],
      middleDeg: 55,
      views: [40, 40],
      gridSize: [32, 32],
    },
    mix: [{ slices: 4, pitchInVoxels: [1, 1], truncated: 0, noiseFree: 1, residuals: 0 }],
    ...{ steps: 100, stepsPerScan: 10, poolScans: 20, pixelsPerStep: 4000, learningRate: 1e-2 },
  });

test.each(['red-cnn', 'fbpconvnet', 'dd-net'])(
  '%s learns across a power cut, beats its FBP, and runs alike on both engines',
  async (preset) => {
    const [folder, recipe, losses] = [scratch(), recipeOf(preset), []];
    const onProgress = ({ loss }) => {
      if (losses.push(loss) === 3) throw new Error('power cut');
    };
    // Checkpoints are saved by the clock.
    let nowMs = Date.now();
    jest.spyOn(Date, 'now').mockImplementation(() => (nowMs += 60_000));
    expect(() => train(ct, recipe, folder, { onProgress })).toThrow('power cut');
    jest.restoreAllMocks();
    train(ct, recipe, folder, { onProgress });
    expect(losses).toHaveLength(recipe.steps);
    expect(mean(losses.slice(-20))).toBeLessThan(0.7 * mean(losses.slice(0, 5)));
    expect(readModel(folder).manifest).toMatchObject({ formatVersion: 3, training: { steps: recipe.steps } });

    const [simulated, modelDirs] = [casesOf(ct, { ...recipe, seed: 2 }, 'training')(0), [folder]];
    const [fbp, cleaned] = await evaluate(simulated, [{ method: 'analytic' }, { method: 'network' }], {
      modelDirs,
    });
    expect(cleaned.model).toBe('trial');
    expect(cleaned.psnrDb).toBeGreaterThan(fbp.psnrDb + 1);
    const { volume } = await reconstruct(
      { scan: simulated.scan, values: simulated.lines, quantity: 'lineIntegral' },
      { modelDirs, engine: 'tensorflow' },
    );
    expect(rms(volume.hu, cleaned.volume.hu)).toBeLessThan(0.1);
  },
);

test('multi-scale SSIM is 1 for equal images, and falls as they part', () => {
  const [image, noise] = [1, 2].map((seed) => tf.tensor4d(noiseOf([2, 48, 64], seed), [2, 48, 64, 1]));
  const [same, near, far] = [0, 0.3, 1].map((size) =>
    multiScaleSsim(image.add(noise.mul(size)), image).arraySync(),
  );
  expect(same).toBeCloseTo(1, 5);
  expect([near < 0.99, far < near - 0.05]).toEqual([true, true]);
});

test('the command refuses a preset that it does not have, and names those that it has', () => {
  const path = join(scratch(), 'recipe.json');
  writeFileSync(
    path,
    readFileSync(join(PACKAGE_ROOT, 'recipes/dd-net.json'), 'utf8').replaceAll('dd-net', 'dd'),
  );
  const command = [
    join(PACKAGE_ROOT, 'dist/cli/main.js'),
    'train',
    scratch(),
    '--recipe',
    path,
    '--out',
    scratch(),
  ];
  expect(() => execFileSync(process.execPath, command, { stdio: 'pipe' })).toThrow(
    /red-cnn.*fbpconvnet.*dd-net/,
  );
});
