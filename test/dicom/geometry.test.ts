import type { Attributes } from '../../src/dicom/encoding/encoder';
import { inspectProjections } from '../../src/io/projections';
import {
  ANGLES_DEG,
  ctPdViews,
  enhancedXa,
  misplacement,
  type Panel,
  PATIENT_AXES,
  read,
  refusal,
  rtImages,
  saveFile,
  xaRun,
  xaViews,
} from '../support/dicom-files';

/** One count is under a hundredth of a millimetre. */
async function expectInPlace(...input: Parameters<typeof read>) {
  const acquisition = await read(...input);
  expect(acquisition.scan.projectionMatrices).toBeUndefined();
  expect(misplacement(acquisition)).toBeLessThanOrEqual(1);
  return acquisition;
}

const withEach = (views: Attributes[], change: Attributes) => views.map((view) => ({ ...view, ...change }));
const withOne = (views: Attributes[], change: Attributes) => views.with(1, { ...views[1], ...change });
const mirrored: Panel = (down, right) => [-right, -down];

describe('XA', () => {
  test.each<[string, Attributes | Attributes[]]>([
    ['offsets', xaRun()],
    ['a mean step', { ...xaRun([20, 5, -10, -25]), PositionerPrimaryAngleIncrement: -15 }],
    [
      'absolute angles',
      { ...xaRun(), PositionerPrimaryAngle: 0, PositionerPrimaryAngleIncrement: ANGLES_DEG },
    ],
    ['one file a view', xaViews([150, 179, -160, -100])],
    ['a DS longer than its VR allows', { ...xaRun(), DistanceSourceToPatient: ' 800.00000000000000001' }],
  ])('reads %s without assuming anything', async (_, input) => {
    const { assumptions } = await expectInPlace(input);
    expect(assumptions?.filter((sentence) => !sentence.includes('angle 0'))).toEqual([]);
  });

  test.each<[Attributes, RegExp]>([
    [{ PositionerPrimaryAngleIncrement: ANGLES_DEG }, /absolute angles/],
    [{ DistanceSourceToPatient: 0, EstimatedRadiographicMagnificationFactor: 1.5 }, /Magnification/],
    [{ PatientOrientation: '' }, /PatientOrientation/],
    [{ PixelIntensityRelationship: undefined }, /proportional/],
    [{ PositionerSecondaryAngle: 0.2 }, /0.2 degrees/],
  ])('reports what it assumes for %j', async (change, sentence) => {
    expect((await expectInPlace({ ...xaRun(), ...change })).assumptions).toEqual([
      expect.stringMatching(sentence),
    ]);
  });

  test.each<[string, number, Panel]>([
    ['R\\F', 0, mirrored],
    ['R\\F', 100, mirrored],
    ['R\\F', 170, (down, right) => [right, -down]],
    ['L\\F', 170, (down, right) => [right, -down]],
    ['PR\\F', 100, (down, right) => [right, -down]],
    ['A\\F', 100, mirrored],
    ['L\\H', 0, (down, right) => [right, down]],
    ['F\\L', 0, (down, right) => [down, -right]],
    ['H\\R', 0, (down, right) => [-down, right]],
  ])('honours orientation %s from %d degrees', async (PatientOrientation, start, panel) => {
    await expectInPlace({ ...xaRun([start, start - 40, start - 90], panel), PatientOrientation });
  });

  test('follows an orientation that turns with the views, and refuses one that does not fit them', async () => {
    const lettered = (letters: string) =>
      xaViews([0, 90, 180, -90], mirrored).map((view, k) => ({
        ...view,
        PatientOrientation: `${letters[k]}\\F`,
      }));
    await expectInPlace(lettered('RALP'));
    await expect(read(lettered('RARP'))).rejects.toMatchObject(
      refusal('unsupported-input', /PatientOrientation/),
    );
  });

  test.each<[Attributes, number[]]>([
    [
      {
        CollimatorShape: 'RECTANGULAR',
        CollimatorLeftVerticalEdge: 3,
        CollimatorRightVerticalEdge: 10,
        CollimatorUpperHorizontalEdge: 0,
        CollimatorLowerHorizontalEdge: 5,
      },
      [6, 4],
    ],
    [
      {
        ShutterShape: 'RECTANGULAR',
        ShutterLeftVerticalEdge: 1,
        ShutterRightVerticalEdge: 7,
        ShutterUpperHorizontalEdge: 2,
        ShutterLowerHorizontalEdge: 6,
      },
      [7, 5],
    ],
    [{ CollimatorShape: 'POLYGONAL', VerticesOfThePolygonalCollimator: [2, 0, 2, 8, 7, 8, 7, 0] }, [7, 4]],
    [
      { CollimatorShape: 'CIRCULAR', CenterOfCircularCollimator: [3, 5], RadiusOfCircularCollimator: 6 },
      [9, 6],
    ],
  ])('keeps what is exposed, in place (%#)', async (change, size) => {
    const { scan } = await expectInPlace({
      ...xaRun([0, 30, 60], mirrored),
      PatientOrientation: 'R\\F',
      ...change,
    });
    expect([scan.detector.columns, scan.detector.rows]).toEqual(size);
  });

  test.each<[Attributes, RegExp]>([
    [{ PositionerPrimaryAngleIncrement: [0, 2, 2.01, 1.99, 2] }, /does not rotate/],
    [{ PositionerPrimaryAngleIncrement: [0, 20] }, /2 angles for 5 frames/],
    [{ PositionerPrimaryAngle: '' }, /anglesDeg/],
    [{ TableMotion: 'DYNAMIC' }, /table moves/],
    [{ TableLongitudinalIncrement: [0, 1, 2, 3, 4] }, /table moves/],
    [{ ImagerPixelSpacing: undefined, PixelSpacing: [1, 1] }, /ImagerPixelSpacing/],
    [{ DistanceSourceToPatient: '800,5' }, /not a number/],
    [{ PatientOrientation: 'L\\P' }, /PatientOrientation/],
    [{ PatientOrientation: '', FieldOfViewRotation: 90 }, /FieldOfViewRotation/],
    [{ FieldOfViewHorizontalFlip: 'YES' }, /mirrored/],
    [{ AnatomicalOrientationType: 'QUADRUPED' }, /QUADRUPED/],
  ])('refuses %j by name', async (change, message) => {
    await expect(read({ ...xaRun(), ...change })).rejects.toThrow(message);
  });

  test('lets a given distance replace one that changes', async () => {
    const views = withOne(xaViews(), { DistanceSourceToDetector: 1100 });
    await expectInPlace(views, { scan: { sourceToDetectorMm: 1200 } });
  });

  test('lets the scan description replace attributes that are missing or wrong', async () => {
    const run = { ...xaRun(), PositionerPrimaryAngleIncrement: [1, 2], ImagerPixelSpacing: undefined };
    await expectInPlace(run, {
      scan: { anglesDeg: ANGLES_DEG, detector: { columnPitchMm: 8, rowPitchMm: 5 } },
    });
    await expect(read(xaRun(), { scan: { detector: { rows: 7 } } })).rejects.toThrow(/rows is 7/);
    expect((await read(xaRun(), { scan: { beam: 'parallel' } })).scan.sourceToAxisMm).toBeUndefined();
  });

  test('lists what is missing when inspected', async () => {
    const { missing, scan } = await inspectProjections([
      await saveFile({ ...xaRun(), DistanceSourceToPatient: '' }),
    ]);
    expect(missing).toEqual([{ key: 'sourceToAxisMm', attribute: 'DistanceSourceToPatient (0018,1111)' }]);
    expect(scan.anglesDeg).toEqual(ANGLES_DEG);
  });
});

