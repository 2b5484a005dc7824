import type { Attributes } from '../../src/dicom/encoding/encoder';
import { streamProjections } from '../../src/io/projections';
import type { Acquisition } from '../../src/reconstruct/types';
import {
  COLUMNS,
  ctPdViews,
  enhancedXa,
  image,
  misplacement,
  range,
  read,
  ROWS,
  rtImages,
  saveFolder,
  words,
  xaRun,
  xaViews,
} from '../support/dicom-files';

/** The measured pixels of a view, as a row of text each. */
const picture = ({ scan: { detector }, unmeasured }: Acquisition) =>
  range(detector.rows).map((row) =>
    range(detector.columns)
      .map((column) => (unmeasured?.[row * detector.columns + column] ? '.' : 'o'))
      .join(''),
  );

test.each([[[xaRun()]], [xaViews()]])(
  'lends one array for every view, in as many passes as are wanted (%#)',
  async (files) => {
    const { eachView } = (await streamProjections([await saveFolder(files)])).acquisition;
    const [arrays, values] = [new Set<Float32Array>(), [] as number[]];
    await eachView((view) => arrays.add(view));
    await eachView((view) => values.push(...view));
    expect(arrays.size).toBe(1);
    expect(values).toEqual([...(xaRun().PixelData as Uint16Array)]);
  },
);

describe('what is not measured', () => {
  const edges = (device: string, ...[left, right, upper, lower]: number[]) => ({
    [`${device}Shape`]: 'RECTANGULAR',
    [`${device}LeftVerticalEdge`]: left,
    [`${device}RightVerticalEdge`]: right,
    [`${device}UpperHorizontalEdge`]: upper,
    [`${device}LowerHorizontalEdge`]: lower,
  });
  const block = (columns: number, rows: number) => range(rows).map(() => 'o'.repeat(columns));

  test.each<[string, Attributes, string[]]>([
    ['a collimator out of view', edges('Collimator', 0, 10, 0, 7), block(9, 6)],
    ['collimator edges on the outer pixels', edges('Collimator', 1, 9, 1, 6), block(7, 4)],
    ['shutter edges on the outer pixels', edges('Shutter', 1, 9, 1, 6), block(9, 6)],
    [
      'a circular shutter, on pixels that are wider than they are high',
      { ShutterShape: 'CIRCULAR', CenterOfCircularShutter: [2, 5], RadiusOfCircularShutter: 3 },
      ['ooooo', 'ooooo', 'ooooo', 'ooooo', 'ooooo', '.ooo.'],
    ],
    [
      'a triangular collimator',
      { CollimatorShape: 'POLYGONAL', VerticesOfThePolygonalCollimator: [1, 1, 1, 9, 5, 1] },
      ['ooooo', 'ooo..', 'o....'],
    ],
    [
      'a shutter with a notch, and a collimator',
      {
        ...edges('Collimator', 0, 9, 0, 5),
        ShutterShape: 'POLYGONAL',
        VerticesOfThePolygonalShutter: [0, 0, 0, 3, 2, 3, 2, 5, 0, 5, 0, 20, 9, 20, 9, 0],
      },
      ['oo...ooo', 'oo...ooo', 'oooooooo', 'oooooooo'],
    ],
  ])('%s', async (_, change, expected) => {
    const acquisition = await read({ ...xaRun(), ...change });
    expect(picture(acquisition)).toEqual(expected);
    expect(misplacement(acquisition)).toBeLessThanOrEqual(1);
  });

  test('is turned as the views are, and is hidden if any frame hides it', async () => {
    const run = enhancedXa(
      { PatientOrientationInFrameSequence: [{ PatientOrientation: 'R\\F' }] },
      (frame) => ({
        CollimatorShapeSequence: [
          frame === 3
            ? { CollimatorShape: 'POLYGONAL', VerticesOfThePolygonalCollimator: [1, 1, 1, 9, 5, 1] }
            : edges('Collimator', 0, 6, 0, 7),
        ],
      }),
    );
    expect(picture(await read(run))).toEqual(['oooo', '.ooo', '...o']);
  });

  describe('behind jaws and leaves', () => {
    // The columns are at x = -32 to 32 mm and the rows at y = 12.5 to -12.5 mm, or two thirds of that at the isocentre.
    const behind = (exposure: Attributes, change: Attributes = {}) =>
      read(
        rtImages('FFS').map((view) => ({
          ...view,
          RTImagePosition: [-32, 12.5],
          XRayImageReceptorTranslation: [0, 0, -500],
          PixelData: image(1, ROWS, COLUMNS, (_, row, column) => 10 * row + column),
          ExposureSequence: [exposure],
          ...change,
        })),
      );
    const jaws = (type: string, ...LeafJawPositions: number[]) => ({
      RTBeamLimitingDeviceType: type,
      LeafJawPositions,
    });
    /** The stored row and column of each open pixel, as two digits. */
    const open = ({ values, unmeasured, scan: { detector } }: Acquisition) =>
      [...values.subarray(0, detector.rows * detector.columns)]
        .filter((_, i) => !unmeasured?.[i])
        .sort((a, b) => a - b);

    test.each<[string, Attributes, number[], Attributes?]>([
      ['jaws', { BeamLimitingDeviceSequence: [jaws('ASYMX', 2, 14), jaws('ASYMY', 2, 99)] }, [5, 6, 15, 16]],
      ['a diaphragm', { DiaphragmPosition: [2, 14, 2, 99] }, [5, 6, 15, 16]],
      [
        'a turned collimator',
        { BeamLimitingDeviceAngle: 90, DiaphragmPosition: [2, 99, 2, 14] },
        [2, 3, 12, 13],
      ],
      [
        'a shifted receptor',
        { DiaphragmPosition: [2, 14, 2, 99] },
        [3, 4],
        { XRayImageReceptorTranslation: [16, -5, -500] },
      ],
      [
        'leaves',
        {
          BeamLimitingDeviceSequence: [
            { ...jaws('MLCX', -30, -3, 0, -13, 3, 0), LeafPositionBoundaries: [-20, -4.5, 4.5, 20] },
          ],
        },
        [24, 34, 50, 51],
      ],
    ])('%s', async (_, exposure, expected, change = {}) => {
      expect(open(await behind(exposure, change))).toEqual(expected);
    });

    test.each([
      [-99, 99],
      [0, 0],
    ])('jaws at %d and %d hide nothing', async (...positions) => {
      expect(open(await behind({ BeamLimitingDeviceSequence: [jaws('X', ...positions)] }))).toHaveLength(
        ROWS * COLUMNS,
      );
    });
  });

  test('padding is masked where it lasts, and reads 0 where it does not', async () => {
    const PixelData = image(5, ROWS, COLUMNS, (frame, row, column) =>
      row === 0 && column < 2 && frame >= column ? 9 : 100,
    );
    const acquisition = await read({ ...xaRun(), PixelPaddingValue: 9, RescaleIntercept: 5, PixelData });
    expect(picture(acquisition)[0]).toBe('.oooooooo');
    expect([0, 1].map((view) => acquisition.values[view * ROWS * COLUMNS + 1])).toEqual([105, 0]);
    const lines = ctPdViews().map((view) => ({
      ...view,
      PixelPaddingValue: 0,
      PixelPaddingRangeLimit: 65535,
    }));
    await expect(read(lines)).rejects.toThrow(/PixelPaddingValue/);
  });

  test.each<[Attributes, RegExp]>([
    [{ ShutterShape: 'CIRCULAR', RadiusOfCircularShutter: 3 }, /CenterOfCircularShutter/],
    [
      { ShutterShape: 'POLYGONAL', VerticesOfThePolygonalShutter: [1, 1, 5, 5] },
      /VerticesOfThePolygonalShutter/,
    ],
    [{ ShutterShape: 'BITMAP' }, /"BITMAP"/],
    [edges('Collimator', 4, 5, 0, 7), /no pixel open/],
  ])('refuses %j', (change, message) => expect(read({ ...xaRun(), ...change })).rejects.toThrow(message));
});

