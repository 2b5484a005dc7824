/** The panel's sag, from the shadow of a steel ball at the isocentre. */
import { wrapDeg } from '../geometry/geometry';
import { matrixOf, viewVectorsOf } from '../geometry/view-vectors';
import type { CalibrationPixels, Sag } from '../reconstruct/corrections/calibration-folder';
import type { StreamedAcquisition } from '../reconstruct/types';
import { applyTaps, smoothingTaps } from '../support/smoothing';
import { quantile } from '../support/statistics';
import { refuseInput } from '../support/errors';

/** On the panel: how far from the isocentre's nominal shadow the ball's may reach, and its largest radius. */
const [SEARCH_MM, WIDEST_RADIUS_MM] = [45, 15];
/** The line integral of under 1 mm of steel. */
const FAINTEST = 0.4;
/** What is fainter than this share of the shadow's middle, such as the rod that holds the ball, is ignored. */
const THRESHOLD = 0.3;
const LEAST_FOUND = 0.9;
const SMOOTH_DEG = 3;

type Place = [column: number, row: number];

/** The middle of the one small shadow near `around`, if there is one. */
function shadowIn(
  view: Float32Array,
  { scan: { detector } }: StreamedAcquisition,
  { flatField, darkField, defects }: CalibrationPixels,
  around: Place,
): Place | undefined {
  const { columns, rows, columnPitchMm, rowPitchMm } = detector;
  const [[left, right], [top, bottom]] = [
    [around[0], SEARCH_MM / columnPitchMm, columns],
    [around[1], SEARCH_MM / rowPitchMm, rows],
  ].map(([middle, reach, count]) => [
    Math.max(1, Math.round(middle - reach)),
    Math.min(count - 2, Math.round(middle + reach)),
  ]);
  const lineAt = (at: number): number =>
    -Math.log(Math.max(1e-3, (view[at] - darkField[at]) / (flatField[at] - darkField[at])));
  const pixels: { column: number; row: number; line: number; alone: boolean }[] = [];
  for (let row = top; row <= bottom; row++) {
    for (let column = left; column <= right; column++) {
      const at = row * columns + column;
      const beside = [at - 1, at + 1, at - columns, at + columns]
        .filter((other) => !defects[other])
        .map(lineAt);
      if (!beside.length) continue;
      // A pixel that has died since the air scan is dark while all beside it are bright.
      const alone = defects[at] === 1 || lineAt(at) > 2 * Math.max(FAINTEST, ...beside);
      pixels.push({
        column,
        row,
        alone,
        line: alone ? beside.reduce((sum, line) => sum + line) / beside.length : lineAt(at),
      });
    }
  }
  if (!pixels.length) return undefined;
  const background = quantile(
    pixels.map(({ line }) => line),
    0.5,
  );
  const peak = pixels.reduce((darkest, pixel) => (pixel.line > darkest.line ? pixel : darkest));
  const level = background + THRESHOLD * (peak.line - background);
  const shadow = pixels.filter(({ line }) => line > level);
  const weightOf = (some: typeof pixels): number => some.reduce((sum, { line }) => sum + line - level, 0);
  const [column, row] = (['column', 'row'] as const).map(
    (axis) => shadow.reduce((sum, pixel) => sum + (pixel.line - level) * pixel[axis], 0) / weightOf(shadow),
  );
  const isSmall = shadow.every(
    (pixel) =>
      Math.hypot((pixel.column - column) * columnPitchMm, (pixel.row - row) * rowPitchMm) <= WIDEST_RADIUS_MM,
  );
  const isWhole = shadow.every(
    (pixel) => pixel.column > left && pixel.column < right && pixel.row > top && pixel.row < bottom,
  );
  return peak.line - background > FAINTEST && isSmall && isWhole ? [column, row] : undefined;
}

/** By ascending angle. */
export async function findSag(ball: StreamedAcquisition, pixels: CalibrationPixels): Promise<Sag[]> {
  const { anglesDeg, detector } = ball.scan;
  const views = viewVectorsOf(ball.scan);
  const found: Sag[] = [];
  await ball.eachView((view, index) => {
    const [column, row, w] = matrixOf(views[index], detector).map((line) => line[3]);
    const shadow = shadowIn(view, ball, pixels, [column / w, row / w]);
    if (!shadow) return;
    found.push({
      angleDeg: anglesDeg[index],
      acrossMm: (shadow[0] - column / w) * detector.columnPitchMm,
      downMm: (shadow[1] - row / w) * detector.rowPitchMm,
    });
  });
  if (found.length < Math.max(2, LEAST_FOUND * views.length)) {
    refuseInput(
      `the ball scan shows no ball in ${views.length - found.length} of its ${views.length} views: ` +
        `it must be alone, and its shadow within ${SEARCH_MM - WIDEST_RADIUS_MM} mm of where the scan description puts the isocentre's`,
    );
  }
  const places = found.map(({ angleDeg }) => angleDeg);
  const taps = smoothingTaps(places, places, SMOOTH_DEG);
  const [across, down] = (['acrossMm', 'downMm'] as const).map((key) =>
    applyTaps(
      taps,
      found.map((sag) => sag[key]),
    ),
  );
  const rounded = (value: number): number => Number(value.toFixed(3));
  return places
    .map((angleDeg, k) => ({
      angleDeg: rounded(wrapDeg(angleDeg)),
      acrossMm: rounded(across[k]),
      downMm: rounded(down[k]),
    }))
    .sort((a, b) => a.angleDeg - b.angleDeg);
}
