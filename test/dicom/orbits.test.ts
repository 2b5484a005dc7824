/** Each file's pixels are shaded along rays that are traced here, from the words of PS3.3 and IEC 61217. */
import type { Attributes } from '../../src/dicom/encoding/encoder';
import type { ReadOptions } from '../../src/io/projections';
import {
  ANGLES_DEG,
  COLUMNS,
  cos,
  cross,
  dot,
  enhancedXa,
  image,
  misplacement,
  PATIENT_AXES,
  range,
  read,
  ROWS,
  rtImages,
  shade,
  sin,
  sum,
  type Vector,
  xaRun,
  xaViews,
} from '../support/dicom-files';

/** One count is under a hundredth of a millimetre. */
async function expectInPlace(...input: Parameters<typeof read>) {
  const acquisition = await read(...input);
  expect(misplacement(acquisition)).toBeLessThanOrEqual(1);
  return acquisition;
}

/** A system's x, y and z in the room. */
type Axes = Vector[];
const ROOM: Axes = [
  [1, 0, 0],
  [0, 1, 0],
  [0, 0, 1],
];
const within = (axes: Axes, point: Vector) =>
  sum(...axes.map((axis, k): [number, Vector] => [point[k], axis]));
/** Clockwise when looking along axis `k`, so the next axis moves towards the one after it. */
function about(axes: Axes, k: number, degrees = 0): Axes {
  const [next, last] = [(k + 1) % 3, (k + 2) % 3];
  return axes
    .with(next, sum([cos(degrees), axes[next]], [sin(degrees), axes[last]]))
    .with(last, sum([cos(degrees), axes[last]], [-sin(degrees), axes[next]]));
}

