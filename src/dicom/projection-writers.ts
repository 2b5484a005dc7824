/** Writes simulated projections as DICOM. */
import { randomUUID } from 'node:crypto';
import { signedDeg } from '../geometry/geometry';
import type { Scan } from '../geometry/scan';
import { ShortarcError } from '../support/errors';
import { checkLimit, LIMITS } from '../support/limits';
import { DISCLAIMER } from '../support/product';
import { ATTRIBUTES, SHORTARC_CREATOR } from './encoding/dictionary';
import { type Attributes, uidFrom, writeInstance } from './encoding/encoder';
import { FORMAT_VERSION } from './formats/shortarc';
import type { SourceIdentity } from './identity';
import { greyscale16, newSeries, type SeriesStamp } from './new-series';
import { SOP_CLASSES } from './sop-classes';

const UINT16_MAX = 65535;
const DEFAULT_AIR_INTENSITY = 60000;

export interface ProjectionFileOptions extends Partial<SeriesStamp> {
  /** Defaults to a new, unidentified patient. */
  source?: SourceIdentity;
  /** The tube's voltage. */
  kvp?: number;
}

/** Shortarc's own form, which holds any scan description and the line integrals exactly. */
export async function writeProjections(
  path: string,
  scan: Scan,
  lineIntegrals: Float32Array,
  options: ProjectionFileOptions = {},
): Promise<void> {
  const description = JSON.stringify(scan);
  checkLimit('bytes of the scan description', description.length, LIMITS.jsonBytes);
  writeInstance(path, {
    ...simulatedInstance(scan, lineIntegrals, options),
    KVP: options.kvp,
    SOPClassUID: SOP_CLASSES.rawData,
    Modality: 'CT',
    CreatorVersionUID: uidFrom(SHORTARC_CREATOR, FORMAT_VERSION),
    AcquisitionContextSequence: [],
    ShortarcCreator: SHORTARC_CREATOR,
    ShortarcFormatVersion: FORMAT_VERSION,
    ShortarcScanDescription: description,
    ShortarcValuesCreator: SHORTARC_CREATOR,
    ShortarcLineIntegrals: lineIntegrals,
  });
}

/**
 * A rotational XA run of 16-bit counts. XA has no place for the air intensity, so the one used is returned. Nor has it
 * one for each frame's exposure: `relativeExposure` scales the counts, and must be given again to read them.
 */
export async function writeXaRun(
  path: string,
  scan: Scan,
  lineIntegrals: Float32Array,
  options: ProjectionFileOptions = {},
): Promise<{ airIntensity: number }> {
  const { beam, anglesDeg, detector, relativeExposure = anglesDeg.map(() => 1) } = scan;
  const brightest = Math.max(1, ...relativeExposure);
  const { airIntensity = DEFAULT_AIR_INTENSITY / brightest } = scan;
  if (scan.projectionMatrices)
    throw new ShortarcError(
      'invalid-scan',
      "an XA run cannot hold projectionMatrices: use Shortarc's own form",
    );
  if (beam !== 'cone' || detector.shape !== 'flat' || detector.columnOffsetMm || detector.rowOffsetMm) {
    throw new ShortarcError(
      'invalid-scan',
      'an XA run holds only a cone beam on a flat detector without offsets',
    );
  }
  if (airIntensity * brightest > UINT16_MAX) {
    throw new ShortarcError('invalid-scan', `airIntensity: an XA run holds counts up to ${UINT16_MAX}`);
  }
  const counts = new Uint16Array(lineIntegrals.length);
  const area = detector.rows * detector.columns;
  for (let i = 0; i < counts.length; i++) {
    const air = airIntensity * relativeExposure[Math.floor(i / area)];
    counts[i] = Math.min(UINT16_MAX, air * Math.exp(-lineIntegrals[i]) + 0.5);
  }
  writeXaCounts(path, scan, counts, options);
  return { airIntensity };
}

/** As a scanner would write them: the attributes hold a circle and a centred detector, whatever the scan's are. */
export function writeXaCounts(
  path: string,
  scan: Scan,
  counts: Uint16Array,
  options: ProjectionFileOptions = {},
): void {
  const { anglesDeg, detector } = scan;
  const startDeg = signedDeg(anglesDeg[0]);
  writeInstance(path, {
    ...simulatedInstance(scan, counts, options),
    ...greyscale16(detector.rows, detector.columns, 'unsigned'),
    SOPClassUID: SOP_CLASSES.xa,
    Modality: 'XA',
    ImageType: 'ORIGINAL\\PRIMARY\\SINGLE PLANE',
    PatientOrientation: `${'LPRA'.at(Math.round(startDeg / 90))}\\F`,
    NumberOfFrames: anglesDeg.length,
    FrameIncrementPointer: ATTRIBUTES.FrameTime[0],
    FrameTime: 33,
    KVP: options.kvp ?? '',
    RadiationSetting: 'GR',
    Exposure: '',
    PixelIntensityRelationship: 'LIN',
    DistanceSourceToPatient: scan.sourceToAxisMm,
    DistanceSourceToDetector: scan.sourceToDetectorMm,
    ImagerPixelSpacing: [detector.rowPitchMm, detector.columnPitchMm],
    PositionerMotion: 'DYNAMIC',
    PositionerPrimaryAngle: startDeg,
    PositionerPrimaryAngleIncrement: anglesDeg.map((angle) => Number((angle - anglesDeg[0]).toFixed(6))),
    PositionerSecondaryAngle: 0,
    PositionerSecondaryAngleIncrement: anglesDeg.map(() => 0),
    PixelData: counts,
  });
}

function simulatedInstance(
  { anglesDeg, detector }: Scan,
  values: ArrayLike<number>,
  { source, seed = randomUUID(), createdAt = new Date() }: ProjectionFileOptions,
): Attributes {
  const shape = [anglesDeg.length, detector.rows, detector.columns];
  if (values.length !== shape[0] * shape[1] * shape[2]) {
    throw new RangeError(`${values.length} values do not fill [${shape}]`);
  }
  return {
    ...newSeries(source, { seed, createdAt }),
    SOPInstanceUID: uidFrom(seed, 'projections'),
    InstanceNumber: 1,
    SeriesDescription: `Simulated projections. ${DISCLAIMER}`,
  };
}
