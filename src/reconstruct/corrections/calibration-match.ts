/** A calibration holds for one panel, geometry and voltage. */
import type { Scan } from '../../geometry/scan';
import { ShortarcError } from '../../support/errors';
import type { Acquisition } from '../types';
import type { CalibratedGeometry, Calibration } from './calibration-folder';

/** Generators report the voltage that they reached, which varies a little. */
const KVP_TOLERANCE = 1.5;
const [PITCH_TOLERANCE, DISTANCE_TOLERANCE] = [0.005, 0.01];
const OFFSET_TOLERANCE_MM = 5;

export function calibratedGeometry({
  beam,
  detector,
  sourceToAxisMm,
  sourceToDetectorMm,
}: Scan): CalibratedGeometry {
  const { columns, rows, columnPitchMm, rowPitchMm, columnOffsetMm, rowOffsetMm } = detector;
  return {
    beam,
    columns,
    rows,
    columnPitchMm,
    rowPitchMm,
    columnOffsetMm,
    rowOffsetMm,
    sourceToAxisMm,
    sourceToDetectorMm,
  };
}

/** Each way in which a scan differs from what was calibrated. */
export function differences(
  { geometry, kvp }: Pick<Calibration, 'geometry' | 'kvp'>,
  acquisition: Pick<Acquisition, 'scan' | 'kvp'>,
): string[] {
  const found = calibratedGeometry(acquisition.scan);
  const apart = (
    what: string,
    value: number | undefined,
    wanted: number | undefined,
    tolerance: number,
  ): string | false =>
    value !== undefined &&
    wanted !== undefined &&
    Math.abs(value - wanted) > tolerance &&
    `${what} is ${Number(value.toPrecision(5))}, not ${Number(wanted.toPrecision(5))}`;
  return [
    (found.columns !== geometry.columns || found.rows !== geometry.rows) &&
      `the panel has ${found.columns} x ${found.rows} pixels, not ${geometry.columns} x ${geometry.rows}`,
    ...(['columnPitchMm', 'rowPitchMm'] as const).map((key) =>
      apart(`the panel's ${key}`, found[key], geometry[key], PITCH_TOLERANCE * geometry[key]),
    ),
    found.beam !== geometry.beam && `the geometry's beam is ${found.beam}, not ${geometry.beam}`,
    ...(['sourceToAxisMm', 'sourceToDetectorMm'] as const).map((key) =>
      apart(`the geometry's ${key}`, found[key], geometry[key], DISTANCE_TOLERANCE * (geometry[key] ?? 0)),
    ),
    ...(['columnOffsetMm', 'rowOffsetMm'] as const).map((key) =>
      apart(`the geometry's ${key}`, found[key], geometry[key], OFFSET_TOLERANCE_MM),
    ),
    apart('the voltage in kV', acquisition.kvp, kvp, KVP_TOLERANCE),
  ].filter((difference) => difference !== false);
}

export function refuseCalibration(cause: string): never {
  throw new ShortarcError('invalid-calibration', `the calibration is not for this scan: ${cause}`);
}

export function checkCalibrationFits(
  calibration: Pick<Calibration, 'geometry' | 'kvp'>,
  acquisition: Pick<Acquisition, 'scan' | 'kvp' | 'quantity'>,
): void {
  if (acquisition.quantity !== 'intensity')
    refuseCalibration("it corrects a detector's counts, and the input holds line integrals (see quantity)");
  const found = differences(calibration, acquisition);
  if (found.length) refuseCalibration(found.join('; '));
}

/** Both are how much of the air scan's pattern of gains a scan showed. If little showed in the water, it was mostly noise. */
export function checkSamePanel(inWater = 0, inScan = 1): void {
  if (inWater > 0.5 && inScan < inWater / 3)
    refuseCalibration(
      "the scan lacks the panel's pattern of gains, so it is another panel's, or its gains were taken out",
    );
}
