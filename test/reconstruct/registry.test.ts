import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readModel, readNetwork, writeModel } from '../../src/reconstruct/models/model-folder';
import { findModel, listModels } from '../../src/reconstruct/models/registry';
import { networkShapes } from '../../src/reconstruct/format1/weight-names';
import { anyRange, jitter, smallMultiScale, tinyScan } from '../support/networks';
import { scratch } from '../support/scratch';
import { scanOf, span } from '../support/scans';

function saved(folder = scratch(), range = anyRange) {
  const zeros = Object.entries(networkShapes(smallMultiScale)).map(([name, shape]) => [
    name,
    { shape, values: new Float32Array(shape.reduce((a, b) => a * b)) },
  ]);
  const weights = jitter(Object.fromEntries(zeros));
  writeModel(folder, { name: 'own', architecture: smallMultiScale, range }, weights);
  return { folder, weights };
}

test.each(['parallel', 'fan', 'cone'])('general covers %s beams from 60 degrees to a full turn', (beam) => {
  for (const anglesDeg of [span(200, 140, 60), span(300, 450, 900), span(0, 358, 180)]) {
    expect(findModel(scanOf(beam, anglesDeg), { model: 'general' }).manifest.name).toBe('general');
  }
});

test.each([
  [120, 128, 'body-small'],
  [120, 256, 'body-short'],
  [120, 512, 'body-short'],
  [150, 128, 'body-small'],
  [150, 256, 'body-long'],
  [150, 512, 'body-long'],
])('%d degrees on a grid of %d go to general, or by name to %s', (arcDeg, width, name) => {
  const volume = { size: [width, width, 4], voxelMm: [300 / width, 300 / width, 3] };
  const scan = scanOf('parallel', span(0, arcDeg, 150), { columns: 700, columnPitchMm: 0.6 }, { volume });
  expect(findModel(scan).manifest.name).toBe('general');
  expect(findModel(scan, { withUncertainty: true, model: name }).manifest.name).toBe(name);
});

test('general covers the range of every model that runs only by name', () => {
  const [general, ...others] = listModels();
  expect([general.manifest.name, ...others.map(({ onlyByName }) => onlyByName)]).toEqual([
    'general',
    true,
    true,
    true,
    true,
  ]);
  for (const { manifest } of others) {
    for (const [key, own] of Object.entries(manifest.range)) {
      const wide = general.manifest.range[key];
      if (key === 'beams') expect(wide).toEqual(expect.arrayContaining(own));
      else if (Array.isArray(own)) expect([key, wide[0] <= own[0] && wide[1] >= own[1]]).toEqual([key, true]);
      else expect(wide).toBeGreaterThanOrEqual(own);
    }
  }
});

test('the shipped weights match their checksums and architectures', () => {
  expect(listModels().map(readNetwork).length).toBeGreaterThan(0);
});

test.each([
  [scanOf('fan', span(0, 45, 90)), /the arc in degrees is 45/, /tv.*no method can/],
  [scanOf('fan', span(0, 150, 20)), /the number of views is 20/, /tv, which needs no model.$/],
])('no model stands in for a scan that it was not trained for: %#', (scan, cause, advice) => {
  for (const part of [cause, advice, /^no model .{1,100}\nUse --method .{1,100}$/])
    expect(() => findModel(scan)).toThrow(part);
});

test.each([
  [scanOf('fan', [...span(0, 49, 50), ...span(90, 139, 50)]), /holes/, /tv/],
  [scanOf('fan', span(0, 150, 90), { columnPitchMm: 9 }), /column pitch/, /tv/],
  [scanOf('fan', span(0, 358, 180), { columnOffsetMm: 100 }), /half fan/, /analytic/],
  [
    scanOf('fan', span(0, 150, 90), {}, { volume: { size: [64, 32, 4], voxelMm: [3, 6, 3] } }),
    /not square/,
    /tv/,
  ],
])('general takes what one of format 1 refuses: %#', (scan, cause, advice) => {
  expect(findModel(scan).manifest.name).toBe('general');
  for (const part of [cause, advice]) expect(() => findModel(scan, { model: 'body' })).toThrow(part);
});

test('noise beyond the training range is refused', () => {
  expect(() => findModel(scanOf('fan', span(0, 150, 90)), {}, 5000)).toThrow(/noise in HU is 5000/);
});

test("a user's model comes first, given as its folder or its parent, and reads back whole", () => {
  const parent = scratch();
  const { folder, weights } = saved(join(parent, 'own'));
  for (const given of [folder, parent])
    expect(findModel(tinyScan('fan'), { modelDirs: [given] }).folder).toBe(folder);
  expect(readNetwork(readModel(folder)).weights).toEqual(weights);
});

test("a user's model that gives no uncertainty is passed over when one is asked for", () => {
  const [scan, modelDirs] = [
    scanOf('fan', span(0, 150, 90)),
    [saved(scratch(), listModels()[0].manifest.range).folder],
  ];
  const names = [false, true].map(
    (withUncertainty) => findModel(scan, { modelDirs, withUncertainty }).manifest.name,
  );
  expect(names).toEqual(['own', 'general']);
});

test('a named model runs, or is refused, and never gives way to another', () => {
  const scan = scanOf('fan', span(0, 150, 90));
  expect(findModel(scan).manifest.name).not.toBe('body');
  expect(findModel(scan, { model: 'body' }).manifest.name).toBe('body');
  expect(() => findModel(scan, { model: 'body-short' })).toThrow(
    /body-short was not trained for this scan: the arc/,
  );
  expect(() => findModel(scan, { model: 'head' })).toThrow(/no model "head". The models are: .*body-short/);
});

test.each([{ arcDeg: [140, 160] }, { gridSize: [13, 15] }])(
  'within a folder, a narrower model comes first: %j',
  (narrower) => {
    const parent = scratch();
    saved(join(parent, 'a'));
    const { folder } = saved(join(parent, 'b'), { ...anyRange, ...narrower });
    expect(findModel(tinyScan('fan'), { modelDirs: [parent] }).folder).toBe(folder);
  },
);

test.each([
  ['weights.bin', (bytes) => bytes.subarray(4), /checksum/],
  [
    'manifest.json',
    (bytes) => String(bytes).replace('"formatVersion": 1', '"formatVersion": 4'),
    /newer Shortarc/,
  ],
  ['manifest.json', (bytes) => String(bytes).replace('"blocks": 2', '"blocks": 3'), /does not fit/],
  ['manifest.json', (bytes) => bytes.subarray(0, 50), /manifest.json cannot be read/],
])('a damaged %s is refused: %#', (file, damage, cause) => {
  const { folder } = saved();
  writeFileSync(join(folder, file), damage(readFileSync(join(folder, file))));
  expect(() => readNetwork(readModel(folder))).toThrow(cause);
});
