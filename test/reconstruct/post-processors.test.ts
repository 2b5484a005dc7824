import { layerSizes, weightShapes } from '../../src/engines/cnn';
import { sizeOf } from '../../src/geometry/geometry';
import { postProcessorGraph, postProcessorSchema } from '../../src/reconstruct/post-processors/presets';
import { misses } from '../../src/reconstruct/models/range';
import { gantryOf } from '../../src/geometry/orbit';
import { anyRange, tinyScan } from '../support/networks';

const fullGraph = (preset) => postProcessorGraph(postProcessorSchema.parse({ preset }));
const times = (count, ...layers) => Array(count).fill(layers).flat();

/** Each convolution as "kernel from>to @pixels across", of an image of 512. The lists follow the papers' figures. */
const FBP_CONV_NET = [
  ...['3 1>64 @512', '3 64>64 @512', '3 64>64 @512', '3 64>128 @256', '3 128>128 @256'],
  ...[
    '3 128>256 @128',
    '3 256>256 @128',
    '3 256>512 @64',
    '3 512>512 @64',
    '3 512>1024 @32',
    '3 1024>1024 @32',
  ],
  ...[
    '3 1024>512 @64',
    '3 1024>512 @64',
    '3 512>512 @64',
    '3 512>256 @128',
    '3 512>256 @128',
    '3 256>256 @128',
  ],
  ...['3 256>128 @256', '3 256>128 @256', '3 128>128 @256', '3 128>64 @512', '3 128>64 @512', '3 64>64 @512'],
  '1 64>1 @512',
];
const DD_NET = [
  '7 1>16 @512',
  ...[256, 128, 64, 32].flatMap((pixels) => [
    ...[16, 32, 48, 64].flatMap((from) => [`1 ${from}>64 @${pixels}`, `5 64>16 @${pixels}`]),
    `1 80>16 @${pixels}`,
  ]),
  ...[64, 128, 256].flatMap((pixels) => [`5 32>32 @${pixels}`, `1 32>16 @${pixels}`]),
  ...['5 32>32 @512', '1 32>1 @512'],
];

test.each([
  ['red-cnn', ['5 1>96 @512', ...times(8, '5 96>96 @512'), '5 96>1 @512'], 1_848_865],
  ['fbpconvnet', FBP_CONV_NET, 34_549_121],
  ['dd-net', DD_NET, 561_969],
])('%s has the layers of its paper at full width', (preset, layers, weights) => {
  const graph = fullGraph(preset);
  const sizes = layerSizes(graph);
  const found = graph.layers
    .filter((layer) => 'to' in layer)
    .map(({ name, kernel, from, to }) => `${kernel} ${from}>${to} @${512 * Math.sqrt(sizes[name].pixels)}`);
  expect(found).toEqual(layers);
  const learned = Object.entries(weightShapes(graph)).filter(([name]) => /kernel|bias/.test(name));
  expect(learned.reduce((sum, [, shape]) => sum + sizeOf(shape), 0)).toBe(weights);
});

test('Red-CNN shrinks a slice five times, grows it five times, and has three shortcuts', () => {
  const { layers } = fullGraph('red-cnn');
  expect(layers.flatMap(({ padding }) => padding ?? [])).toEqual([...times(5, 'valid'), ...times(5, 'full')]);
  const convs = layers.filter(({ op }) => op === 'conv').map(({ name }) => name);
  expect(layers.filter(({ op }) => op === 'add').map(({ input, other }) => [input, other])).toEqual([
    [convs[5], convs[3]],
    [convs[7], convs[1]],
    [convs[9], 'image'],
  ]);
});

test.each([
  [95, []],
  [455, []],
  [275, ['the middle of the arc is at 95 degrees, not 275']],
])('a model for an arc about %d degrees refuses other start angles', (middleDeg, reasons) => {
  const scan = tinyScan('fan');
  const manifest = { formatVersion: 3, range: { ...anyRange, middleDeg } };
  expect(misses(manifest, gantryOf(scan), scan.volume)).toEqual(reasons);
});
