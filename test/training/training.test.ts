import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DIRECTIONS } from '../../src/geometry/missing-directions';
import { parseScan } from '../../src/geometry/scan';
import { writeCalibration } from '../../src/reconstruct/corrections/calibration-folder';
import { calibratedGeometry } from '../../src/reconstruct/corrections/calibration-match';
import { readModel, readNetwork, writeModel } from '../../src/reconstruct/models/model-folder';
import { findModel, modelNamed } from '../../src/reconstruct/models/registry';
import { IMAGE_CHANNELS } from '../../src/reconstruct/network/design';
import { Random } from '../../src/support/random';
import { dot, mean } from '../../src/support/statistics';
import { cropLoss } from '../../src/training/crop-loss';
import { parseRecipe as parseFormat1 } from '../../src/training/format1/recipe';
import { train as trainFormat1 } from '../../src/training/format1/train';
import { beamProfileOf } from '../../src/training/own-scanner';
import { PlaneFilters } from '../../src/training/plane-filters';
import { parseRecipe as parsePostProcessor } from '../../src/training/post-processors/recipe';
import { parseRecipe } from '../../src/training/recipe';
import { train } from '../../src/training/train';
import { anyRange, smallMultiScale, smallNetwork, syntheticCt } from '../support/networks';
import { scratch } from '../support/scratch';
import { rms, scanOf, span } from '../support/scans';

const RECIPES = join(__dirname, '../../recipes');
const recipeIn = (name) => JSON.parse(readFileSync(join(RECIPES, name), 'utf8'));
const ct = syntheticCt(3, 32, 24, 4);
const sizes = { stepsPerScan: 60, poolScans: 4, pixelsPerStep: 2000, learningRate: 2e-3, validationScans: 1 };
const mix = [{ gridSizes: [16], slices: 4, pitchInVoxels: [1, 1.2] }];
const small = { name: 'trial', design: smallNetwork().design, range: anyRange, mix, steps: 120, ...sizes };

test.each(readdirSync(RECIPES))('the recipe %s is valid', (name) => {
  const given = recipeIn(name);
  const parse = given.architecture ? parseFormat1 : given.postProcessor ? parsePostProcessor : parseRecipe;
  expect(parse(given).mix.length).toBeGreaterThan(0);
});

test('the shipped model is what its recipe describes, trained to the end from random weights', () => {
  const { name, design, range, steps, seed } = parseRecipe(recipeIn('general.json'));
  const { manifest } = modelNamed(name);
  expect(manifest).toMatchObject({ design, range, training: { steps, seed } });
  expect(manifest.training.startFrom).toBeUndefined();
});

test('a run lowers its loss, goes on after a power cut, and refuses another recipe', async () => {
  const [folder, recipe, losses] = [scratch(), parseRecipe(small), []];
  const onProgress = ({ stage, done, loss }) => {
    if (stage === 'train' && losses.push(loss) === 3) throw new Error(`power cut at ${done}`);
  };
  // Checkpoints are saved by the clock.
  let nowMs = Date.now();
  jest.spyOn(Date, 'now').mockImplementation(() => (nowMs += 60_000));
  await expect(train(ct, recipe, folder, { onProgress })).rejects.toThrow('power cut at 3');
  jest.restoreAllMocks();
  await train(ct, recipe, folder, { onProgress });

  expect(losses).toHaveLength(120);
  expect(mean(losses.slice(-30))).toBeLessThan(0.85 * mean(losses.slice(0, 10)));
  expect(readModel(folder).manifest).toMatchObject({
    formatVersion: 2,
    training: { steps: 120, validation: { errorFactor: expect.any(Number) } },
  });
  await expect(train(ct, { ...recipe, seed: 2 }, folder)).rejects.toThrow(/another recipe/);
});