test.each<[Attributes, number | undefined]>([
  [{}, 65535],
  [{ BitsStored: 14, HighBit: 13, RescaleSlope: 2 }, 32766],
  [{ RescaleSlope: -1, RescaleIntercept: 70000, PixelIntensityRelationshipSign: -1 }, 70000],
  [{ ModalityLUTSequence: [{ LUTDescriptor: [2, 0, 16], LUTData: words(5, 900) }] }, 900],
  [
    { BitsAllocated: 32, PixelData: undefined, FloatPixelData: new Float32Array(5 * ROWS * COLUMNS) },
    undefined,
  ],
])('knows where the detector clips (%#)', async (change, saturation) => {
  expect((await read({ ...xaRun(), ...change })).saturation).toBe(saturation);
});

describe('the tube', () => {
  test.each<[(k: number) => Attributes, number[] | undefined]>([
    [(k) => ({ XRayTubeCurrent: 40 + 10 * k }), [40, 50, 60, 70, 80]],
    [(k) => ({ XRayTubeCurrent: 10 + k, ExposureTime: 5 - k }), [50, 44, 36, 26, 14]],
    [(k) => ({ XRayTubeCurrent: 1, XRayTubeCurrentInuA: 1000 + k }), [1000, 1001, 1002, 1003, 1004]],
    [(k) => ({ Exposure: 1 + (k % 2), ExposureInuAs: 1498 + k }), [1498, 1499, 1500, 1501, 1502]],
    [(k) => ({ Exposure: 20 + k }), [20, 21, 22, 23, 24]],
    [(k) => ({ XRayTubeCurrent: 75, ExposureTime: 20, Exposure: 1 + (k % 2) }), undefined],
  ])('of each XA view (%#)', async (change, exposures) => {
    expect((await read(xaViews().map((view, k) => ({ ...view, ...change(k) })))).exposures).toEqual(
      exposures,
    );
  });

  test('of each frame of an Enhanced XA, whose top level holds totals', async () => {
    const run = enhancedXa({}, (k) => ({
      FrameAcquisitionSequence: [{ KVP: 110, XRayTubeCurrentInmA: 2.5 + k }],
    }));
    expect(await read({ ...run, ExposureInmAs: 90, KVP: 100 })).toMatchObject({
      kvp: 110,
      exposures: [2.5, 3.5, 4.5, 5.5, 6.5],
    });
  });

  test("of each RT Image's exposure", async () => {
    const views = rtImages().map((view, k) => ({
      ...view,
      ExposureSequence: [{ KVP: 125, ExposureTime: 10 + k }],
    }));
    expect(await read(views)).toMatchObject({ kvp: 125, exposures: [10, 11, 12, 13] });
  });

  test('reports what changes and cannot be used', async () => {
    const views = xaViews().map((view, k) => ({ ...view, KVP: 80 + 10 * k, XRayTubeCurrent: 10 * k }));
    expect(await read(views)).toMatchObject({
      exposures: undefined,
      assumptions: [
        expect.stringMatching(/XRayTubeCurrent .* missing from some/),
        expect.stringMatching(/KVP/),
      ],
    });
  });
});
