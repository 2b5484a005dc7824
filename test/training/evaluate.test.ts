import { evaluate, trueVolume } from '../../src/evaluation/evaluate';
import { softTissueOf } from '../../src/evaluation/soft-tissue';
import { sweepCases } from '../../src/evaluation/sweep';
import { imageNoise } from '../../src/reconstruct/methods/image-noise';
import { findModel, modelNamed } from '../../src/reconstruct/models/registry';
import { problemOf } from '../../src/reconstruct/prepare/problem';
import { bodyPartOf, BodyParts } from '../../src/simulation/body-parts';
import { drawEllipsoids, projectEllipsoids } from '../../src/simulation/phantom';
import { variedCase, variedMixSchema } from '../../src/simulation/varied-case';
import { Random } from '../../src/support/random';
import { syntheticCt } from '../support/networks';
import { cylinder, scanOf, span } from '../support/scans';

function waterCase(anglesDeg) {
  const volume = { size: [96, 96, 2], voxelMm: [2, 2, 2] };
  const scan = scanOf(
    'parallel',
    anglesDeg,
    { columns: 140, columnPitchMm: 1.4, rows: 2, rowPitchMm: 2 },
    { volume },
  );
  return {
    scan,
    lines: projectEllipsoids([cylinder(85)], scan),
    truth: { grid: volume, values: drawEllipsoids([cylinder(85)], volume) },
  };
}

test('bias is the mean error of soft tissue, and uniformity its spread', () => {
  const truth = trueVolume(waterCase([0, 90]));
  const shaded = truth.hu.map((hu, at) => hu + (at % 96 < 48 ? 10 : 30));
  expect(softTissueOf({ ...truth, hu: shaded }, truth.hu)).toEqual({ biasHu: 20, uniformityHu: 20 });
  expect(
    softTissueOf(
      truth,
      truth.hu.map(() => -1000),
    ),
  ).toBeUndefined();
});

test('the truth has the field of view of the result, also where an overhanging body widens that', async () => {
  const { scan: centred, truth } = waterCase(span(0, 358, 180));
  const scan = { ...centred, detector: { ...centred.detector, columns: 100, columnOffsetMm: 5.6 } };
  const simulated = { scan, truth, lines: projectEllipsoids([cylinder(85)], scan) };
  const [{ volume }] = await evaluate(simulated, [{ method: 'analytic' }], {});
  const bodyOf = ({ hu }) => hu.filter((value) => value > -500).length;
  expect(bodyOf(trueVolume(simulated))).toBe(bodyOf(volume));
});

test('a complete scan keeps lesions and a round dot, and a short one loses what runs along the missing direction', async () => {
  const insertsOf = async (anglesDeg) =>
    (await evaluate(waterCase(anglesDeg), [{ method: 'analytic' }], {}, true))[0].inserts;
  const [whole, short] = [await insertsOf(span(0, 179, 180)), await insertsOf(span(20, 110, 91))];
  expect(whole.contrast.round.least).toBeGreaterThan(0.9);
  expect(whole.contrast.thin.least).toBeGreaterThan(0.7);
  expect(whole.resolutionMm.along / whole.resolutionMm.across).toBeCloseTo(1, 1);
  expect(whole.resolutionMm.along).toBeGreaterThan(whole.resolutionMm.dot);
  expect(short.contrast.thin.mean).toBeLessThan(0.3 * short.contrast.round.mean);
  expect(short.resolutionMm.across).toBeGreaterThan(1.5 * short.resolutionMm.along);
});

test('two models are compared by name, and one that does not cover the scan is refused', async () => {
  const [simulated, named] = [waterCase(span(0, 120, 61)), (model) => ({ method: 'network', model })];
  const results = await evaluate(simulated, ['body-small', undefined].map(named), {});
  expect(results.map(({ model }) => model)).toEqual(['body-small', 'general']);
  await expect(evaluate(simulated, [named('body-long')], {})).rejects.toThrow(/body-long was not trained/);
});

test("a sweep's scans lie in the model's range, and another seed draws others", () => {
  const { manifest } = modelNamed('general');
  const small = { ...manifest, range: { ...manifest.range, gridSize: [32, 48], views: [60, 120] } };
  const scansOf = (seed) =>
    sweepCases(syntheticCt(2, 32, 24, 4), small, 4, seed).map((simulate) => simulate().scan);
  const scans = scansOf(0);
  for (const scan of scans) expect(findModel(scan, { model: 'general' }).manifest.name).toBe('general');
  expect(scansOf(1)).not.toContainEqual(scans[0]);
});

test('a truncated scan is not cut to a grid that is too small for the model', () => {
  const range = {
    ...modelNamed('general').manifest.range,
    gridSize: [32, 32],
    views: [60, 60],
    maxPitchInVoxels: 1,
  };
  const recipe = { range, mix: [variedMixSchema.parse({ beams: ['parallel'], slices: 1, truncated: 1 })] };
  const parts = new BodyParts(syntheticCt(2, 32, 24, 4));
  for (let seed = 0; seed < 6; seed++)
    expect(variedCase(new Random(seed), parts, recipe).scan.volume.size[0]).toBe(32);
});

test('a scan of a sweep that would be too noisy for the model gets more photons', () => {
  const { manifest } = modelNamed('general');
  const noisesHu = (maxNoiseHu) => {
    const range = { ...manifest.range, gridSize: [32, 48], views: [60, 120], maxNoiseHu };
    return sweepCases(syntheticCt(2, 32, 24, 4), { ...manifest, range }, 4, 0).map((simulate) => {
      const { scan, lines } = simulate();
      return 1000 * imageNoise(problemOf(scan, lines, scan.waterPerMm, scan.volume));
    });
  };
  const loudestHu = Math.max(...noisesHu(400));
  expect(Math.max(...noisesHu(0.6 * loudestHu))).toBeLessThan(0.6 * loudestHu);
});

test.each([
  ['trunk', [cylinder(130)]],
  ['chest', [cylinder(150), cylinder(60, -850, -70), cylinder(60, -850, 70)]],
  ['head', [cylinder(85, 1900), cylinder(78, -870)]],
  ['limb', [cylinder(50), cylinder(15, 900)]],
])('a %s is told from its pixels', (part, objects) => {
  const hu = Int16Array.from(
    drawEllipsoids(objects, { size: [160, 160, 1], voxelMm: [2, 2, 2] }),
    (value) => 1000 * value - 1000,
  );
  expect(bodyPartOf({ images: { columns: 160, rows: 160, pixelMm: [2, 2], hu }, slice: 0 })).toBe(part);
});
