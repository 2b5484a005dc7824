import { join } from 'node:path';
import { type Attributes, writeInstance } from '../../src/dicom/encoding/encoder';
import { greyscale16 } from '../../src/dicom/new-series';
import { SOP_CLASSES } from '../../src/dicom/sop-classes';
import { parseScan } from '../../src/geometry/scan';
import { writeNpy } from '../../src/io/npy';
import { projectEllipsoids } from '../../src/simulation/phantom';
import { uid, XA } from './instances';
import { scratch } from './scratch';

export const [VIEWS, SLICES] = [12, 10];
const [COLUMNS, ROWS, PITCH_MM, STEP_DEG, AIR] = [24, 12, 9, 18, 60000];

export const CALIBRATION = {
  airIntensity: AIR,
  waterPerMm: 0.02,
  volume: { size: [16, 16, SLICES], voxelMm: [8, 8, 4] },
} satisfies Parameters<typeof parseScan>[0] & { volume: Record<string, [number, number, number]> };

export const SCAN = parseScan({
  beam: 'cone',
  anglesDeg: Array.from({ length: VIEWS }, (_, view) => -100 + view * STEP_DEG),
  sourceToAxisMm: 800,
  sourceToDetectorMm: 1200,
  detector: { columns: COLUMNS, rows: ROWS, columnPitchMm: PITCH_MM, rowPitchMm: PITCH_MM },
  ...CALIBRATION,
});

/** Water, with a dense rod off both axes. */
export const LINES = projectEllipsoids(
  [
    { centreMm: [0, 0, 0], radiiMm: [55, 55, 900], hu: 1000 },
    { centreMm: [28, -12, 0], radiiMm: [9, 9, 900], hu: 2000 },
  ],
  SCAN,
);
export const COUNTS = Uint16Array.from(LINES, (line) => Math.round(AIR * Math.exp(-line)));

/** The counts of the same object, made denser by `exposure` twentieths. No view of one is that of another. */
export const countsOf = (exposure: number) =>
  Uint16Array.from(LINES, (line) => Math.round(AIR * Math.exp(-line * (1 + exposure / 20))));

/** One patient's scan, which can be written as a multi-frame run or as one file a view. */
export function makeScan(attributes: Attributes = {}, exposure = 0) {
  const counts = exposure === 0 ? COUNTS : countsOf(exposure);
  const folder = scratch();
  const shared = {
    ...greyscale16(ROWS, COLUMNS, 'unsigned'),
    SOPClassUID: XA,
    Modality: 'XA',
    PatientName: 'Tester^Tom',
    PatientID: `PID-${uid().slice(-6)}`,
    AccessionNumber: `ACC${uid().slice(-6)}`,
    StudyInstanceUID: uid(),
    SeriesInstanceUID: uid(),
    PixelIntensityRelationship: 'LIN',
    PatientOrientation: 'L\\F',
    PositionerSecondaryAngle: 0,
    DistanceSourceToPatient: 800,
    DistanceSourceToDetector: 1200,
    ImagerPixelSpacing: [PITCH_MM, PITCH_MM],
    ...attributes,
  };
  const prefix = uid();
  async function write(own: Attributes) {
    const path = join(folder, `${uid()}.dcm`);
    await writeInstance(path, { ...shared, ...own });
    return path;
  }
  const view = (index: number, changes: Attributes = {}) =>
    write({
      SOPInstanceUID: `${prefix}.${index + 1}`,
      InstanceNumber: index + 1,
      PositionerMotion: 'STATIC',
      PositionerPrimaryAngle: SCAN.anglesDeg[index],
      PixelData: counts.slice(index * ROWS * COLUMNS, (index + 1) * ROWS * COLUMNS),
      ...changes,
    });
  return {
    patientId: shared.PatientID as string,
    studyUid: shared.StudyInstanceUID as string,
    seriesUid: shared.SeriesInstanceUID as string,
    accessionNumber: shared.AccessionNumber as string,
    modality: 'XA',
    view,
    views: () => Promise.all(SCAN.anglesDeg.map((_, index) => view(index))),
    /** The views of another exposure, under the same UIDs unless `changesOf` a view says otherwise. */
    repeat(other: number, changesOf: (index: number) => Attributes = () => ({})) {
      const [all, size] = [countsOf(other), ROWS * COLUMNS];
      return Promise.all(
        SCAN.anglesDeg.map((_, index) =>
          view(index, { PixelData: all.slice(index * size, (index + 1) * size), ...changesOf(index) }),
        ),
      );
    },
    /** As a treatment machine files them: each is a study and a series of its own. */
    rtImages: (ContentDate = '20260105') =>
      Promise.all(
        SCAN.anglesDeg.map((angleDeg, index) =>
          view(index, {
            SOPClassUID: SOP_CLASSES.rtImage,
            Modality: 'RTIMAGE',
            ...{ SOPInstanceUID: uid(), SeriesInstanceUID: uid(), StudyInstanceUID: uid() },
            ...{
              InstanceNumber: 1,
              AcquisitionNumber: 700 + index,
              ContentDate,
              ContentTime: `1804${10 + index}.5`,
            },
            ...{
              PositionerPrimaryAngle: undefined,
              GantryAngle: (angleDeg + 360) % 360,
              PatientPosition: 'HFS',
            },
            ...{ RadiationMachineSAD: 800, RTImageSID: 1200, ImagePlanePixelSpacing: [PITCH_MM, PITCH_MM] },
          }),
        ),
      ),
    run: (changes: Attributes = {}) =>
      write({
        SOPInstanceUID: `${prefix}.0`,
        InstanceNumber: 1,
        NumberOfFrames: VIEWS,
        PositionerMotion: 'DYNAMIC',
        PositionerPrimaryAngle: SCAN.anglesDeg[0],
        PositionerPrimaryAngleIncrement: STEP_DEG,
        PixelData: counts,
        ...changes,
      }),
  };
}

export async function writeArray(shape = [VIEWS, ROWS, COLUMNS], values = LINES) {
  const path = join(scratch(), 'array.npy');
  await writeNpy(path, { shape, values });
  return path;
}

export const uploadedArray = async () => ({
  projections: [{ path: await writeArray(), calledAs: 'array.npy' }],
  companions: {},
});
