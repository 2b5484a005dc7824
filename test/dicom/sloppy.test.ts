import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Attributes } from '../../src/dicom/encoding/encoder';
import { openInstance } from '../../src/dicom/encoding/instance';
import { type ReadOptions, readProjections } from '../../src/io/projections';
import {
  ANGLES_DEG,
  misplacement,
  range,
  read,
  refusal,
  rtImages,
  saveBytes,
  saveFile,
  saveFolder,
  xaRun,
  xaViews,
} from '../support/dicom-files';

const plain = [...(xaRun().PixelData as Uint16Array)];

describe('surplus pixel data', () => {
  const longer = (files: Attributes[], count: number, value: number) =>
    files.map((file) => ({
      ...file,
      PixelData: Uint16Array.of(...(file.PixelData as Uint16Array), ...Array<number>(count).fill(value)),
    }));

  test.each<[string, Attributes[]]>([
    ['512 bytes of zeros', longer([xaRun()], 256, 0)],
    ['a row of zeros in every file', longer(xaViews(), 9, 0)],
    ['a few bytes of anything', longer([xaRun()], 7, 77)],
  ])('is left out and reported: %s', async (_, files) => {
    const { values, assumptions } = await read(files);
    expect([[...values], assumptions]).toEqual([plain, [expect.stringMatching(/surplus bytes/)]]);
  });

  test.each<[string, Attributes[]]>([
    ['a frame', [{ ...xaRun(), NumberOfFrames: 4, PositionerPrimaryAngleIncrement: -30 }]],
    ['a column', [{ ...xaRun(), Columns: 8 }]],
    ['a row of each file', xaViews().map((view) => ({ ...view, Rows: 5 }))],
  ])('is refused when it may be %s', (_, files) => expect(read(files)).rejects.toThrow(/too long/));
});

describe('instance numbers', () => {
  const numbered = (anglesDeg: number[], numberOf: (k: number) => number | string) =>
    xaViews(anglesDeg).map((view, k) => ({
      ...view,
      ImagesInAcquisition: undefined,
      InstanceNumber: numberOf(k),
    }));
  const pairs = (k: number) => 1 + (k >> 1);

  test.each<[string, number[], (k: number) => number | string]>([
    ['1, 1, 2, 2', [100, 70, 35, 0, -50], pairs],
    ['1, 1, 2, 2 right round the circle', [90, 135, 180, -135, -90, -45, 0, 45], pairs],
    ['two numbers in all', [10, 0, -10, -20], pairs],
    ['one repeated', [150, 170, -170, -150], (k) => [1, 2, 2, 4][k]],
    ['some missing', [0, 20, 40, 60, 80, 100], (k) => ['', 2, '', 4, 5, ''][k]],
  ])('that are %s yield to the angles', async (_, anglesDeg, numberOf) => {
    const acquisition = await read(numbered(anglesDeg, numberOf));
    expect(acquisition.scan.anglesDeg).toEqual(anglesDeg);
    expect(misplacement(acquisition)).toBeLessThanOrEqual(1);
    expect(acquisition.assumptions).toContainEqual(expect.stringMatching(/in order by their angles/));
  });

  test.each<[string, number[]]>([
    ['at the same angles', [0, 0, 30, 30, 60, 60]],
    ['at nearly the same angles', [0, 0.1, 30.1, 30, 60, 60.2]],
    ['there and back', [0, 61, 30, 31, 60, 1]],
    ['of two planes', [0, 90, 20, 110, 40, 130]],
  ])('of two runs %s are refused', (_, anglesDeg) =>
    expect(read(numbered(anglesDeg, pairs))).rejects.toMatchObject(refusal('mixed-series', /one sweep/)),
  );

  test('that repeat still show a gap', async () => {
    const views = numbered(
      range(8).map((k) => 20 * k),
      pairs,
    );
    await expect(read(views.toSpliced(2, 2))).rejects.toMatchObject(
      refusal('incomplete-series', /runs from 1 to 4/),
    );
  });
});