describe('RT Image', () => {
  type Tags = Record<string, number | number[] | string>;

  /** Shades each view as its own attributes say. */
  function scanned(
    change: (view: number) => Tags,
    position: keyof typeof PATIENT_AXES = 'HFS',
  ): Attributes[] {
    return rtImages(position).map((plain, k) => {
      const view = { ...plain, ...change(k) };
      const tags = view as Record<string, number>;
      const lists = view as Record<string, number[] | undefined>;
      const gantry = about(about(ROOM, 1, tags.GantryAngle), 0, tags.GantryPitchAngle);
      const receptor = about(gantry, 2, tags.XRayImageReceptorAngle);
      const support = about(about(ROOM, 2, tags.PatientSupportAngle), 2, tags.TableTopEccentricAngle);
      const table = about(about(support, 0, tags.TableTopPitchAngle), 1, tags.TableTopRollAngle);
      const [left, head] = PATIENT_AXES[position].map((axis) => within(table, axis));
      const toPatient = (point: Vector) => [left, cross(head, left), head].map((axis) => dot(axis, point));
      const cosines = lists.RTImageOrientation ?? [1, 0, 0, 0, -1, 0];
      const [alongRow, alongColumn] = [cosines.slice(0, 3), cosines.slice(3)].map((axis) =>
        within(receptor, axis),
      );
      const [x, y] = lists.RTImagePosition!;
      const first =
        view.RTImagePlane === 'NON_NORMAL'
          ? sum([x, alongRow], [-y, alongColumn])
          : within(receptor, [x, y, 0]);
      const origin = within(gantry, lists.XRayImageReceptorTranslation!);
      const PixelData = image(1, ROWS, COLUMNS, (_, row, column) =>
        shade(
          toPatient(within(gantry, [0, 0, tags.RadiationMachineSAD])),
          toPatient(sum([1, origin], [1, first], [8 * column, alongRow], [5 * row, alongColumn])),
        ),
      );
      return { ...view, PixelData };
    });
  }

  const tilt = [cos(10), 0, sin(10), sin(10) * sin(6), -cos(6), -cos(10) * sin(6)];
  const everything = (k: number) => ({
    PatientSupportAngle: 340 + k,
    TableTopEccentricAngle: 4,
    TableTopPitchAngle: 5,
    TableTopRollAngle: -7,
    GantryPitchAngle: 3,
    XRayImageReceptorAngle: 100 - k,
    XRayImageReceptorTranslation: [14 + k, -7 - 2 * k, -500],
    RTImagePlane: 'NON_NORMAL',
    RTImageOrientation: tilt,
  });

  test.each<[string, (view: number) => Tags]>([
    [
      'a receptor that is off the axis and turned',
      () => ({ XRayImageReceptorTranslation: [10, 0, -500], XRayImageReceptorAngle: 2 }),
    ],
    ['a receptor turned half way between right angles', (k) => ({ XRayImageReceptorAngle: 43 + k })],
    ['sag of under half a millimetre', (k) => ({ XRayImageReceptorTranslation: [14, -7 + 0.13 * k, -500] })],
    [
      'distances that change',
      (k) => ({
        RadiationMachineSAD: 1000 + 9 * k,
        RTImageSID: 1500 - 20 * k,
        XRayImageReceptorTranslation: [14, -7, 29 * k - 500],
      }),
    ],
    ['a turned couch', () => ({ PatientSupportAngle: 10 })],
    ['a couch at a right angle', () => ({ PatientSupportAngle: 270 })],
    ['a couch that is pitched and rolled', () => ({ TableTopPitchAngle: 2, TableTopRollAngle: 357 })],
    ['a pitched gantry', () => ({ GantryPitchAngle: -8 })],
    ['a plane that is not normal', () => ({ RTImagePlane: 'NON_NORMAL', RTImageOrientation: tilt })],
    [
      'a mirrored image on a turned receptor',
      () => ({
        RTImagePlane: 'NORMAL',
        RTImageOrientation: [-1, 0, 0, 0, -1, 0],
        RTImagePosition: [30, 11],
        XRayImageReceptorAngle: 5,
      }),
    ],
  ])('follows %s', async (_, change) => {
    expect((await expectInPlace(scanned(change))).scan.projectionMatrices).toHaveLength(4);
  });

  test.each(Object.keys(PATIENT_AXES) as (keyof typeof PATIENT_AXES)[])(
    'follows all at once for a patient lying %s',
    (position) => expectInPlace(scanned(everything, position)),
  );

  test('a couch turned to 90 degrees has the head to the left of someone who faces the gantry', async () => {
    // The source is then on the right, at the feet, when the gantry is at 90 degrees: the isocentre hides the axis.
    const { scan } = await read(scanned((k) => ({ PatientSupportAngle: 90, GantryAngle: 90 - 30 * k })));
    const [, , depth] = scan.projectionMatrices![0];
    expect(depth.slice(0, 3).map((value) => (1000 * value) / depth[3])).toEqual(
      [0, 0, 1].map((value) => expect.closeTo(value, 6)),
    );
  });

  test("stays a circle through a real machine's last digits", async () => {
    const { scan } = await expectInPlace(
      scanned((k) => ({
        PatientSupportAngle: 359.999,
        XRayImageReceptorTranslation: [14 + k / 1000, -7, -500],
      })),
    );
    expect(scan.projectionMatrices).toBeUndefined();
  });

  test('builds what the scan description gives into the matrices', async () => {
    const truth = scanned(() => ({
      PatientSupportAngle: 10,
      XRayImageReceptorAngle: 3,
      RTImagePosition: [-32, 12.5],
    }));
    const wrong = {
      GantryAngle: 0,
      RadiationMachineSAD: 900,
      RTImageSID: 1400,
      XRayImageReceptorTranslation: [0, 0, -500],
    };
    const scan = {
      anglesDeg: [190, 230, 275, 20],
      sourceToAxisMm: 1000,
      sourceToDetectorMm: 1500,
      detector: { columnOffsetMm: -14, rowOffsetMm: -7 },
    };
    await expectInPlace(
      truth.map((view) => ({ ...view, ...wrong })),
      { scan },
    );
  });

  test('a beam that can only be a circle neglects a little, and refuses more', async () => {
    const fan: ReadOptions = { scan: { beam: 'fan' } };
    const { scan, assumptions } = await read(
      scanned(() => ({ XRayImageReceptorAngle: 0.4 })),
      fan,
    );
    expect(scan.projectionMatrices).toBeUndefined();
    expect(assumptions).toContainEqual(expect.stringMatching(/taken to follow a circle/));
    await expect(
      read(
        scanned(() => ({ PatientSupportAngle: 20 })),
        fan,
      ),
    ).rejects.toThrow(/only a cone beam/);
  });
});

