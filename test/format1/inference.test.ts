import { CpuEngine } from '../../src/engines/cpu/cpu-engine';
import { runNetwork } from '../../src/reconstruct/format1/inference';
import { readNetwork } from '../../src/reconstruct/models/model-folder';
import { problemOf } from '../../src/reconstruct/prepare/problem';
import { modelNamed } from '../../src/reconstruct/models/registry';
import { acquire, lopsided, scanOf, span } from '../support/scans';

function pose(columns) {
  const volume = { size: [48, 48, 1], voxelMm: [6, 6, 6] };
  const detector = { columns, columnPitchMm: 6, rows: 1, rowPitchMm: 6 };
  const { scan, values } = acquire(lopsided, scanOf('parallel', span(0, 149, 60), detector, { volume }));
  return problemOf(scan, values, scan.waterPerMm, volume);
}

async function runWith(network, problem, changes) {
  const architecture = { ...network.architecture, ...changes };
  return (await runNetwork(new CpuEngine(), problem, { ...network, architecture }, () => {})).data;
}

test("an interior scan gets the merge's own settings for it, and a whole one does not", async () => {
  const network = readNetwork(modelNamed('body-short'));
  const merge = { kind: 'fista', steps: 2, warmUp: 2, viewsPerStep: 30, settle: 0 };
  for (const [columns, steps] of [
    [70, 2],
    [24, 4],
  ]) {
    const run = (merge) => runWith(network, pose(columns), { blocks: 1, merge });
    expect(await run({ ...merge, interior: { steps: 4 } })).toEqual(await run({ ...merge, steps }));
  }
});

test('a grid up to the early exit gets the first blocks alone, and a wider one all', async () => {
  const network = readNetwork(modelNamed('body-short'));
  const run = (blocks, earlyExit) => runWith(network, pose(70), { blocks, earlyExit });
  const [one, two] = [await run(1), await run(2)];
  expect(one).not.toEqual(two);
  expect(await run(2, { gridSize: 48, blocks: 1 })).toEqual(one);
  expect(await run(2, { gridSize: 47, blocks: 1 })).toEqual(two);
});

test('the blocks after those of Res_ς merge as if their t3 were 0', async () => {
  const network = readNetwork(modelNamed('body-short'));
  const run = (spectrumBlocks, t3s) => {
    const weights = { ...network.weights };
    t3s.forEach((t3, block) => (weights[`block${block}/merge`] = { values: [0.1, 0, t3, 0.9] }));
    const spectrum = { ...network.architecture.spectrum, blocks: spectrumBlocks };
    return runWith({ ...network, weights }, pose(70), { blocks: 3, spectrum });
  };
  const first = await run(1, [-30, -30]);
  const distanceFrom = async (t3s) =>
    Math.max(...(await run(undefined, t3s)).map((value, at) => Math.abs(value - first[at])));
  expect(await distanceFrom([-30, 0])).toBeLessThan(1e-4);
  expect(await distanceFrom([-30, -30])).toBeGreaterThan(1e-3);
  expect(await distanceFrom([0, 0])).toBeGreaterThan(1e-3);
});