describe('Enhanced XA', () => {
  test('reads shared and per-frame groups', () => expectInPlace(enhancedXa()));

  test('undoes a horizontal flip', () =>
    expectInPlace(
      enhancedXa({ FieldOfViewSequence: [{ FieldOfViewHorizontalFlip: 'YES' }] }, undefined, mirrored),
    ));

  // Elements are 1 mm, and the image starts at the edge of element (20, 10). Its centre is at (34.5, 45.5) as it
  // is, and at (55.5, 24.5) when the panel was read out a quarter turn round.
  test.each<[Attributes, string, number[], Panel]>([
    [{}, 'L\\F', [33.5, 43.5], (down, right) => [right + 2, -down - 1]],
    [{}, 'L\\F', [43.5, 33.5], (down, right) => [right + 2, -down - 1]],
    [{ FieldOfViewHorizontalFlip: 'YES' }, 'R\\F', [33.5, 43.5], (down, right) => [2 - right, -down - 1]],
    [{ FieldOfViewRotation: 90 }, 'H\\L', [54.5, 22.5], (down, right) => [down + 2, right - 1]],
  ])(
    'takes offsets from the projection of the isocentre (%#)',
    async (field, orientation, isocentre, panel) => {
      const shared = {
        FieldOfViewSequence: [{ FieldOfViewOrigin: [20, 10], ...field }],
        PatientOrientationInFrameSequence: [{ PatientOrientation: orientation }],
      };
      await expectInPlace({
        ...enhancedXa(shared, undefined, panel),
        DetectorElementSpacing: [1, 1],
        PositionOfIsocenterProjection: isocentre,
      });
    },
  );

  test('asks for the offsets when the order of the projection is in doubt', async () => {
    const run = {
      ...enhancedXa({ FieldOfViewSequence: [{ FieldOfViewOrigin: [21, 0] }] }),
      DetectorElementSpacing: [1, 1],
      PositionOfIsocenterProjection: [33, 37],
    };
    await expect(read(run)).rejects.toThrow(/PositionOfIsocenterProjection/);
    await expectInPlace(run, { scan: { detector: { columnOffsetMm: 0, rowOffsetMm: 0 } } });
  });

  test.each<[RegExp, (frame: number) => Attributes]>([
    [
      /TableTopLongitudinalPosition/,
      (k) => ({ TablePositionSequence: [{ TableTopLongitudinalPosition: k }] }),
    ],
    [/TableCradleTiltAngle/, (k) => ({ TablePositionSequence: [{ TableCradleTiltAngle: k }] })],
    [/FieldOfViewOrigin/, (k) => ({ FieldOfViewSequence: [{ FieldOfViewOrigin: [k, 0] }] })],
    [/NON_UNIFORM/, () => ({ FramePixelDataPropertiesSequence: [{ GeometricalProperties: 'NON_UNIFORM' }] })],
    [/missing from 1 of 5/, (k) => (k === 2 ? { PositionerPositionSequence: [] } : {})],
  ])('refuses by name: %s', async (message, perFrame) => {
    await expect(read(enhancedXa({}, perFrame))).rejects.toThrow(message);
  });

  test('refuses part of a concatenation, and groups that do not match the frames', async () => {
    await expect(read({ ...enhancedXa(), ConcatenationUID: '1.2' })).rejects.toThrow(/ConcatenationUID/);
    await expect(read({ ...enhancedXa(), NumberOfFrames: 4 })).rejects.toThrow(/5 items for 4 frames/);
  });
});

