/** From scans of air, dark, water and a ball to all that is known of one protocol of a scanner. */
import { parseScan, type Scan } from '../geometry/scan';
import { correctBeam } from '../reconstruct/corrections/beam';
import {
  type Calibration,
  type CalibrationManifest,
  KVP_RANGE,
  writeCalibration,
} from '../reconstruct/corrections/calibration-folder';
import { calibratedGeometry, differences } from '../reconstruct/corrections/calibration-match';
import { correctDetector, type CorrectedViews, streamed } from '../reconstruct/corrections/detector';
import { findDefects } from '../reconstruct/corrections/mask/defects';
import { airProfileOf, fallIn } from '../reconstruct/corrections/physics/air-profile';
import { binned, coarseScanOf } from '../reconstruct/corrections/physics/coarse-scan';
import { REFERENCE_WATER_PER_MM } from '../reconstruct/corrections/physics/materials';
import { withPanelOf } from '../reconstruct/corrections/pipeline';
import { correctSag } from '../reconstruct/corrections/sag';
import type { Acquisition, StreamedAcquisition } from '../reconstruct/types';
import { refuseInput, ShortarcError } from '../support/errors';
import { checkAirIsEmpty, checkFrames } from './air';
import { findSag } from './ball';
import { waterName } from './cylinder';
import { pageOf } from './page';
import { type WaterResult, failuresOf, lacksOf } from './results';
import { readWater } from './water-check';
import { fitWater } from './water-fit';

export interface CalibrationScans {
  /** The protocol's geometry. Its angles do not matter. */
  scan: Scan;
  /** The mean frames, `[rows, columns]`. */
  air: Float32Array;
  dark: Float32Array;
  /** Defaults to what the scans of water state. */
  kvp?: number;
  /** The tube's output in a frame of the air scan, in the unit of the scans' `exposures`. */
  airExposure?: number;
  lag?: Acquisition['lag'];
  water?: { diameterMm: number; acquisition: Acquisition | StreamedAcquisition }[];
  ball?: Acquisition | StreamedAcquisition;
}

export interface CalibrationResult {
  manifest: CalibrationManifest;
  defects: number;
  water: WaterResult[];
  /** One sentence for each thing that was not calibrated. */
  lacks: string[];
}

/** The fit takes this many views of a cylinder, binned to about this many pixels. */
const [WATER_VIEWS, WATER_PIXELS] = [12, 100];

function checked(
  name: string,
  acquisition: Acquisition | StreamedAcquisition,
  calibration: Calibration,
): StreamedAcquisition {
  const result = {
    ...streamed(acquisition),
    scan: parseScan(acquisition.scan),
    flatField: undefined,
    darkField: undefined,
  };
  const { scan, quantity } = result;
  if (scan.beam !== 'cone' || scan.detector.shape !== 'flat')
    refuseInput(`${name} must be of a cone beam on a flat panel`);
  if (quantity !== 'intensity') refuseInput(`${name} holds line integrals, and not a detector's counts`);
  const found = differences(calibration, result);
  if (found.length) refuseInput(`${name} is of another protocol: ${found.join('; ')}`);
  return result;
}

/** Writes the calibration's folder, unless a scan is refused. */
export async function calibrate(scans: CalibrationScans, folder: string): Promise<CalibrationResult> {
  const { air, dark, airExposure, lag, water = [] } = scans;
  const geometry = calibratedGeometry(parseScan(scans.scan));
  const area = geometry.columns * geometry.rows;
  if (air.length !== area || dark.length !== area)
    refuseInput(
      `the air and dark frames must have the panel's ${geometry.columns} x ${geometry.rows} pixels`,
    );
  checkFrames(air, dark);
  const kvp = scans.kvp ?? water[0]?.acquisition.kvp;
  const defects = findDefects(geometry, air, dark);
  const calibration: Calibration = {
    geometry,
    kvp,
    airExposure,
    lag,
    flatField: air,
    darkField: dark,
    defects,
    failures: [],
  };
  checkAirIsEmpty(calibration);
  const cylinders = water.map(({ diameterMm, acquisition }) => ({
    diameterMm,
    acquisition: checked(waterName(diameterMm), acquisition, calibration),
  }));
  if (scans.ball)
    calibration.sag = await findSag(checked('the ball scan', scans.ball, calibration), calibration);

  const results = cylinders.length ? await calibrateWater(cylinders, calibration) : [];
  calibration.failures = results.flatMap(failuresOf);
  const lacks = lacksOf(calibration, results);
  const manifest = writeCalibration(folder, calibration, (written) =>
    pageOf(written, calibration, results, lacks),
  );
  return { manifest, defects: defects.reduce((count, defect) => count + defect, 0), water: results, lacks };
}

/** Adds `water` to the calibration, and tries it on the scans as it would on a patient's. */
async function calibrateWater(
  scans: { diameterMm: number; acquisition: StreamedAcquisition }[],
  calibration: Calibration,
): Promise<WaterResult[]> {
  const { kvp, sag } = calibration;
  if (!(kvp && kvp >= KVP_RANGE[0] && kvp <= KVP_RANGE[1])) {
    throw new ShortarcError(
      'invalid-option',
      kvp
        ? `the voltage is ${kvp} kV, not ${KVP_RANGE.join(' to ')}`
        : 'the scans state no voltage: give --kvp',
    );
  }
  const profile = airProfileOf(calibration);
  const corrected: CorrectedViews[] = [];
  const views = [];
  for (const { diameterMm, acquisition } of scans) {
    const given = withPanelOf(acquisition, calibration);
    const { scan } = sag ? correctSag(given.scan, sag) : given;
    // The gains have had no time to drift, and a cylinder's own edge is a ring.
    const lines = await correctDetector({ ...given, scan }, { skipCorrections: ['rings'] });
    const coarse = await coarseScanOf(lines, WATER_VIEWS, WATER_PIXELS);
    corrected.push(lines);
    views.push({ diameterMm, coarse, fall: binned(fallIn(profile, lines.window), coarse.bin) });
  }
  const { cylinders, ...water } = fitWater(views, kvp);
  calibration.water = water;
  calibration.patternShare = corrected[0].patternShare;

  const results: WaterResult[] = [];
  for (const [k, lines] of corrected.entries()) {
    const { eachView, waterPerMm } = await correctBeam(lines, calibration, water, []);
    results.push({
      ...cylinders[k],
      before: await readWater(lines, REFERENCE_WATER_PER_MM, cylinders[k]),
      after: await readWater({ scan: lines.scan, eachView }, waterPerMm, cylinders[k]),
    });
  }
  return results;
}
