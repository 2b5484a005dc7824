import { score } from '../../src/evaluation/score';
import { readModel, readNetwork } from '../../src/reconstruct/models/model-folder';
import { listModels } from '../../src/reconstruct/models/registry';
import { partOf } from '../../src/reconstruct/format1/weight-names';
import { addNoise } from '../../src/simulation/simulate';
import { Random } from '../../src/support/random';
import { firstWeights } from '../../src/training/format1/first-weights';
import { directions, freshOptimizer } from '../../src/training/optimizer';
import { parseRecipe } from '../../src/training/format1/recipe';
import { train } from '../../src/training/format1/train';
import { anyRange, narrowPaper, smallMultiScale, syntheticCt } from '../support/networks';
import { scratch } from '../support/scratch';
import { gradientRatios, lossesOver } from './paper-checks';

afterEach(() => jest.restoreAllMocks());

test('a narrow paper network passes a gradient check through the cone projector', () => {
  const names = ['merge', 'block0/image/first/kernel', 'block0/spectrum/conv1/kernel'];
  for (const ratio of gradientRatios(narrowPaper, 'cone', names, 0.05))
    expect(Math.abs(ratio - 1)).toBeLessThan(0.03);
});

test('a narrow paper network lowers its loss', () => {
  const losses = lossesOver(narrowPaper, 'parallel', 8, 5e-3);
  expect(losses.at(-1)).toBeLessThan(0.9 * losses[0]);
});

describe.each([
  ['block by block', smallMultiScale, 1],
  ['end to end', narrowPaper, 0],
])('training %s', (_, architecture, stopBlock) => {
  const ct = syntheticCt(3);
  const mix = [{ gridSizes: [16], slices: 1, pitchInVoxels: [1, 1.2] }];
  const recipe = parseRecipe({
    name: 'trial',
    architecture,
    range: anyRange,
    mix,
    scans: 2,
    validationScans: 1,
    steps: [4],
    cropSize: 16,
    cropsPerStep: 1,
    measuredWeight: 0.1,
    newScansAt: [2],
  });

  test('gives the same weights when it is stopped and resumed, and refuses another recipe', async () => {
    // A manifest records the processor time, which differs from run to run.
    jest.spyOn(process, 'cpuUsage').mockReturnValue({ user: 0, system: 0 });
    const [straight, stopped] = [scratch(), scratch()];
    await train(ct, recipe, straight);

    // Checkpoints are saved by the clock.
    let nowMs = Date.now();
    jest.spyOn(Date, 'now').mockImplementation(() => (nowMs += 60_000));
    const stop = ({ stage, block, done }) => {
      if (stage === 'train' && block === stopBlock && done === 2) throw new Error('power cut');
    };
    await expect(train(ct, recipe, stopped, stop)).rejects.toThrow('power cut');
    jest.restoreAllMocks();
    const steps = [];
    await train(ct, recipe, stopped, ({ stage, done }) => stage === 'train' && steps.push(done));

    expect(steps).toEqual([3, 4]);
    expect(readModel(stopped).manifest).toEqual(readModel(straight).manifest);
    await expect(train(ct, { ...recipe, seed: 2 }, stopped)).rejects.toThrow(/another recipe/);
  });
});

test('newScansAt changes the blocks from there on, and no others', async () => {
  const weightsWith = async (newScansAt) => {
    const folder = scratch();
    const mix = [{ gridSizes: [16], slices: 1, pitchInVoxels: [1, 1.2] }];
    const sizes = { scans: 2, validationScans: 0, steps: [2], cropSize: 16, cropsPerStep: 1 };
    const recipe = {
      name: 'trial',
      architecture: smallMultiScale,
      range: anyRange,
      mix,
      ...sizes,
      newScansAt,
    };
    await train(syntheticCt(3), parseRecipe(recipe), folder);
    return readNetwork(readModel(folder)).weights;
  };
  const [kept, renewed] = [await weightsWith(undefined), await weightsWith([2])];
  expect(renewed['block0/image/last/kernel']).toEqual(kept['block0/image/last/kernel']);
  expect(renewed['block1/image/last/kernel']).not.toEqual(kept['block1/image/last/kernel']);
});

