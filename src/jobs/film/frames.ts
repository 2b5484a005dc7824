/** Turns a scan into frames that are small enough to play. */
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Scan } from '../../geometry/scan';
import { type ReadOptions, streamProjections } from '../../io/projections';
import { readCalibration } from '../../reconstruct/corrections/calibration-folder';
import { checkCalibrationFits } from '../../reconstruct/corrections/calibration-match';
import { correctDetector } from '../../reconstruct/corrections/detector';
import { withPanelOf } from '../../reconstruct/corrections/pipeline';
import type { ReconstructOptions, StreamedAcquisition } from '../../reconstruct/types';
import { ShortarcError } from '../../support/errors';
import { quantile } from '../../support/statistics';
import { FRAMES_FILE, FILM_FILE, type FilmView } from './film';

const MOST_PIXELS_ACROSS = 256;

export interface FilmTask extends Pick<ReconstructOptions, 'calibration' | 'skipCorrections'> {
  paths: string[];
  read: ReadOptions;
  folder: string;
}

/** For each pixel of the detector, the pixel of a frame that it falls into. */
interface Bins {
  rows: number;
  columns: number;
  of: Uint32Array;
  counts: Uint32Array;
}

/** The frames hold what the detector read, so that a bad one is not corrected out of sight. */
export async function writeFilm(task: FilmTask): Promise<void> {
  const { acquisition } = await streamProjections(task.paths, task.read);
  const { scan, quantity } = acquisition;
  const bins = binsOf(scan.detector);
  let maskError: string | undefined;
  // A scan that the corrections refuse is the one that most needs looking at.
  const masks = await masksOf(acquisition, bins, task).catch((error: unknown) => {
    if (!(error instanceof ShortarcError)) throw error;
    maskError = error.message;
    return undefined;
  });

  const [lows, highs, means]: number[][] = [[], [], []];
  const file = openSync(join(task.folder, FRAMES_FILE), 'w', 0o600);
  await acquisition
    .eachView((view, index) => {
      const frame = new Float32Array(bins.counts.length);
      for (let at = 0; at < view.length; at++) frame[bins.of[at]] += view[at] / bins.counts[bins.of[at]];
      const mask = masks?.get(index);
      for (let at = 0; at < frame.length; at++)
        if (mask?.[at] || !Number.isFinite(frame[at])) frame[at] = NaN;
      writeFileSync(file, frame);
      const measured = frame.filter((value) => !Number.isNaN(value));
      means.push(measured.reduce((sum, value) => sum + value, 0) / (measured.length || 1));
      lows.push(measured.reduce((a, b) => Math.min(a, b), means[index]));
      highs.push(measured.reduce((a, b) => Math.max(a, b), means[index]));
    })
    .finally(() => closeSync(file));

  const { columns, rows, columnPitchMm, rowPitchMm } = scan.detector;
  const film: FilmView = {
    ...{ columns: bins.columns, rows: bins.rows, quantity, anglesDeg: scan.anglesDeg, means, maskError },
    sizeMm: [columns * columnPitchMm, rows * rowPitchMm],
    range: [quantile(Float32Array.from(lows), 0.25), quantile(Float32Array.from(highs), 0.75)],
    leftOut: means.flatMap((_, index) => (masks && !masks.has(index) ? index + 1 : [])),
  };
  writeFileSync(join(task.folder, FILM_FILE), JSON.stringify(film), { mode: 0o600 });
}

function binsOf(detector: Scan['detector']): Bins {
  const [rows, columns] = [detector.rows, detector.columns].map((count) =>
    Math.ceil(count / Math.ceil(count / MOST_PIXELS_ACROSS)),
  );
  const of = new Uint32Array(detector.rows * detector.columns).map((_, at) => {
    const [row, column] = [Math.floor(at / detector.columns), at % detector.columns];
    return (
      Math.floor((row * rows) / detector.rows) * columns + Math.floor((column * columns) / detector.columns)
    );
  });
  const counts = new Uint32Array(rows * columns);
  for (const bin of of) counts[bin]++;
  return { rows, columns, of, counts };
}

/** By view, 1 where any pixel is given no weight. A view that is left out altogether has none. */
async function masksOf(
  acquisition: StreamedAcquisition,
  bins: Bins,
  { calibration: folder, skipCorrections = [] }: FilmTask,
): Promise<Map<number, Uint8Array>> {
  const calibration = folder === undefined ? undefined : readCalibration(folder);
  if (calibration) checkCalibrationFits(calibration, acquisition);
  const given = calibration ? withPanelOf(acquisition, calibration) : acquisition;
  const { window, views, eachView } = await correctDetector(given, { skipCorrections });
  const { rows, columns } = acquisition.scan.detector;
  const masks = new Map<number, Uint8Array>();
  await eachView((_, index, unmeasured) => {
    const mask = new Uint8Array(bins.counts.length);
    for (let row = 0, inWindow = 0; row < rows; row++) {
      for (let column = 0; column < columns; column++) {
        const isInside =
          row >= window.top && row < window.bottom && column >= window.left && column < window.right;
        if (!isInside || unmeasured?.[inWindow++]) mask[bins.of[row * columns + column]] = 1;
      }
    }
    masks.set(views[index], mask);
  });
  return masks;
}
