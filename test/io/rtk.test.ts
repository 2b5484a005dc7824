import fc from 'fast-check';
import iconv from 'iconv-lite';
import { viewVectorsOf } from '../../src/geometry/view-vectors';
import { readProjections, type ReadOptions } from '../../src/io/projections';
import { range, refusal, saveBytes, saveFile, xaRun } from '../support/dicom-files';
import { type Image, mha, nrrd, rtkXml, tiff } from './writers';

const IMAGE: Image = { shape: [3, 4, 6], values: range(72), type: 'f4' };
const ANGLES = [{ GantryAngle: 0 }, { GantryAngle: 45 }, { GantryAngle: 90 }];
const CENTRED = { ElementSpacing: '2 3 1', Offset: '-5 -4.5 0' };

async function scanOf(xml: string | Buffer, stack = mha(IMAGE, CENTRED), scan: ReadOptions['scan'] = {}) {
  return (await readProjections([saveBytes(stack)], { geometry: saveBytes(xml), scan })).acquisition.scan;
}

const near = (values: number[]) => values.map((value) => expect.closeTo(value, 6));
const viewOf = (source: number[], centre: number[], across: number[], down: number[]) => ({
  source: near(source),
  centre: near(centre),
  across: near(across),
  down: near(down),
});

test('at gantry 0 the source is over the chest, and at 90 on the left; rows run to the head', async () => {
  const views = viewVectorsOf(
    await scanOf(rtkXml(ANGLES, { ProjectionOffsetX: 20, ProjectionOffsetY: 7, SourceOffsetY: 1 })),
  );
  expect(views[0]).toEqual(viewOf([0, -1000, 1], [20, 500, 7], [2, 0, 0], [0, 0, 3]));
  expect(views[2]).toEqual(viewOf([1000, 0, 1], [-500, 20, 7], [0, 2, 0], [0, 0, 3]));
});

test("the stack's origin and direction place its pixels, and a TIFF is centred", async () => {
  const xml = rtkXml(ANGLES);
  const flipped = { ElementSpacing: '2 3 1', Offset: '-4 4.5 0', TransformMatrix: '1 0 0 0 -1 0 0 0 1' };
  const inRas = {
    space: 'right-anterior-superior',
    'space directions': '(-2,0,0) (0,3,0) (0,0,1)',
    'space origin': '(4,-4.5,0)',
  };
  for (const stack of [mha(IMAGE, flipped), nrrd(IMAGE, inRas)])
    expect(viewVectorsOf(await scanOf(xml, stack))[0]).toEqual(
      viewOf([0, -1000, 0], [1, 500, 0], [2, 0, 0], [0, 0, -3]),
    );
  const detector = { columnPitchMm: 2, rowPitchMm: 3 };
  expect(await scanOf(xml, tiff(IMAGE), { detector })).toEqual(await scanOf(xml));
});

test('DICOM pixels are placed as they are stored, however the reader arranges them', async () => {
  const centreRow = async (more: object) => {
    const { acquisition } = await readProjections([await saveFile({ ...xaRun([0, 45, 90]), ...more })], {
      geometry: saveBytes(rtkXml(ANGLES)),
    });
    const { rows, columns } = acquisition.scan.detector;
    const { centre, across, down } = viewVectorsOf(acquisition.scan)[0];
    const at = acquisition.values.indexOf(Math.max(...acquisition.values.subarray(0, rows * columns)));
    const [column, row] = [(at % columns) - (columns - 1) / 2, Math.floor(at / columns) - (rows - 1) / 2];
    return centre.map((mm, axis) => mm + column * across[axis] + row * down[axis]);
  };
  const plain = await centreRow({});
  for (const PatientOrientation of ['R\\H', 'F\\L'])
    expect(await centreRow({ PatientOrientation })).toEqual(near(plain));
});

test('any tilts and offsets keep the distances and the pitches', () => {
  const small = fc.integer({ min: -900, max: 900 }).map((value) => value / 100);
  const names = [
    'InPlaneAngle',
    'OutOfPlaneAngle',
    'SourceOffsetX',
    'SourceOffsetY',
    'ProjectionOffsetX',
    'ProjectionOffsetY',
  ];
  return fc.assert(
    fc.asyncProperty(fc.record(Object.fromEntries(names.map((name) => [name, small]))), async (shared) => {
      for (const { source, centre, down } of viewVectorsOf(await scanOf(rtkXml(ANGLES, shared)))) {
        expect([source, centre, down].map((vector) => Math.hypot(...vector))).toEqual(
          near([
            Math.hypot(1000, shared.SourceOffsetX, shared.SourceOffsetY),
            Math.hypot(500, shared.ProjectionOffsetX, shared.ProjectionOffsetY),
            3,
          ]),
        );
      }
    }),
    { seed: 4, numRuns: 20 },
  );
});

test('no distance to the detector is a parallel beam', async () => {
  const scan = await scanOf(rtkXml(ANGLES, { SourceToDetectorDistance: 0, ProjectionOffsetX: 4 }));
  expect([scan.beam, scan.detector.columnOffsetMm]).toEqual(['parallel', expect.closeTo(-4)]);
});

test('another encoding, another case, comments and open jaws change nothing', async () => {
  const xml = rtkXml(ANGLES, { CollimationUInf: '1.79769313486232e+308', CollimationVSup: 9 })
    .replaceAll('GantryAngle', 'angle')
    .replace('>45<', '> 4.5E1 <!-- ° --><')
    .replaceAll('\n', '\r\n');
  for (const encoding of ['latin1', 'utf-8', 'utf-16be'])
    expect(await scanOf(iconv.encode(`\n${xml}`, encoding, { addBOM: true }))).toEqual(
      await scanOf(rtkXml(ANGLES)),
    );
});

test.each<[string, string, RegExp, object?]>([
  [rtkXml(ANGLES, { RadiusCylindricalDetector: 1500 }), 'unsupported-input', /RadiusCylindricalDetector/, {}],
  [rtkXml(ANGLES, { CollimationUInf: 2 }), 'unsupported-input', /CollimationUInf shades/, {}],
  [rtkXml(ANGLES, { CouchAngle: 2 }), 'unsupported-input', /line 6: the element "CouchAngle"/, {}],
  [rtkXml(ANGLES, { SourceOffsetX: '1,5' }), 'invalid-input', /line 6: SourceOffsetX/, {}],
  [rtkXml([{ Matrix: range(12).join(' ') }]), 'invalid-input', /Matrix does not follow/, {}],
  [rtkXml(ANGLES).replace('"3"', '"4"'), 'unsupported-input', /version/, {}],
  ['<Scan/>', 'unsupported-input', /not RTK's geometry/, {}],
  [
    rtkXml(ANGLES).replace('GEOMETRY>', 'GEOMETRY [<!ENTITY a "1">]>').replace('>45', '>&a;'),
    'invalid-input',
    /not XML/,
    {},
  ],
  [rtkXml(ANGLES.slice(1)), 'invalid-scan', /3 views, but the geometry has 2/, {}],
  [rtkXml(Array(4097).fill({})), 'limit-exceeded', /views/, {}],
  [
    rtkXml(ANGLES),
    'invalid-scan',
    /columnPitchMm is 1, but the stack's spacing is 2/,
    { detector: { columnPitchMm: 1 } },
  ],
])('what cannot be represented is refused by name (%#)', async (xml, code, message, scan) => {
  await expect(scanOf(xml, undefined, scan)).rejects.toMatchObject(refusal(code, message));
});