test('a run can start from a block of a shipped model, or from each, if its layers are the same', () => {
  const shipped = readNetwork(listModels().find(({ manifest }) => manifest.name === 'body'));
  const from = (model, block, architecture = shipped.architecture) =>
    firstWeights({ architecture, seed: 1, startFrom: { model, block } });
  expect(from('body', 2).map(({ image }) => image)).toEqual([partOf(shipped.weights, 1, 'image')]);
  expect(from('body')[3].image).toEqual(partOf(shipped.weights, 3, 'image'));
  expect(() => from('head', 1)).toThrow(/head is not a shipped model/);
  expect(() => from('body', 30)).toThrow(/body has \d+ blocks/);
  expect(() => from('body', 1, smallMultiScale)).toThrow(/another architecture.image/);
});

test('without a block to start from, each takes its own, but one with no steps repeats the one before', async () => {
  const shipped = readNetwork(listModels().find(({ manifest }) => manifest.name === 'body'));
  const recipe = parseRecipe({
    name: 'trial',
    architecture: {
      ...shipped.architecture,
      blocks: 3,
      image: { kind: 'multi-scale', widths: [2, 2, 2, 2] },
      spectrum: { ...shipped.architecture.spectrum, blocks: 1 },
      merge: smallMultiScale.merge,
    },
    range: anyRange,
    mix: [{ gridSizes: [16], slices: 1, pitchInVoxels: [1, 1.2] }],
    ...{ scans: 1, validationScans: 0, steps: [1, 1, 0], cropSize: 16, cropsPerStep: 1 },
    learningRate: 1e-9,
    startFrom: { model: 'body' },
  });
  const folder = scratch();
  await train(syntheticCt(1), recipe, folder);
  const { weights } = readNetwork(readModel(folder));
  const own = [...firstWeights(recipe)[1].image['last/bias'].values];
  for (const block of [1, 2])
    expect([...weights[`block${block}/image/last/bias`].values]).toEqual(
      own.map((bias) => expect.closeTo(bias, 6)),
    );
  expect(weights['block1/merge'].values[2]).toBeCloseTo(0, 9);
});

test('an end-to-end recipe cannot leave Res_ς out of any block', () => {
  const architecture = { ...narrowPaper, spectrum: { ...narrowPaper.spectrum, blocks: 1 } };
  const recipe = { name: 'trial', architecture, range: anyRange, mix: [{}], scans: 1, steps: [1] };
  expect(() => parseRecipe(recipe)).toThrow(/spectrum.blocks.*every block/);
});

test("Muon's step has near-equal singular values, however unequal the gradient's", () => {
  const gradient = Float32Array.of(100, 0, 0, 1, 0, 0);
  const weights = { kernel: { shape: [1, 1, 3, 2], values: new Float32Array(6) } };
  const { kernel } = directions(freshOptimizer(), weights, { kernel: gradient }, () => true);
  expect(kernel[3] / kernel[0]).toBeGreaterThan(0.5);
  expect(Math.hypot(...kernel)).toBeCloseTo(Math.sqrt(6));
});

test('scores follow their definitions', () => {
  // A step from 0 to 1000 HU, seen 10 HU too high.
  const truth = Float32Array.from({ length: 40 * 40 }, (_, at) => (at < 40 * 39 ? 0 : 1000));
  const { psnrDb, ssim } = score({ size: [40, 40, 1], hu: truth.map((hu) => hu + 10) }, truth);
  expect(psnrDb).toBeCloseTo(40, 5);
  // Where the truth is 0, only the luminance term is left: c1 / (10² + c1) with c1 = 10².
  expect(ssim).toBeCloseTo(0.5, 1);
});

test.each([20, 1e4])('noise at %d photons has the variance of a count', (photons) => {
  const lines = new Float32Array(20_000);
  addNoise(lines, photons, new Random(1));
  const counts = [...lines].map((line) => photons * Math.exp(-line));
  expect(
    counts.reduce((sum, count) => sum + (count - photons) ** 2, 0) / counts.length / photons,
  ).toBeCloseTo(1, 1);
});
