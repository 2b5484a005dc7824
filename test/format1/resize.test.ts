import { plainFraming, weightShapes } from '../../src/engines/cnn';
import { CpuEngine } from '../../src/engines/cpu/cpu-engine';
import { graphOf } from '../../src/reconstruct/format1/graphs';
import { Random } from '../../src/support/random';
import { initialWeights } from '../../src/training/random-weights';
import { differOnlyInWidths, resized } from '../../src/training/format1/resize';
import { jitter } from '../support/networks';

const unet = (...widths) => graphOf({ image: { kind: 'multi-scale', widths } }, 'image');
const plain = (kernel, width) => graphOf({ image: { kind: 'plain', layers: 3, width, kernel } }, 'image');

async function outputOf(graph, weights) {
  const [engine, random] = [new CpuEngine(), new Random(3)];
  const noise = (length) => Float32Array.from({ length }, () => random.normal());
  const channels = [0, 1, 2].map(() => [[1, engine.upload(noise(64), [8, 8, 1])]]);
  const cnn = await engine.cnn(graph, weights);
  return [...(await cnn(channels, { ...plainFraming(8, 8), context: noise(20) })).data];
}

test('a widened CNN gives the same result, and narrowing it again finds the channels that count', async () => {
  const [small, large] = [unet(3, 4), unet(5, 7)];
  const weights = jitter(initialWeights(weightShapes(small), new Random(1)));
  const widened = resized(small, weights, large, new Random(2));
  const expected = await outputOf(small, weights);
  expect(Math.max(...expected.map(Math.abs))).toBeGreaterThan(0.1);
  expect(await outputOf(large, widened)).toEqual(expected.map((value) => expect.closeTo(value, 4)));
  // A channel with no weights in could never learn.
  expect(widened['decode0a/kernel'].values[4]).not.toBe(0);
  expect(resized(large, widened, small, new Random(2))).toEqual(weights);
});

test('narrowing drops the weakest channel, wherever it lies', () => {
  const [wide, narrow] = [3, 2].map((width) =>
    graphOf({ image: { kind: 'plain', layers: 2, width, kernel: 1 } }, 'image'),
  );
  const weights = {
    'first/kernel': { values: Float32Array.of(9, 1, 2) },
    'first/bias': { values: Float32Array.of(4, 5, 6) },
    'last/kernel': { values: Float32Array.of(0.125, 2, 3) },
    'last/bias': { values: Float32Array.of(7) },
  };
  const result = Object.values(resized(wide, weights, narrow, new Random(1)));
  expect(result.map(({ values }) => [...values])).toEqual([[1, 2], [5, 6], [2, 3], [7]]);
});

test('another depth or kernel is more than a change of widths', () => {
  expect(differOnlyInWidths(unet(3, 4), unet(8, 2))).toBe(true);
  expect(differOnlyInWidths(unet(3, 4), unet(3, 4, 4))).toBe(false);
  expect(differOnlyInWidths(plain(3, 4), plain(5, 4))).toBe(false);
});
