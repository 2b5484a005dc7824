/** What a polychromatic beam brings to the panel through an object: its primary and its scatter. */
import { toDegrees } from '../geometry/geometry';
import type { Scan } from '../geometry/scan';
import { withViews, withWindow } from '../geometry/scan-edits';
import { inner, unit } from '../geometry/space';
import { viewVectorsOf } from '../geometry/view-vectors';
import { binned } from '../reconstruct/corrections/physics/coarse-scan';
import { RaySpectrum, signalsBehind, spectraOf } from '../reconstruct/corrections/physics/spectrum';
import { type Body, scatterOf } from '../reconstruct/corrections/physics/transport';
import { applyTaps, evenlySpaced, smoothingTaps } from '../support/smoothing';
import type { Scanner } from './scanner';

/** Each ray's path, `[views, rows, columns]`, and the object on a coarse grid. */
export interface Target {
  waterMm: Float32Array;
  boneMm?: Float32Array;
  body?: Body;
}

interface Column {
  spectrum: RaySpectrum;
  /** Its signal through air, as a share of the brightest. */
  brightness: number;
}

/** A column's curve is tabulated at the squares of whole numbers, in mm, since it bends most where paths are short. */
const [WATER_KNOTS, BONE_KNOTS] = [32, 16];
const [SCATTER_PIXELS, SCATTER_STEP_DEG, HISTORIES_A_VIEW] = [32, 12, 3e4];
/** The share of slanted photons that passes a grid all the same. */
const GRID_LEAK = 0.2;

function columnsOf({ kvp, filterMmAl, bowtieMmAl }: Scanner, { detector }: Scan): Column[] {
  const { columns, columnPitchMm, columnOffsetMm } = detector;
  const placesMm = evenlySpaced(columns, columnOffsetMm - ((columns - 1) / 2) * columnPitchMm, columnPitchMm);
  const edgeMm = Math.max(...placesMm.map(Math.abs));
  const signals = placesMm.map((mm) => signalsBehind(kvp, filterMmAl + bowtieMmAl * (mm / edgeMm) ** 2));
  const totals = signals.map((parts) => parts.reduce((sum, part) => sum + part));
  const brightest = Math.max(...totals);
  return signals.map((parts, k) => ({ spectrum: new RaySpectrum(parts), brightness: totals[k] / brightest }));
}

/** As shares of the brightest air, `[views, rows, columns]`. `scan` is the true geometry. */
export function signalsOf(scanner: Scanner, scan: Scan, target: Target): Float32Array {
  const columns = columnsOf(scanner, scan);
  const signals = primaryOf(columns, target);
  if (scanner.scatter && target.body) addScatter(signals, scanner, scan, columns, target.body);
  return signals;
}

function primaryOf(columns: Column[], { waterMm, boneMm }: Target): Float32Array {
  const signals = new Float32Array(waterMm.length);
  const below = (mm: number, knots: number): number =>
    Math.min(knots - 2, Math.floor(Math.sqrt(Math.max(0, mm))));
  columns.forEach(({ spectrum, brightness }, column) => {
    const table = evenlySpaced(boneMm ? BONE_KNOTS : 2).map((bone) =>
      evenlySpaced(WATER_KNOTS).map((water) => spectrum.lineIntegral(water ** 2, bone ** 2)),
    );
    for (let at = column; at < signals.length; at += columns.length) {
      const [x, y] = [below(waterMm[at], WATER_KNOTS), below(boneMm?.[at] ?? 0, BONE_KNOTS)];
      const [right, up] = [(waterMm[at] - x * x) / (2 * x + 1), ((boneMm?.[at] ?? 0) - y * y) / (2 * y + 1)];
      const thin = table[y][x] + right * (table[y][x + 1] - table[y][x]);
      const thick = table[y + 1][x] + right * (table[y + 1][x + 1] - table[y + 1][x]);
      signals[at] = brightness * Math.exp(-thin - up * (thick - thin));
    }
  });
  return signals;
}

/** Scatter is smooth, so it is followed in a few binned views. */
function addScatter(signals: Float32Array, scanner: Scanner, scan: Scan, beam: Column[], body: Body): void {
  const { kvp, filterMmAl, gridRatio, seed } = scanner;
  const { columns, rows } = scan.detector;
  const sources = viewVectorsOf(scan).map(({ source }) => unit(source));
  let wayDeg = 0;
  const placesDeg = sources.map(
    (source, k) => (wayDeg += k && toDegrees(Math.acos(Math.min(1, inner(source, sources[k - 1]))))),
  );
  const knots = [...placesDeg.keys()].filter(
    (k) =>
      k === 0 ||
      k === sources.length - 1 ||
      Math.floor(placesDeg[k] / SCATTER_STEP_DEG) > Math.floor(placesDeg[k - 1] / SCATTER_STEP_DEG),
  );
  const bin = Math.max(1, Math.min(Math.floor(columns / SCATTER_PIXELS), rows >> 2));
  const coarse = withWindow(withViews(scan, knots), { top: 0, bottom: rows, left: 0, right: columns }, bin);
  const falls = new Float32Array(columns * rows).map(
    (_, pixel) => -Math.log(beam[pixel % columns].brightness),
  );
  const fall = binned({ values: falls, columns, rows }, bin);
  const light = {
    views: viewVectorsOf(coarse),
    fall,
    spectra: spectraOf({ kvp, filterMmAl, bowtieShare: 1 }),
  };
  const grid = { ratio: gridRatio, strips: 'columns', leak: GRID_LEAK } as const;
  const maps = scatterOf(
    body,
    light,
    { comptonScale: 1, rayleighScale: 1, grid },
    { histories: HISTORIES_A_VIEW * knots.length, seed: seed + 1000 },
  );

  const along = smoothingTaps(
    knots.map((k) => placesDeg[k]),
    placesDeg,
    SCATTER_STEP_DEG,
  );
  const [across, down] = [
    [fall.columns, columns],
    [fall.rows, rows],
  ].map(([few, all]) => smoothingTaps(evenlySpaced(few, (bin - 1) / 2, bin), evenlySpaced(all), bin));
  along.forEach((taps, view) => {
    const map = applyTaps([taps], maps, knots.length, fall.values.length);
    applyTaps(down, applyTaps(across, map, fall.columns), fall.rows, columns).forEach(
      (signal, pixel) => (signals[view * columns * rows + pixel] += Math.max(0, signal)),
    );
  });
}
