/** The demo's simulated scanner: a short arc, with scatter, a wobbling panel and faulty pixels. */
import { calibrate, type CalibrationResult } from '../../calibration/calibrate';
import { writeXaCounts } from '../../dicom/projection-writers';
import { parseScan } from '../../geometry/scan';
import { meanImage } from '../../reconstruct/corrections/survey/image';
import { parseScanner } from '../../simulation/scanner';
import { chestSubject, type Scanned, simulateCounts } from '../../simulation/simulate-counts';

const [VIEWS, ARC_DEG, WATER_MM] = [101, 150, 240];

export const SCAN = parseScan({
  beam: 'cone',
  anglesDeg: Array.from({ length: VIEWS }, (_, view) => 105 - (ARC_DEG * view) / (VIEWS - 1)),
  sourceToAxisMm: 800,
  sourceToDetectorMm: 1200,
  detector: { columns: 176, rows: 24, columnPitchMm: 3, rowPitchMm: 3 },
  volume: { size: [140, 140, 12], voxelMm: [2.4, 2.4, 2.4] },
});

const SCANNER = parseScanner({
  kvp: 120,
  bowtieMmAl: 20,
  gridRatio: 8,
  photons: 1e6,
  sagMm: 2,
  gainDrift: 0.004,
  deadShare: 0.002,
  seed: 1,
});

export function calibrateScanner(folder: string): Promise<CalibrationResult> {
  const scans = (['air', 'dark', 'ball', { waterMm: WATER_MM }] satisfies Scanned[]).map((scanned, seed) =>
    simulateCounts(SCANNER, SCAN, scanned, seed + 1),
  );
  const area = SCAN.detector.columns * SCAN.detector.rows;
  const [air, dark] = scans
    .slice(0, 2)
    .map(({ values, scan }) =>
      meanImage(scan.anglesDeg.map((_, k) => values.subarray(k * area, (k + 1) * area))),
    );
  const [ball, acquisition] = scans.slice(2);
  return calibrate({ scan: SCAN, air, dark, ball, water: [{ diameterMm: WATER_MM, acquisition }] }, folder);
}

export function scanChest(path: string): void {
  const { values, kvp } = simulateCounts(SCANNER, SCAN, { patient: chestSubject() });
  writeXaCounts(path, SCAN, Uint16Array.from(values), { kvp });
}
