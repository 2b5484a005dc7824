/** Builds DICOM files for tests, and checks scans against rays that are traced independently of the readers. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Attributes, writeInstance } from '../../src/dicom/encoding/encoder';
import { greyscale16 } from '../../src/dicom/new-series';
import { type ReadOptions, readProjections } from '../../src/io/projections';
import { SOP_CLASSES } from '../../src/dicom/sop-classes';
import type { Acquisition } from '../../src/reconstruct/types';
import { scratch } from './scratch';

export function saveBytes(bytes: Uint8Array | string, name = 'file') {
  const path = join(scratch(), name);
  writeFileSync(path, bytes);
  return path;
}

export async function saveFile(attributes: Attributes, path = join(scratch(), 'file')) {
  writeInstance(path, attributes);
  return path;
}

/** Named against their order, so that a reader cannot lean on the names. */
export async function saveFolder(instances: Attributes[]) {
  const folder = scratch();
  for (const [k, attributes] of instances.entries())
    await saveFile(attributes, join(folder, `${999 - k}.dcm`));
  return folder;
}

export async function read(instances: Attributes | Attributes[], options?: ReadOptions) {
  return (await readProjections([await saveFolder([instances].flat())], options)).acquisition;
}

export const refusal = (code: string, message: RegExp) => ({ code, message: expect.stringMatching(message) });

export const range = (count: number) => Array.from({ length: count }, (_, k) => k);

export type Vector = number[];
export const sum = (...terms: [number, Vector][]) =>
  range(3).map((axis) => terms.reduce((total, [weight, vector]) => total + weight * vector[axis], 0));
export const dot = (a: Vector, b: Vector) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
export const sin = (degrees: number) => Math.sin((degrees * Math.PI) / 180);
export const cos = (degrees: number) => Math.cos((degrees * Math.PI) / 180);

/** A count that changes by up to 150 when the ray moves by 1 mm, and that no mirror or turn leaves alone. */
export function shade(source: Vector, pixel: Vector) {
  const ray = sum([1, pixel], [-1, source]);
  const distanceTo = (point: Vector) => {
    const offset = sum([1, point], [-1, source]);
    return Math.sqrt(dot(offset, offset) - dot(offset, ray) ** 2 / dot(ray, ray));
  };
  return 100 * distanceTo([45, -20, 30]) + 50 * distanceTo([-15, 60, -8]);
}

export const cross = (a: Vector, b: Vector) =>
  range(3).map((i) => a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]);

/** Two points of a pixel's ray, which is where the planes of its column and of its row meet. */
export function rayOfMatrix([u, v, w]: number[][], column: number, row: number): [Vector, Vector] {
  const [p, q] = [u.map((value, k) => value - column * w[k]), v.map((value, k) => value - row * w[k])];
  const along = cross(p, q);
  const scale = 1 / dot(along, along);
  const point = sum([-p[3] * scale, cross(q, along)], [-q[3] * scale, cross(along, p)]);
  return [point, sum([1, point], [1000 * Math.sqrt(scale), along])];
}

/** The largest difference between a value and the shade of the ray that the scan description gives it. */
export function misplacement({ scan, values }: Acquisition) {
  const { anglesDeg, detector, sourceToAxisMm = NaN, sourceToDetectorMm = NaN } = scan;
  const expected = image(anglesDeg.length, detector.rows, detector.columns, (view, row, column) => {
    if (scan.projectionMatrices) return shade(...rayOfMatrix(scan.projectionMatrices[view], column, row));
    const a = anglesDeg[view];
    const [beam, across] = [
      [sin(a), -cos(a), 0],
      [cos(a), sin(a), 0],
    ];
    const u = (column - (detector.columns - 1) / 2) * detector.columnPitchMm + detector.columnOffsetMm;
    const z = detector.rowOffsetMm - (row - (detector.rows - 1) / 2) * detector.rowPitchMm;
    const fan = u / sourceToDetectorMm;
    const [depth, side] = detector.shape === 'arc' ? [Math.cos(fan), Math.sin(fan)] : [1, fan];
    const source = sum([-sourceToAxisMm, beam]);
    return shade(
      source,
      sum(
        [1, source],
        [sourceToDetectorMm * depth, beam],
        [sourceToDetectorMm * side, across],
        [z, [0, 0, 1]],
      ),
    );
  });
  expect(values).toHaveLength(expected.length);
  return Math.max(...expected.map((value, i) => Math.abs(value - values[i])));
}

export function image(
  frames: number,
  rows: number,
  columns: number,
  value: (frame: number, row: number, column: number) => number,
) {
  return Uint16Array.from(range(frames * rows * columns), (i) =>
    Math.round(value(Math.floor(i / columns / rows), Math.floor(i / columns) % rows, i % columns)),
  );
}

export const [ROWS, COLUMNS] = [6, 9];
const SPACING_MM = [5, 8];
export const ANGLES_DEG = [100, 70, 35, 0, -50];

