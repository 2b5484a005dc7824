/**
 * The scan description. Coordinates are DICOM's patient axes (+x left, +y back, +z head) about the isocentre.
 * At angle a the beam runs along (sin a, -cos a, 0) and columns grow along (cos a, sin a, 0): at 0 degrees
 * with sourceToAxisMm 800 the source is at (0, 800, 0), behind the patient. Row 0 is nearest the head.
 */
import { z } from 'zod';
import { checkLimit, LIMITS } from '../support/limits';
import { validate } from '../support/validate';
import { gantryOf, nearestCircle } from './orbit';
import { refuseScan } from './refusal';
import { beamOfMatrix } from './view-vectors';

export const BEAMS = ['parallel', 'fan', 'cone'] as const;
export type Beam = (typeof BEAMS)[number];

/** DICOM's terms: head or feet first, then supine, prone, or on the left or right side. */
export const PATIENT_POSITIONS = ['HFS', 'HFP', 'HFDL', 'HFDR', 'FFS', 'FFP', 'FFDL', 'FFDR'] as const;

const lengthMm = z.number().min(1e-6).max(1e6);
const offsetMm = z.number().min(-1e6).max(1e6);
const count = z.int().positive();

const detectorFields = {
  shape: z.enum(['flat', 'arc']),
  columns: count,
  rows: count,
  columnPitchMm: lengthMm,
  rowPitchMm: lengthMm,
  columnOffsetMm: offsetMm,
  rowOffsetMm: offsetMm,
};

const gridSchema = z.strictObject({
  size: z.tuple([count, count, count]),
  voxelMm: z.tuple([lengthMm, lengthMm, lengthMm]),
  offsetMm: z.tuple([offsetMm, offsetMm, offsetMm]).optional(),
});

export const scanSchema = z.strictObject({
  beam: z.enum(BEAMS),
  anglesDeg: z.array(z.number().min(-1e6).max(1e6)).min(1),
  sourceToAxisMm: lengthMm.optional(),
  sourceToDetectorMm: lengthMm.optional(),
  projectionMatrices: z
    .array(z.array(z.array(z.number()).length(4)).length(3))
    .min(1)
    .optional(),
  detector: z.strictObject({
    ...detectorFields,
    shape: detectorFields.shape.default('flat'),
    columnOffsetMm: offsetMm.default(0),
    rowOffsetMm: offsetMm.default(0),
  }),
  volume: gridSchema.partial().optional(),
  airIntensity: z.number().positive().optional(),
  waterPerMm: z.number().positive().optional(),
  quantity: z.enum(['lineIntegral', 'intensity']).optional(),
  relativeExposure: z.array(z.number().positive()).min(1).optional(),
  invertedFrom: z.number().optional(),
  patientPosition: z.enum(PATIENT_POSITIONS).optional(),
});

/** Matrices say which beam it is, and replace the circle. */
const matrixScanSchema = scanSchema
  .partial({ beam: true, anglesDeg: true })
  .required({ projectionMatrices: true });

/** A scan description with any part left out: what tags, a profile or `--scan` may each hold. */
export const partialScanSchema = scanSchema
  .extend({ detector: z.strictObject(detectorFields).partial() })
  .partial();

export type Scan = z.output<typeof scanSchema>;
export type PartialScan = z.output<typeof partialScanSchema>;
export type Detector = Scan['detector'];
/** Voxel counts and sizes along x, y, z, centred `offsetMm` from the isocentre. */
export type Grid = z.output<typeof gridSchema>;

export function parsePartialScan(value: unknown): PartialScan {
  const scan = validate(partialScanSchema, value, 'invalid-scan', 'scan description');
  checkLimits(scan);
  return scan;
}

/**
 * Checks that a description is whole, within the limits and physically possible. With `projectionMatrices`, the
 * angles, distances and offsets that it returns are those of the nearest circle, and only describe the scan.
 */