describe('RT Image', () => {
  test.each(Object.keys(PATIENT_AXES) as (keyof typeof PATIENT_AXES)[])(
    'places a patient lying %s',
    (position) => expectInPlace(rtImages(position)),
  );

  test.each([90, 180, 270])('honours a receptor turned by %d degrees', (angle) =>
    expectInPlace(rtImages('FFS', angle)),
  );

  test('reads a multi-frame image by its exposures', async () => {
    const views = rtImages();
    await expectInPlace({
      ...views[0],
      NumberOfFrames: views.length,
      ExposureSequence: views
        .map(({ GantryAngle }, k) => ({ GantryAngle, ReferencedFrameNumber: k + 1 }))
        .reverse(),
      PixelData: Uint16Array.from(views.flatMap(({ PixelData }) => [...(PixelData as Uint16Array)])),
    });
  });

  test('takes images that are each a series as one scan, and says so', async () => {
    const views = rtImages().map((view, k) => ({ ...view, InstanceNumber: 1, SeriesInstanceUID: `1.${k}` }));
    expect((await expectInPlace(views)).assumptions).toContainEqual(
      expect.stringMatching(/series of its own/),
    );
  });

  test('says when it assumes how the patient lies', async () => {
    const { assumptions } = await expectInPlace(withEach(rtImages(), { PatientPosition: undefined }));
    expect(assumptions).toContainEqual(expect.stringMatching(/head first and supine/));
  });

  test.each<[Attributes, RegExp]>([
    [{ RTImagePlane: 'NON_NORMAL' }, /NON_NORMAL/],
    [{ RTImagePlane: 'NORMAL', RTImageOrientation: [0.9, 0, 0.436, 0, -1, 0] }, /RTImageOrientation/],
    [{ ImageType: 'DERIVED\\SECONDARY\\DRR' }, /DRR/],
    [{ XRayImageReceptorTranslation: [14, -7, -400] }, /implies 1400/],
    [{ PatientPosition: 'FFS' }, /PatientPosition/],
  ])('refuses a view with %j', async (change, message) => {
    await expect(read(withOne(rtImages(), change))).rejects.toMatchObject(
      refusal('unsupported-input', message),
    );
  });

  test('refuses a tilt that one view alone states', () =>
    expect(read(withOne(rtImages(), { TableTopPitchAngle: 2 }))).rejects.toThrow(
      /TableTopPitchAngle.* missing from 3/,
    ));
});