describe("one's own gated half fan", () => {
  const anglesDeg = span(0, 354, 60).filter((deg) => deg % 60 < 40);
  const volume = { size: [16, 16, 2], voxelMm: [14, 14, 14] };
  const scan = scanOf(
    'fan',
    anglesDeg,
    { columns: 10, columnPitchMm: 21, columnOffsetMm: 63, rows: 2, rowPitchMm: 14 },
    { volume },
  );
  const range = { ...anyRange, arcDeg: [300, 360], views: [42, 42] };
  const own = { name: 'own', range, mix: [{ scan, noiseFree: 0 }], ...sizes, steps: 2, validationScans: 0 };

  function calibrationOf(columns) {
    const [folder, geometry] = [scratch(), { ...calibratedGeometry(parseScan(scan)), columns }];
    const flatField = new Float32Array(2 * columns).map(
      (_, at) => 100 + 1000 / 2 ** Math.floor((at % columns) / 5),
    );
    const darkField = flatField.map(() => 100);
    const defects = Uint8Array.from(flatField, (_, at) => Number(at % columns === 7));
    writeCalibration(folder, { geometry, flatField, darkField, defects, failures: [] }, () => '');
    return folder;
  }

  test('is taken by the model that was tuned for it, which stays near the one it started from', async () => {
    const [first, folder, { design, weights }] = [scratch(), scratch(), smallNetwork()];
    writeModel(first, { name: 'first', design, range: anyRange }, weights);
    const recipe = parseRecipe({ ...own, startFrom: { model: 'first' } });
    await train(ct, recipe, folder, { modelDirs: [first], calibration: calibrationOf(10) });
    expect(findModel(parseScan(scan), { modelDirs: [folder] }).manifest.name).toBe('own');
    const moved = rms(
      readNetwork(readModel(folder)).weights['decode0a/kernel'].values,
      weights['decode0a/kernel'].values,
    );
    expect([moved > 0, moved < 0.01]).toEqual([true, true]);
  });

  test("gets its bowtie from the calibration, and not from another panel's", () => {
    expect([...beamProfileOf(calibrationOf(10), own)]).toEqual([1, 1, 1, 1, 1, 0.5, 0.5, 0.5, 0.5, 0.5]);
    expect(() => beamProfileOf(calibrationOf(12), own)).toThrow(/10 x 2 pixels, not 12 x 2/);
  });

  test('is refused before training if the model would refuse it afterwards', async () => {
    await expect(
      train(ct, parseRecipe({ ...own, design: small.design, range: anyRange }), scratch()),
    ).rejects.toThrow(/own scan, since the arc.*widen the range/);
    const old = parseFormat1({
      name: 'own',
      range,
      mix: [{ scan }],
      architecture: smallMultiScale,
      scans: 1,
      steps: [1],
    });
    await expect(trainFormat1(ct, old, scratch())).rejects.toThrow(/holes: start from a model of format 2/);
  });
});

test('a run of format 2 cannot start from a model of format 1', async () => {
  const recipe = parseRecipe({ ...small, design: undefined, startFrom: { model: 'body' } });
  await expect(train(ct, recipe, scratch())).rejects.toThrow(/body is not of format 2/);
});

const [HEIGHT, WIDTH] = [32, 48];
/** Rays from 40 to 80 degrees are missing. */
const sampling = { missing: new Float32Array(DIRECTIONS).fill(1, 20, 40), gapVoxels: 1, floor: 0.16 };

test.each([
  [3, 6, 1],
  [3, -6, 0.4],
  [9, 1, 0.4],
])('of a wave with %d cycles across and %d down, a share of %d survives', (across, down, share) => {
  const wave = new Float32Array(HEIGHT * WIDTH).map((_, at) =>
    Math.cos(2 * Math.PI * ((across * (at % WIDTH)) / WIDTH + (down * Math.floor(at / WIDTH)) / HEIGHT) + 1),
  );
  const left = PlaneFilters.of(HEIGHT, WIDTH).surviving(sampling)(wave);
  expect(
    rms(
      left,
      wave.map((value) => share * value),
    ),
  ).toBeLessThan(0.02);
});

test("a crop's slopes are those of its loss, and pull the expected error towards the real one", () => {
  const random = new Random(1);
  const plane = (low, high, depth = 1) =>
    new Float32Array(HEIGHT * WIDTH * depth).map(() => random.uniform(low, high));
  const crop = {
    ...sampling,
    height: HEIGHT,
    width: WIDTH,
    typicalError: 0.03,
    image: plane(0.9, 1.1, IMAGE_CHANNELS),
    truth: plane(0.95, 1.05),
    weight: plane(1, 1),
  };
  const [change, direction] = [plane(-1, 1), plane(-1, 1)];
  const lossAt = (share, logError = 0) =>
    cropLoss(
      crop,
      change.map((value, at) => value + share * direction[at]),
      plane(logError, logError),
    );
  const slope = (HEIGHT * WIDTH * (lossAt(0.01).loss - lossAt(-0.01).loss)) / 0.02;
  expect(slope / dot(lossAt(0).slopes[0], direction)).toBeCloseTo(1, 2);
  expect([-2, 2].map((logError) => Math.sign(mean([...lossAt(0, logError).slopes[1]])))).toEqual([-1, 1]);
});
