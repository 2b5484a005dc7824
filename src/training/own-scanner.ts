/** What a recipe's own scan descriptions, and their calibration, mean for a run. */
import { orbitOf } from '../geometry/orbit';
import { parseScan, type Scan } from '../geometry/scan';
import { readCalibration } from '../reconstruct/corrections/calibration-folder';
import { checkCalibrationFits } from '../reconstruct/corrections/calibration-match';
import { misses, type Range } from '../reconstruct/models/range';
import { gridInOrbit, outputGrid } from '../reconstruct/prepare/output-grid';
import type { Mix } from '../simulation/mix';
import { ShortarcError } from '../support/errors';
import { quantile } from '../support/statistics';

interface Plan {
  range: Range;
  mix: Pick<Mix, 'scan'>[];
}

/** Behind the thickest part of a bowtie, or a jaw. */
const LEAST_BEAM_SHARE = 0.01;

const scansOf = ({ mix }: Plan): Scan[] => mix.flatMap(({ scan }) => (scan ? [parseScan(scan)] : []));

/** Refuses a run whose model would then refuse the very scans that it was trained for. */
export function checkOwnScans(plan: Plan, formatVersion: number): void {
  for (const scan of scansOf(plan)) {
    const orbit = orbitOf(scan);
    const grid = gridInOrbit(outputGrid(scan, orbit), orbit);
    const [cause] = misses({ formatVersion, range: plan.range }, orbit.gantry, grid);
    if (!cause) continue;
    const isRange = misses({ formatVersion: 2, range: plan.range }, orbit.gantry, grid).length > 0;
    const advice = isRange ? 'widen the range' : 'start from a model of format 2, such as general';
    throw new ShortarcError(
      'invalid-option',
      `training recipe: the model would refuse the mix's own scan, since ${cause}: ${advice}`,
    );
  }
}

/** For each column of the calibrated panel, the share of the brightest one's photons that it gets in air. */
export function beamProfileOf(folder: string, plan: Plan): Float32Array {
  const calibration = readCalibration(folder);
  const scans = scansOf(plan);
  if (scans.length === 0)
    throw new ShortarcError(
      'invalid-option',
      "a calibration needs a recipe whose mix has the scanner's scan",
    );
  for (const scan of scans) checkCalibrationFits(calibration, { scan, quantity: 'intensity' });
  const {
    geometry: { columns, rows },
    flatField,
    darkField,
    defects,
  } = calibration;
  const levels = Float32Array.from({ length: columns }, (_, column) => {
    const pixels = Array.from({ length: rows }, (_, row) => row * columns + column).filter(
      (at) => !defects[at],
    );
    return quantile(
      pixels.map((at) => flatField[at] - darkField[at]),
      0.5,
    );
  });
  const brightest = Math.max(...levels);
  // A dead column is filled in from its neighbours, and so has their noise.
  return levels.map((level, column) =>
    Math.max(LEAST_BEAM_SHARE, (level || levels[column - 1] || levels[column + 1] || 0) / brightest),
  );
}
