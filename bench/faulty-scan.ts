// Counts that give every correction its work, and a calibration for them. They are for timing: the values are not a real beam's.
import { writeXaCounts } from '../dist/dicom/projection-writers';
import type { Scan } from '../dist/geometry/scan';
import { writeCalibration } from '../dist/reconstruct/corrections/calibration-folder';
import { calibratedGeometry } from '../dist/reconstruct/corrections/calibration-match';
import { Random } from '../dist/support/random';

const [AIR, DARK, KVP] = [50_000, 200, 125];
const [DRIFT, JITTER, DEAD_SHARE, SCATTER_SHARE] = [0.003, 0.005, 0.001, 0.002];

export function writeFaultyScan(file: string, calibration: string, scan: Scan, lines: Float32Array): void {
  const random = new Random(1);
  const area = scan.detector.columns * scan.detector.rows;
  const gains = new Float32Array(area).map(() =>
    random.chance(DEAD_SHARE) ? 0 : AIR * (1 + DRIFT * random.normal()),
  );
  const counts = new Uint16Array(lines.length);
  for (let start = 0; start < lines.length; start += area) {
    const output = 1 + JITTER * random.normal();
    for (let pixel = 0; pixel < area; pixel++)
      counts[start + pixel] =
        DARK + output * gains[pixel] * (Math.exp(-lines[start + pixel]) + SCATTER_SHARE);
  }
  writeXaCounts(file, scan, counts, { kvp: KVP });
  const grid = { ratio: 10, leak: 0.1, strips: 'columns' } as const;
  writeCalibration(
    calibration,
    {
      geometry: calibratedGeometry(scan),
      kvp: KVP,
      flatField: new Float32Array(area).fill(DARK + AIR),
      darkField: new Float32Array(area).fill(DARK),
      defects: new Uint8Array(area),
      lag: [{ share: 0.01, ratePerFrame: 0.5 }],
      sag: Array.from({ length: 72 }, (_, k) => ({
        angleDeg: 5 * k,
        acrossMm: Math.sin(k / 11),
        downMm: Math.cos(k / 11),
      })),
      water: {
        spectrum: { kvp: KVP, filterMmAl: 8, bowtieShare: 1 },
        scatter: { comptonScale: 1, rayleighScale: 1, grid, beyondBeamMm: 100 },
      },
      failures: [],
    },
    () => '',
  );
}