export function parseScan(value: unknown): Scan {
  const hasMatrices = (value as PartialScan | null)?.projectionMatrices !== undefined;
  const scan = hasMatrices ? parseMatrixScan(value) : parseCircle(value);
  const [views, exposures] = [scan.anglesDeg.length, scan.relativeExposure?.length];
  if (exposures && exposures !== views)
    refuseScan(`relativeExposure has ${exposures} factors for ${views} views`);
  if (new Set(scan.anglesDeg.map((angle) => ((angle % 360) + 360) % 360)).size < 2) {
    refuseScan(
      `${hasMatrices ? 'projectionMatrices' : 'anglesDeg'}: every view has the same angle, so there is no rotation`,
    );
  }
  return scan;
}

function parseCircle(value: unknown): Scan {
  const scan = validate(scanSchema, value, 'invalid-scan', 'scan description');
  checkLimits(scan);
  checkBeam(scan);
  return scan;
}

function parseMatrixScan(value: unknown): Scan {
  const given = validate(matrixScanSchema, value, 'invalid-scan', 'scan description');
  checkLimits(given);
  const { beam = beamOfMatrix(given.projectionMatrices[0]), detector } = given;
  if (beam === 'fan' || detector.shape === 'arc')
    refuseScan('projectionMatrices describe a cone or a parallel beam on a flat detector');
  const scan = { ...given, beam, sourceToAxisMm: undefined, sourceToDetectorMm: undefined };
  const { columnOffsetMm, rowOffsetMm, ...circle } = nearestCircle(gantryOf(scan));
  return { ...scan, ...circle, detector: { ...detector, columnOffsetMm, rowOffsetMm } };
}

/** How many views a description states, if it does. */
export const viewCountOf = ({ projectionMatrices, anglesDeg }: PartialScan): number | undefined =>
  (projectionMatrices ?? anglesDeg)?.length;

/** Later parts override earlier ones, key by key. */
export function mergeScans(...parts: (PartialScan | undefined)[]): PartialScan {
  const merged: PartialScan = {};
  for (const { detector, volume, ...rest } of parts.filter((part) => part !== undefined)) {
    Object.assign(merged, defined(rest));
    if (detector) merged.detector = { ...merged.detector, ...defined(detector) };
    if (volume) merged.volume = { ...merged.volume, ...defined(volume) };
  }
  return merged;
}

export function checkGridLimits(what: string, size: Grid['size']): void {
  checkLimit(`voxels in ${what}`, size[0] * size[1] * size[2], LIMITS.voxels);
  checkLimit(`voxels along one axis of ${what}`, Math.max(...size), LIMITS.axisLength);
}

function defined<T extends object>(fields: T): Partial<T> {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as Partial<T>;
}

function checkLimits(scan: PartialScan): void {
  const { detector, volume } = scan;
  const [views, rows, columns] = [viewCountOf(scan) ?? 1, detector?.rows ?? 1, detector?.columns ?? 1];
  checkLimit('views', views, LIMITS.views);
  checkLimit('detector rows or columns', Math.max(rows, columns), LIMITS.axisLength);
  checkLimit('detector samples', views * rows * columns, LIMITS.detectorSamples);
  if (volume?.size) checkGridLimits('the volume', volume.size);
}

function checkBeam({ beam, sourceToAxisMm, sourceToDetectorMm, detector }: Scan): void {
  if (beam === 'parallel') {
    if (detector.shape === 'arc')
      refuseScan('detector.shape: a parallel beam has no source to centre an arc on');
    if (sourceToAxisMm ?? sourceToDetectorMm) refuseScan('a parallel beam takes no source distances');
    return;
  }
  if (!sourceToAxisMm)
    refuseScan(`sourceToAxisMm is missing: a ${beam} beam needs the source's distance to the axis`);
  if (!sourceToDetectorMm) {
    refuseScan(`sourceToDetectorMm is missing: a ${beam} beam needs the source's distance to the detector`);
  }
  if (sourceToDetectorMm < sourceToAxisMm) {
    refuseScan(
      `the distance sourceToDetectorMm (${sourceToDetectorMm}) is less than sourceToAxisMm (${sourceToAxisMm})`,
    );
  }
  const edge =
    ((detector.columns * detector.columnPitchMm) / 2 + Math.abs(detector.columnOffsetMm)) /
    sourceToDetectorMm;
  if ((detector.shape === 'arc' ? edge : Math.atan(edge)) > Math.PI / 3) {
    refuseScan(
      'the detector reaches more than 60 degrees from the central ray: check its pitch and the distances',
    );
  }
}
