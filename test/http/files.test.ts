// The field's files, up and down.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findRun, openRun } from '../../src/io/stacks/run';
import { mha, rtkXml, samples, tiff } from '../io/writers';
import { form, startTestService, type TestService } from '../support/api';
import { elementsOf } from '../support/instances';
import { scratch } from '../support/scratch';
import { COUNTS, makeScan, SCAN, VIEWS } from '../support/pushed-scans';
import { rms } from '../support/scans';
import { afterTest } from '../support/site';

const { rows, columns } = SCAN.detector;
const stack = { shape: [VIEWS, rows, columns], values: [...COUNTS], type: 'u2' } as const;
const frame = (view: number) => ({
  ...stack,
  shape: [1, rows, columns],
  values: stack.values.slice(view * rows * columns, (view + 1) * rows * columns),
});
const file = (name: string, bytes: Buffer | string, field = 'projections') =>
  [field, { file: Buffer.from(bytes), name }] as const;
const described = (changes = {}) => ['scan', JSON.stringify({ ...SCAN, ...changes })] as const;

let api: TestService;
let plain: Float32Array;

async function volumeOf(service: TestService, id: string, format: string) {
  const path = join(scratch(), `volume.${format}`);
  writeFileSync(path, (await service.call('get', `/jobs/${id}/volume.${format}`)).bytes);
  const run = await openRun((await findRun([path]))!, { given: {}, assume() {} });
  const values: number[] = [];
  await run.eachFrame((slice) => values.push(...slice));
  return { ...run, values: Float32Array.from(values) };
}
async function finished(service: TestService, ...parts) {
  const { json } = await service.call('post', '/reconstruct', form(...parts));
  expect(json).toEqual({ id: expect.any(String) });
  expect(await service.ended(json.id)).toMatchObject({ state: 'done' });
  return json.id as string;
}

beforeAll(async () => {
  api = await startTestService();
  plain = (await volumeOf(api, await finished(api, ['projections', { file: await makeScan().run() }]), 'npy'))
    .values;
});
afterAll(() => api.stop());

test.each<[string, () => unknown[]]>([
  ['a TIFF stack', () => [file('stack.tif', tiff(stack)), described()]],
  [
    'numbered frames in any order, among other files',
    () => [
      ...SCAN.anglesDeg.map((_, view) => file(`Müller_${view + 1}.tif`, tiff(frame(view)))).reverse(),
      ...[file('Thumbs.db', ''), file('log.txt', 'done'), described()],
    ],
  ],
  [
    'a header and its pixels',
    () => [file('Müller.raw', samples(stack)), file('Müller.mhd', mha(stack, {}, 'Müller.raw')), described()],
  ],
  [
    'a flat and a dark field',
    () => [
      file('stack.mha', mha({ ...stack, values: stack.values.map((count) => count + 500) })),
      file(
        'air.tif',
        tiff({ ...frame(0), values: frame(0).values.fill(SCAN.airIntensity! + 500) }),
        'flatField',
      ),
      file('dark.mha', mha({ ...frame(0), values: frame(0).values.fill(500) }), 'darkField'),
      described({ airIntensity: undefined }),
    ],
  ],
  [
    "RTK's geometry",
    () => [
      // RTK sees a view from the source, with its first row at the feet.
      file(
        'stack.tif',
        tiff({ ...stack, values: SCAN.anglesDeg.flatMap((_, view) => frame(view).values.reverse()) }),
      ),
      file(
        'geometry.xml',
        rtkXml(
          SCAN.anglesDeg.map((angleDeg) => ({ GantryAngle: angleDeg + 180 })),
          { SourceToIsocenterDistance: 800, SourceToDetectorDistance: 1200 },
        ),
        'geometry',
      ),
      described({ anglesDeg: undefined, sourceToAxisMm: undefined, sourceToDetectorMm: undefined }),
    ],
  ],
])('an upload of %s gives the volume of the DICOM run', async (_, parts) => {
  const id = await finished(api, ...parts());
  expect(rms((await volumeOf(api, id, 'npy')).values, plain)).toBeLessThan(0.1);
  expect(readdirSync(join(api.dataDir, 'jobs', id, 'input')).join()).not.toMatch(/ller/);
});

test.each<[string, () => unknown[], RegExp]>([
  [
    'a lost frame',
    () => [...[0, 1, 3].map((view) => file(`${view}.tif`, tiff(frame(view)))), described()],
    /skips 1/,
  ],
  ['a damaged frame', () => [file('1.tif', tiff(frame(0))), file('2.tif', 'x'), described()], /not an image/],
  [
    'a field of another size',
    () => [
      file('a.tif', tiff(stack)),
      file('b.mha', mha({ ...stack, shape: [1, 2, 2], values: [1, 2, 3, 4] }), 'flatField'),
      described(),
    ],
    /2 x 2/,
  ],
  [
    'a header that names a file of the server',
    () => [file('a.mhd', mha(stack, {}, '../../jobs.sqlite')), described()],
    /header's folder/,
  ],
])('%s is refused at once', async (_, parts, detail) => {
  const { json } = await api.call('post', '/reconstruct', form(...parts()));
  expect(json).toMatchObject({ status: 422, detail: expect.stringMatching(detail) });
});

test("a result lies in the source's frame of reference if asked, in the series and in every file", async () => {
  const placed = await startTestService({ frameOfReference: 'source' });
  afterTest(() => placed.stop());
  const planned = { FrameOfReferenceUID: '1.2.3', IsocenterPosition: [10, -20, 300], PatientPosition: 'HFS' };
  const id = await finished(placed, ['projections', { file: await makeScan(planned).run() }]);
  const output = join(placed.dataDir, 'jobs', id);
  const slice = readdirSync(output, { recursive: true, encoding: 'utf8' }).find((name) =>
    name.endsWith('CT0001.dcm'),
  )!;
  expect(elementsOf(join(output, slice))).toMatchObject({
    FrameOfReferenceUID: '1.2.3',
    ImagePositionPatient: [-50, -80, 282],
  });
  for (const format of ['nii', 'nii.gz', 'mha', 'nrrd']) {
    const { values, placement } = await volumeOf(placed, id, format);
    expect([rms(values, plain), placement!().originMm]).toEqual([0, [-50, -80]]);
  }

  const { json } = await placed.call(
    'post',
    '/reconstruct',
    form(['projections', { file: await makeScan().run() }]),
  );
  expect((await placed.ended(json.id)).error.message).toMatch(/IsocenterPosition/);
});
