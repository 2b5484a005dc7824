import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeModel } from '../../src/reconstruct/models/model-folder';
import { designShapes } from '../../src/reconstruct/network/design';
import { reconstruct } from '../../src/reconstruct/reconstruct';
import { PACKAGE_ROOT } from '../../src/support/product';
import { Random } from '../../src/support/random';
import { initialWeights } from '../../src/training/random-weights';
import { scratch } from '../support/scratch';
import { floatsOf, openApi } from '../support/job-api';
import { anyRange, jitter } from '../support/networks';
import { LINES, SCAN, writeArray } from '../support/pushed-scans';

test("a model that a request names runs, and REST gives the library's error map", async () => {
  const shipped = JSON.parse(readFileSync(join(PACKAGE_ROOT, 'recipes', 'general.json'), 'utf8')).design;
  const design = { ...shipped, widths: [16, 16] };
  const modelDirs = [scratch()];
  const weights = jitter(initialWeights(designShapes(design), new Random(1)), 0.01);
  writeModel(join(modelDirs[0], 'own'), { name: 'own', range: anyRange as never, design }, weights);
  const api = await openApi({ method: 'network', modelDirs });
  expect((await api.get('/models')).models[0]).toMatchObject({ name: 'own', formatVersion: 2 });
  const id = await api.upload(
    await writeArray(),
    ['scan', JSON.stringify(SCAN)],
    ['options', '{"model": "own"}'],
  );
  api.start();
  await api.reaches(id, 'done');

  const { uncertainty, report } = await reconstruct(
    { scan: SCAN, values: LINES, quantity: 'lineIntegral' },
    { engine: 'cpu', modelDirs, model: 'own', withUncertainty: true },
  );
  const { hu } = uncertainty!;
  const served = floatsOf(
    (await api.call('get', `/jobs/${id}/uncertainty.npy`)).bytes.subarray(-hu.byteLength),
  );
  expect(new Set(hu).size).toBeGreaterThan(10);
  expect(Math.max(...served.map((value, at) => Math.abs(value - hu[at])))).toBeLessThan(0.01);
  expect((await api.get(`/jobs/${id}`)).report).toMatchObject({
    model: 'own',
    unsureShare: report.unsureShare,
  });
});