function instance(sopClass: string, number: number): Attributes {
  return {
    ...greyscale16(ROWS, COLUMNS, 'unsigned'),
    SOPClassUID: sopClass,
    SOPInstanceUID: `1.2.3.4.${900 - number}`,
    StudyInstanceUID: '1.2.3',
    SeriesInstanceUID: '1.2.3.4',
    PatientName: 'Phantom^Test',
    PatientID: 'P1',
    InstanceNumber: number,
  };
}

/** Gives the place of a stored pixel on the panel: mm to the patient's left at angle 0, and mm towards the head. */
export type Panel = (downMm: number, rightMm: number) => [number, number];
const UPRIGHT: Panel = (down, right) => [right, -down];

export function cArmPixels(anglesDeg: number[], panel = UPRIGHT) {
  return image(anglesDeg.length, ROWS, COLUMNS, (view, row, column) => {
    const a = anglesDeg[view];
    const toDetector = [sin(a), -cos(a), 0];
    const [u, z] = panel(
      (row - (ROWS - 1) / 2) * SPACING_MM[0],
      (column - (COLUMNS - 1) / 2) * SPACING_MM[1],
    );
    return shade(sum([-800, toDetector]), sum([400, toDetector], [u, [cos(a), sin(a), 0]], [z, [0, 0, 1]]));
  });
}

export function xaRun(anglesDeg = ANGLES_DEG, panel = UPRIGHT): Attributes {
  return {
    ...instance(SOP_CLASSES.xa, 1),
    NumberOfFrames: anglesDeg.length,
    PixelIntensityRelationship: 'LIN',
    PatientOrientation: 'L\\F',
    DistanceSourceToPatient: 800,
    DistanceSourceToDetector: 1200,
    ImagerPixelSpacing: SPACING_MM,
    PositionerPrimaryAngle: anglesDeg[0],
    PositionerPrimaryAngleIncrement: anglesDeg.map((angle) => angle - anglesDeg[0]),
    PositionerSecondaryAngle: 0,
    PixelData: cArmPixels(anglesDeg, panel),
  };
}

export function xaViews(anglesDeg = ANGLES_DEG, panel = UPRIGHT): Attributes[] {
  return anglesDeg.map((angle, k) => ({
    ...xaRun([angle], panel),
    ...instance(SOP_CLASSES.xa, k + 1),
    NumberOfFrames: undefined,
    PositionerPrimaryAngleIncrement: undefined,
    ImagesInAcquisition: anglesDeg.length,
  }));
}

export function enhancedXa(
  shared: Attributes = {},
  perFrame: (frame: number) => Attributes = () => ({}),
  panel = UPRIGHT,
): Attributes {
  return {
    ...instance(SOP_CLASSES.enhancedXa, 1),
    NumberOfFrames: ANGLES_DEG.length,
    SharedFunctionalGroupsSequence: [
      {
        XRayGeometrySequence: [{ DistanceSourceToIsocenter: 800, DistanceSourceToDetector: 1200 }],
        FramePixelDataPropertiesSequence: [
          {
            ImagerPixelSpacing: SPACING_MM,
            PixelIntensityRelationship: 'LIN',
            PixelIntensityRelationshipSign: 1,
          },
        ],
        ...shared,
      },
    ],
    PerFrameFunctionalGroupsSequence: ANGLES_DEG.map((angle, frame) => ({
      PositionerPositionSequence: [{ PositionerPrimaryAngle: angle, PositionerSecondaryAngle: 0 }],
      ...perFrame(frame),
    })),
    PixelData: cArmPixels(ANGLES_DEG, panel),
  };
}

/** The patient's left and head in the room's axes: X right, Y into the gantry, Z up. */
export const PATIENT_AXES = {
  HFS: [
    [1, 0, 0],
    [0, 1, 0],
  ],
  HFP: [
    [-1, 0, 0],
    [0, 1, 0],
  ],
  HFDL: [
    [0, 0, -1],
    [0, 1, 0],
  ],
  HFDR: [
    [0, 0, 1],
    [0, 1, 0],
  ],
  FFS: [
    [-1, 0, 0],
    [0, -1, 0],
  ],
  FFP: [
    [1, 0, 0],
    [0, -1, 0],
  ],
  FFDL: [
    [0, 0, -1],
    [0, -1, 0],
  ],
  FFDR: [
    [0, 0, 1],
    [0, -1, 0],
  ],
};

export function rtImages(position: keyof typeof PATIENT_AXES = 'HFS', receptorDeg = 0): Attributes[] {
  const [left, head] = PATIENT_AXES[position];
  const back = cross(head, left);
  const toPatient = (room: Vector) => [left, back, head].map((axis) => dot(axis, room));
  return [10, 50, 95, 200].map((g, k) => ({
    ...instance(SOP_CLASSES.rtImage, k + 1),
    PatientPosition: position,
    GantryAngle: g,
    RadiationMachineSAD: 1000,
    RTImageSID: 1500,
    ImagePlanePixelSpacing: SPACING_MM,
    RTImagePosition: [-30, 11],
    XRayImageReceptorTranslation: [14, -7, -500],
    XRayImageReceptorAngle: receptorDeg,
    PixelIntensityRelationship: 'LIN',
    PixelData: image(1, ROWS, COLUMNS, (_, row, column) => {
      const [x, y] = [-30 + column * SPACING_MM[1], 11 - row * SPACING_MM[0]];
      const toSource = [sin(g), 0, cos(g)];
      const pixel = sum(
        [-500, toSource],
        [14 + x * cos(receptorDeg) - y * sin(receptorDeg), [cos(g), 0, -sin(g)]],
        [-7 + x * sin(receptorDeg) + y * cos(receptorDeg), [0, 1, 0]],
      );
      return shade(toPatient(sum([1000, toSource])), toPatient(pixel));
    }),
  }));
}

