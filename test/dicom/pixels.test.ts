import { join } from 'node:path';
import type { Attributes } from '../../src/dicom/encoding/encoder';
import { writeNpy } from '../../src/io/npy';
import {
  COLUMNS,
  ctPdViews,
  enhancedXa,
  image,
  range,
  read,
  refusal,
  ROWS,
  saveFile,
  words,
  xaRun,
} from '../support/dicom-files';
import { scratch } from '../support/scratch';

const filled = (value: number) => image(5, ROWS, COLUMNS, () => value);
const TABLE = { LUTDescriptor: [3, 10, 16], LUTData: words(500, 600, 700) };

test.each<[string, Attributes, number]>([
  ['a rescale', { RescaleSlope: 2, RescaleIntercept: -5, PixelData: filled(100) }, 195],
  [
    'an inverted scale',
    { RescaleSlope: -1, RescaleIntercept: 4095, PixelIntensityRelationshipSign: -1, PixelData: filled(95) },
    4000,
  ],
  [
    'MONOCHROME1, which is only about display',
    { PhotometricInterpretation: 'MONOCHROME1', PixelData: filled(7) },
    7,
  ],
  ['an overlay in the unused bits', { BitsStored: 12, HighBit: 11, PixelData: filled(0x9123) }, 0x123],
  ['bits stored at the top', { BitsStored: 12, HighBit: 15, PixelData: filled(0x1230) }, 0x123],
  ['12 signed bits', { BitsStored: 12, HighBit: 11, PixelRepresentation: 1, PixelData: filled(0x0ffe) }, -2],
  ['8 bits', { BitsAllocated: 8, BitsStored: 8, HighBit: 7, PixelData: Uint8Array.from(filled(201)) }, 201],
  [
    '32 bits',
    { BitsAllocated: 32, BitsStored: 32, HighBit: 31, PixelData: Uint32Array.from(filled(1), () => 3e9) },
    3e9,
  ],
  [
    'floats',
    { BitsAllocated: 32, PixelData: undefined, FloatPixelData: Float32Array.from(filled(1), () => 0.5) },
    0.5,
  ],
  [
    'LOG through its table',
    { PixelIntensityRelationship: 'LOG', ModalityLUTSequence: [TABLE], PixelData: filled(11) },
    600,
  ],
  [
    'a table that turns falling values back',
    {
      PixelIntensityRelationshipSign: -1,
      ModalityLUTSequence: [{ ...TABLE, LUTData: words(9, 8, 7) }],
      PixelData: filled(12),
    },
    7,
  ],
  [
    'a value past the table',
    { PixelIntensityRelationship: 'LOG', ModalityLUTSequence: [TABLE], PixelData: filled(99) },
    700,
  ],
  [
    'DISP through its table',
    { PixelIntensityRelationship: 'DISP', ModalityLUTSequence: [TABLE], PixelData: filled(2) },
    500,
  ],
])('honours %s', async (_, change, value) => {
  expect(new Set((await read({ ...xaRun(), ...change })).values)).toEqual(new Set([value]));
});

test('takes the TO_LINEAR table of an Enhanced XA', async () => {
  const run = enhancedXa({
    FramePixelDataPropertiesSequence: [{ ImagerPixelSpacing: [1, 1], PixelIntensityRelationship: 'LOG' }],
    PixelIntensityRelationshipLUTSequence: [
      { ...TABLE, LUTData: words(1, 2, 3), LUTFunction: 'TO_LOG' },
      { ...TABLE, LUTFunction: 'TO_LINEAR' },
    ],
  });
  expect((await read({ ...run, PixelData: filled(11) })).values[0]).toBe(600);
});

test.each<[Attributes, RegExp]>([
  [{ PixelIntensityRelationship: 'LOG' }, /"LOG" and no lookup table/],
  [{ PixelIntensityRelationship: 'DISP' }, /"DISP"/],
  [{ PixelIntensityRelationshipSign: -1 }, /PixelIntensityRelationshipSign/],
  [{ PixelIntensityRelationshipSign: -1, ModalityLUTSequence: [TABLE] }, /Sign .* invertedFrom/],
  [{ ModalityLUTSequence: [{ ...TABLE, LUTDescriptor: [4, 0, 16] }] }, /6 bytes for 4 entries/],
  [{ SamplesPerPixel: 3, PhotometricInterpretation: 'RGB' }, /colour/],
  [{ Rows: ROWS + 1 }, /too short/],
  [{ Rows: ROWS - 1 }, /too long/],
])('refuses pixels that it cannot interpret (%#)', async (change, message) => {
  await expect(read({ ...xaRun(), ...change })).rejects.toThrow(message);
});

test.each([undefined, -1])('turns inverted pixels back when told their zero (sign %s)', async (sign) => {
  const run = { ...xaRun(), PixelIntensityRelationshipSign: sign, PixelData: filled(65000) };
  const darkField = await saveFile({ ...run, PixelData: filled(65530) });
  const acquisition = await read(run, { scan: { invertedFrom: 65535 }, darkField });
  expect([acquisition.values[0], acquisition.darkField?.[0], acquisition.saturation]).toEqual([
    535, 5, 65535,
  ]);
});

describe('flat and dark fields', () => {
  const ramp = (frames: number) =>
    image(frames, ROWS, COLUMNS, (frame, row, column) => 2 * frame + 10 * row + 100 * column);
  async function array(shape: number[], values: ArrayLike<number>) {
    const path = join(scratch(), 'field.npy');
    await writeNpy(path, { shape, values: Float32Array.from(values) });
    return path;
  }

  test('are averaged, and turned and cut as the views are', async () => {
    const run = {
      ...xaRun([0, 90]),
      PixelData: ramp(2),
      PatientOrientation: 'H\\R',
      ShutterShape: 'RECTANGULAR',
      ShutterLeftVerticalEdge: 3,
    };
    const { values, flatField, darkField } = await read(run, {
      flatField: await saveFile({ ...xaRun([0, 0, 0]), PixelData: ramp(3) }),
      darkField: await array([ROWS, COLUMNS], ramp(1)),
    });
    expect(darkField).toEqual(values.subarray(0, ROWS * 7));
    expect(flatField).toEqual(values.subarray(ROWS * 7));
  });

  test('must have the size of a stored frame', async () => {
    const flatField = await array([COLUMNS, ROWS], range(ROWS * COLUMNS));
    await expect(read(xaRun(), { flatField })).rejects.toMatchObject(
      refusal('invalid-input', /9 x 6.*6 x 9/),
    );
  });

  test('are not applied to line integrals', async () => {
    const { flatField, assumptions } = await read(ctPdViews(), {
      flatField: await array([ROWS, COLUMNS], ramp(1)),
    });
    expect(flatField).toBeUndefined();
    expect(assumptions).toContainEqual(expect.stringMatching(/no flat or dark field/));
  });
});
