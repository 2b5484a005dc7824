import { readNetwork } from '../../src/reconstruct/models/model-folder';
import { listModels } from '../../src/reconstruct/models/registry';
import { zeroDormantUnits } from '../../src/training/format1/dormant-units';

test('a unit that never fires loses its weights in and out, and its neighbour keeps them', () => {
  const conv = { op: 'conv', kernel: 1, stride: 1 };
  const layers = [
    { ...conv, name: 'a', input: 'image', from: 1, to: 2, relu: true },
    { ...conv, name: 'b', input: 'a', from: 2, to: 3, relu: false },
  ];
  const weights = {
    'a/kernel': { shape: [1, 1, 1, 2], values: Float32Array.of(9, 1) },
    'a/bias': { shape: [2], values: Float32Array.of(-20, -1) },
    'b/kernel': { shape: [1, 1, 2, 3], values: Float32Array.of(1, 2, 3, 4, 5, 6) },
    'b/bias': { shape: [3], values: Float32Array.of(7, 8, 9) },
  };
  // Only the last pixel wakes the second unit.
  const image = new Float32Array(16).fill(2, 15);
  const batch = { count: 1, size: 4, image, context: new Float32Array() };
  zeroDormantUnits({ imageChannels: 1, contextChannels: 0, multiple: 1, layers }, weights, [batch]);
  expect(Object.values(weights).map(({ values }) => [...values])).toEqual([
    [0, 1],
    [0, -1],
    [0, 0, 0, 4, 5, 6],
    [7, 8, 9],
  ]);
});

// The kernels of dormant layers drift to a gain of 7 to 12.
test.each(
  listModels()
    .filter(({ manifest }) => manifest.formatVersion === 1)
    .map((model) => [model.manifest.name, model]),
)('no layer of %s has drifted', (_, model) => {
  const gains = Object.entries(readNetwork(model).weights)
    .filter(([name]) => /image.*kernel$/.test(name))
    .map(([, { shape, values }]) => Math.sqrt(values.reduce((sum, value) => sum + value ** 2, 0) / shape[3]));
  expect(Math.max(...gains)).toBeLessThan(5);
});