describe('DICOM-CT-PD', () => {
  test.each([true, false])('reads axial views (channels down the image: %s)', async (channelsDown) => {
    expect((await expectInPlace(ctPdViews(channelsDown))).quantity).toBe('lineIntegral');
  });

  test('reads the multi-frame form', async () => {
    const views = ctPdViews();
    await expectInPlace({
      ...views[0],
      CtPdFocalCentreAngle: undefined,
      NumberOfFrames: views.length,
      PerFrameFunctionalGroupsSequence: views.map(({ CtPdFocalCentreAngle, RescaleIntercept }) => ({
        CtPdFocalCentreAngle,
        RescaleIntercept,
      })),
      PixelData: Uint16Array.from(views.flatMap(({ PixelData }) => [...(PixelData as Uint16Array)])),
    });
  });

  test('counts the central channel of GE files from the far end', () =>
    expectInPlace(
      withEach(ctPdViews(), { Manufacturer: 'GE MEDICAL SYSTEMS', CtPdCentralElement: [2.75, 2.5] }),
    ));

  test('finds water in either attribute, and counts that are not logged', async () => {
    const readWith = (change: Attributes) => read(withEach(ctPdViews(), change));
    expect((await readWith({ CtPdWaterPerMm: 0.019 })).scan.waterPerMm).toBeCloseTo(0.019, 9);
    expect((await readWith({ CtPdWaterPerCm: 0.192 })).scan.waterPerMm).toBeCloseTo(0.0192, 9);
    expect((await readWith({ CtPdLogFlag: 'NO' })).quantity).toBe('intensity');
  });

  test.each<[Attributes[], RegExp]>([
    [withEach(ctPdViews(), { CtPdScanType: 'HELICAL' }), /helical/],
    [withOne(ctPdViews(), { CtPdFocalCentreZ: -99 }), /helical/],
    [withEach(ctPdViews(), { CtPdFlyingFocalSpot: 'FFSZ' }), /flying focal spot/],
    [withOne(ctPdViews(), { CtPdFocalSpotZShift: 0.6 }), /flying focal spot/],
    [withEach(ctPdViews(), { CtPdDetectorShape: 'SPHERICAL' }), /SPHERICAL/],
    [withOne(ctPdViews(), { CtPdSourceIndex: 2 }), /CtPdSourceIndex/],
    [withEach(ctPdViews(), { CtPdDetectorRows: 32 }), /does not fit/],
    [withOne(ctPdViews(), { CtPdFocalCentreAngle: undefined }), /holds no projections/],
  ])('refuses by name (%#)', async (views, message) => {
    await expect(read(views)).rejects.toThrow(message);
  });
});