describe('a C-arm', () => {
  interface Pose {
    secondary?: number;
    toAxis?: number;
    toDetector?: number;
    /** The stored columns' and rows' directions, from the head-up image's right and down and the beam's direction. */
    panel?(right: Vector, down: Vector, beam: Vector): Vector[];
    centre?: number[];
  }

  const pixels = (poseOf: (view: number) => Pose, anglesDeg = ANGLES_DEG) =>
    image(anglesDeg.length, ROWS, COLUMNS, (view, row, column) => {
      const { secondary: b = 0, toAxis = 800, toDetector = 1200, centre = [0, 0], ...pose } = poseOf(view);
      const a = anglesDeg[view];
      const [beam, right] = [
        [sin(a) * cos(b), -cos(a) * cos(b), sin(b)],
        [cos(a), sin(a), 0],
      ];
      const down = [sin(a) * sin(b), -cos(a) * sin(b), -cos(b)];
      const [u, v] = pose.panel?.(right, down, beam) ?? [right, down];
      return shade(
        sum([-toAxis, beam]),
        sum([toDetector - toAxis, beam], [8 * (column - 4) + centre[0], u], [5 * (row - 2.5) + centre[1], v]),
      );
    });

  /** The beam has a part `sin(angle)` along the direction that it leans towards. */
  const leaning = (axis: Vector, beam: Vector, angle: number) => sum([cos(angle), axis], [sin(angle), beam]);
  const clockwise =
    (angle: number): Pose['panel'] =>
    (right, down) => [
      sum([cos(angle), right], [sin(angle), down]),
      sum([cos(angle), down], [-sin(angle), right]),
    ];

  test.each<[Attributes, (view: number) => Pose]>([
    [{ PositionerSecondaryAngle: 15 }, () => ({ secondary: 15 })],
    [
      { PositionerSecondaryAngle: -4, PositionerSecondaryAngleIncrement: 2 },
      (k) => ({ secondary: 2 * k - 4 }),
    ],
    [
      { PositionerSecondaryAngleIncrement: [0, 0.1, 0.3, 0.2, -0.2] },
      (k) => ({ secondary: [0, 0.1, 0.3, 0.2, -0.2][k] }),
    ],
    [
      { DetectorPrimaryAngle: 12 },
      () => ({ panel: (right, down, beam) => [leaning(right, beam, 12), down] }),
    ],
    [
      { DetectorSecondaryAngle: 20 },
      () => ({ panel: (right, down, beam) => [right, leaning(down, beam, -20)] }),
    ],
    [
      { DetectorPrimaryAngle: 12, PositionerSecondaryAngle: 9, PatientOrientation: 'H\\L' },
      () => ({ secondary: 9, panel: (right, down, beam) => [leaning(sum([-1, down]), beam, 12), right] }),
    ],
  ])('follows %j', (change, pose) => expectInPlace({ ...xaRun(), ...change, PixelData: pixels(pose) }));

  test("follows each file's distances", () =>
    expectInPlace(
      xaViews().map((view, k) => ({
        ...view,
        DistanceSourceToPatient: 800 - k,
        DistanceSourceToDetector: 1200 + 30 * k,
        PixelData: pixels(() => ({ toAxis: 800 - k, toDetector: 1200 + 30 * k }), [ANGLES_DEG[k]]),
      })),
    ));

  test("follows each frame's secondary angle, detector rotation and field of view", async () => {
    const run = enhancedXa({}, (k) => ({
      PositionerPositionSequence: [
        { PositionerPrimaryAngle: ANGLES_DEG[k], PositionerSecondaryAngle: 3 * k },
      ],
      IsocenterReferenceSystemSequence: [{ PositionerIsocenterDetectorRotationAngle: 4 + k }],
      FieldOfViewSequence: [{ FieldOfViewOrigin: [20 + k, 10] }],
    }));
    const PixelData = pixels((k) => ({ secondary: 3 * k, panel: clockwise(4 + k), centre: [2, 1 + k] }));
    const { assumptions } = await expectInPlace({
      ...run,
      DetectorElementSpacing: [1, 1],
      PositionOfIsocenterProjection: [33.5, 43.5],
      PixelData,
    });
    expect(assumptions).toContainEqual(expect.stringMatching(/clockwise when looking towards the source/));
  });

  test('finds the turn of the image from a table that is swung and tilted', async () => {
    // In the room, +y is down and +z along the straight table. The head is raised by 8 degrees and swung towards +x.
    const head = [sin(6) * cos(8), -sin(8), cos(6) * cos(8)];
    const left = [cos(6), 0, -sin(6)];
    const toPatient = (point: Vector) => [left, cross(head, left), head].map((axis) => dot(axis, point));
    const beamOf = (k: number) => toPatient([sin(ANGLES_DEG[k]), -cos(ANGLES_DEG[k]), 0]);
    const degrees = (radians: number) => (radians * 180) / Math.PI;
    const run = enhancedXa({}, (k) => ({
      PositionerPositionSequence: [
        {
          PositionerPrimaryAngle: degrees(Math.atan2(beamOf(k)[0], -beamOf(k)[1])),
          PositionerSecondaryAngle: degrees(Math.asin(beamOf(k)[2])),
        },
      ],
      IsocenterReferenceSystemSequence: [
        {
          PositionerIsocenterPrimaryAngle: ANGLES_DEG[k],
          TableHorizontalRotationAngle: 6,
          TableHeadTiltAngle: 8,
        },
      ],
    }));
    const PixelData = image(5, ROWS, COLUMNS, (k, row, column) => {
      const aside = toPatient([
        8 * (column - 4) * cos(ANGLES_DEG[k]),
        8 * (column - 4) * sin(ANGLES_DEG[k]),
        5 * (2.5 - row),
      ]);
      return shade(sum([-800, beamOf(k)]), sum([400, beamOf(k)], [1, aside]));
    });
    await expectInPlace({ ...run, PixelData });
  });

  test('refuses a detector that is on its side when nothing says which way the image is stored', async () => {
    const run = enhancedXa({
      IsocenterReferenceSystemSequence: [{ PositionerIsocenterDetectorRotationAngle: 90 }],
    });
    await expect(read(run)).rejects.toThrow(/not head up/);
  });
});

test('given matrices describe the pixels as they are stored, and replace every attribute and its refusal', async () => {
  const { scan, values } = await read({ ...xaRun(), PositionerSecondaryAngle: 15 });
  const options = { scan: { projectionMatrices: scan.projectionMatrices } };
  const senseless = {
    PatientOrientation: 'L\\P',
    PositionerPrimaryAngleIncrement: [1, 2],
    TableMotion: 'DYNAMIC',
    DistanceSourceToPatient: '',
  };
  const portal = range(5).map((k) => ({
    ...rtImages()[0],
    ...xaViews()[k],
    SOPClassUID: rtImages()[0].SOPClassUID,
    RTImagePlane: 'NON_NORMAL',
    TableTopLateralPosition: 9 * k,
  }));
  for (const files of [[{ ...xaRun(), ...senseless }], portal])
    expect(await read(files, options)).toMatchObject({ scan, values, assumptions: [] });
});