/** Feet first and supine, where the patient's axes are (-x, -y, z) of the format's own. */
export function ctPdViews(channelsDown = true): Attributes[] {
  const [channels, detectorRows] = channelsDown ? [ROWS, COLUMNS] : [COLUMNS, ROWS];
  return [-1.5, -0.75, 0.25, 2].map((phi, k) => ({
    ...instance(SOP_CLASSES.ct, k + 1),
    PatientPosition: 'FFS',
    CtPdDetectorRows: detectorRows,
    CtPdDetectorChannels: channels,
    CtPdChannelWidth: 16,
    CtPdRowWidth: 4,
    CtPdDetectorShape: 'CYLINDRICAL',
    CtPdFocalCentreAngle: phi,
    CtPdFocalCentreZ: -100,
    CtPdFocalCentreRadius: 600,
    CtPdFocalCentreToDetector: 1000,
    CtPdCentralElement: [3.25, 2.5],
    CtPdScanType: 'AXIAL',
    CtPdLogFlag: 'YES',
    RescaleIntercept: -k,
    PixelData: image(1, ROWS, COLUMNS, (_, row, column) => {
      const [i, j] = channelsDown ? [row + 1, column + 1] : [column + 1, row + 1];
      const gamma = ((i - 3.25) * 16) / 1000;
      const centre = [-600 * Math.sin(phi), 600 * Math.cos(phi), 0];
      const element = sum(
        [1, centre],
        [1, [1000 * Math.sin(phi + gamma), -1000 * Math.cos(phi + gamma), -(j - 2.5) * 4]],
      );
      const toPatient = ([x, y, z]: Vector) => [-x, -y, z];
      return shade(toPatient(centre), toPatient(element)) + k;
    }),
  }));
}

export function words(...values: number[]) {
  return Buffer.from(Uint16Array.from(values).buffer);
}

export function longWords(...values: number[]) {
  return Buffer.from(Uint32Array.from(values).buffer);
}

/** The encoded dataset, without the file meta information. */
export async function datasetBytes(attributes: Attributes) {
  const file = readFileSync(await saveFile(attributes));
  return file.subarray(144 + file.readUInt32LE(140));
}

export function part10(transferSyntaxUid: string, ...dataset: Uint8Array[]) {
  const uid = Buffer.from(transferSyntaxUid.padEnd(2 * Math.ceil(transferSyntaxUid.length / 2), '\0'));
  return Buffer.concat([
    Buffer.alloc(128),
    Buffer.from('DICM'),
    words(2, 0x10),
    Buffer.from('UI'),
    words(uid.length),
    uid,
    ...dataset,
  ]);
}

export function longHead(group: number, element: number, vr: string, length: number) {
  return Buffer.concat([words(group, element), Buffer.from(`${vr}\0\0`), longWords(length)]);
}

export async function encapsulated(
  attributes: Attributes,
  uid: string,
  fragments: Uint8Array[],
  table: number[] = [],
) {
  const items = [longWords(...table), ...fragments].flatMap((fragment) => {
    const padded = Buffer.concat([fragment], fragment.length + (fragment.length % 2));
    return [words(0xfffe, 0xe000), longWords(padded.length), padded];
  });
  const header = await datasetBytes({ ...attributes, PixelData: undefined });
  return part10(uid, header, longHead(0x7fe0, 0x10, 'OB', 0xffffffff), ...items, words(0xfffe, 0xe0dd, 0, 0));
}

export function framesOf({ PixelData }: Attributes) {
  const bytes = Buffer.from((PixelData as Uint16Array).buffer);
  const size = ROWS * COLUMNS * 2;
  return range(bytes.length / size).map((frame) => bytes.subarray(frame * size, (frame + 1) * size));
}

export async function compressed(
  attributes: Attributes,
  encoder:
    'encodeRle' | 'encodeJpeg' | 'encodeJpegLs' | 'encodeJpeg2000' | 'encodeHtJpeg2000' | 'encodeJpegXl',
) {
  const { Context, NativeCodecs } = await import('dcmjs-codecs');
  if (!NativeCodecs.isInitialized()) await NativeCodecs.initializeAsync();
  const format = { width: COLUMNS, height: ROWS, bitsAllocated: 16, bitsStored: 16, samplesPerPixel: 1 };
  const meaning = {
    pixelRepresentation: 0,
    planarConfiguration: 0,
    photometricInterpretation: 'MONOCHROME2',
  };
  return framesOf(attributes).map((decodedBuffer) =>
    NativeCodecs[encoder](new Context({ ...format, ...meaning, decodedBuffer })).getEncodedBuffer()!,
  );
}