describe('a lost file', () => {
  const uncounted = xaViews().map((view) => ({ ...view, ImagesInAcquisition: undefined }));
  const unangled = uncounted.map((view) => ({ ...view, PositionerPrimaryAngle: undefined }));
  const listed = { scan: { anglesDeg: ANGLES_DEG, relativeExposure: [1, 2, 3, 4, 5] } };

  test.each<[Attributes[], number, ReadOptions]>([
    [xaViews(), 2, {}],
    [uncounted, 2, {}],
    [uncounted, 4, { expectedViews: 5 }],
    [unangled, 0, listed],
    [unangled, 4, listed],
    [unangled.map((view, k) => ({ ...view, InstanceNumber: 70 + k })), 3, listed],
  ])('is refused, or flagged when that is allowed (%#)', async (views, lost, options) => {
    await expect(read(views.toSpliced(lost, 1), options)).rejects.toMatchObject(
      refusal('incomplete-series', /allow missing views/),
    );
    const acquisition = await read(views.toSpliced(lost, 1), { ...options, allowMissingViews: true });
    expect(acquisition.flags).toEqual([
      { code: 'missing-views', message: expect.stringMatching(/4 views, but .* 5/) },
    ]);
    expect(acquisition.scan.anglesDeg).toEqual(ANGLES_DEG.toSpliced(lost, 1));
    expect(acquisition.scan.relativeExposure).toEqual(options.scan?.relativeExposure?.toSpliced(lost, 1));
    expect(misplacement(acquisition)).toBeLessThanOrEqual(1);
  });

  test.each<[Attributes[]]>([
    [unangled.slice(1).map((view, k) => ({ ...view, InstanceNumber: 70 + k }))],
    [[xaRun(ANGLES_DEG.slice(1))]],
  ])('is refused when nothing tells which of the given angles it had (%#)', (views) =>
    expect(read(views, { ...listed, allowMissingViews: true })).rejects.toThrow(/does not tell which 4/),
  );

  test('is no flag on a whole series, and no excuse for too many views', async () => {
    expect((await read(xaViews(), { allowMissingViews: true })).flags).toEqual([]);
    await expect(read(uncounted, { allowMissingViews: true, expectedViews: 4 })).rejects.toThrow(/5 views/);
  });
});

test('a multi-frame RT Image with one exposure item needs only its angles', async () => {
  const views = rtImages();
  const run = {
    ...views[0],
    NumberOfFrames: views.length,
    ExposureSequence: [{ GantryAngle: 10, KVP: 100 }],
    PixelData: Uint16Array.from(views.flatMap(({ PixelData }) => [...(PixelData as Uint16Array)])),
  };
  await expect(read(run)).rejects.toThrow(/no item for frame 2.*give anglesDeg/);
  const acquisition = await read(run, { scan: { anglesDeg: [190, 230, 275, 20] } });
  expect([misplacement(acquisition) <= 1, acquisition.kvp]).toEqual([true, 100]);
});

test.each([0.3, -0.1, 12])(
  'a secondary angle of %d degrees that is stated as absolute is not doubled',
  async (angle) => {
    const run = { ...xaRun(), PositionerSecondaryAngle: angle };
    const stated = await read({ ...run, PositionerSecondaryAngleIncrement: ANGLES_DEG.map(() => angle) });
    expect(stated.scan).toEqual((await read(run)).scan);
    expect(stated.assumptions).toContainEqual(expect.stringMatching(/absolute angles/));
  },
);

test('litter among named files is passed over, but not what may be a view', async () => {
  const folder = await saveFolder(xaViews());
  const paths = readdirSync(folder).map((name) => join(folder, name));
  const litter = [
    saveBytes(Buffer.from('d0cf11e0a1b11ae1', 'hex'), 'Thumbs.db'),
    saveBytes('x', '._999.dcm'),
  ];
  const { values, assumptions } = (await readProjections([...litter, ...paths])).acquisition;
  expect([[...values], assumptions]).toEqual([plain, [expect.stringMatching(/^2 of the files/)]]);
  for (const other of [
    saveBytes('', 'IM6'),
    saveBytes('text', '6.dcm'),
    saveBytes(Buffer.from('\x93NUMPY', 'latin1')),
  ])
    await expect(readProjections([...paths, other])).rejects.toMatchObject({ code: 'invalid-input' });
});

test.each<[string | undefined, BufferEncoding, string]>([
  [undefined, 'latin1', 'ISO_IR 100'],
  [undefined, 'utf8', 'ISO_IR 192'],
  ['ISO_IR 6', 'latin1', 'ISO_IR 100'],
  ['ISO IR 100', 'latin1', 'ISO_IR 100'],
  ['UTF-8', 'utf8', 'ISO_IR 192'],
  ['ISO_IR 192', 'latin1', 'ISO_IR 100'],
])('a name under the character set %s that is in %s is read as %s', async (stated, encoding, used) => {
  const PatientName = Buffer.from('Müller', encoding).toString('latin1');
  const path = await saveFile({ ...xaRun(), SpecificCharacterSet: stated, PatientName });
  const { source, acquisition } = await readProjections([path]);
  expect(source).toMatchObject({ SpecificCharacterSet: used, PatientName });
  expect((await openInstance(path))?.dataset.unicode('PatientName')).toBe('Müller');
  expect(acquisition.assumptions).toEqual([expect.stringContaining(`read as "${used}"`)]);
});
