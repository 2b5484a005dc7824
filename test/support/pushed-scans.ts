import { join } from 'node:path';
import { type Attributes, writeInstance } from '../../src/dicom/encoding/encoder';
import { greyscale16 } from '../../src/dicom/new-series';
import { parseScan } from '../../src/geometry/scan';
import { writeNpy } from '../../src/io/npy';
import { projectEllipsoids } from '../../src/simulation/phantom';
import { scratch, uid, XA } from './instances';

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

/** One patient's scan, which can be written as a multi-frame run or as one file a view. */
export function makeScan(attributes: Attributes = {}) {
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
      PixelData: COUNTS.slice(index * ROWS * COLUMNS, (index + 1) * ROWS * COLUMNS),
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
    run: (changes: Attributes = {}) =>
      write({
        SOPInstanceUID: `${prefix}.0`,
        InstanceNumber: 1,
        NumberOfFrames: VIEWS,
        PositionerMotion: 'DYNAMIC',
        PositionerPrimaryAngle: SCAN.anglesDeg[0],
        PositionerPrimaryAngleIncrement: STEP_DEG,
        PixelData: COUNTS,
        ...changes,
      }),
  };
}

export async function writeArray(shape = [VIEWS, ROWS, COLUMNS], values = LINES) {
  const path = join(scratch(), 'array.npy');
  await writeNpy(path, { shape, values });
  return path;
}
