/** Photons through a body that is taken as water of any density: the typed face of kernels/transport.cc. */
import {
  type Image,
  type KernelBody,
  type KernelInteractions,
  kernels,
  type KernelViews,
} from '../../../engines/cpu/addon';
import { placeMm } from '../../../geometry/grid';
import type { Grid } from '../../../geometry/scan';
import { times, triple } from '../../../geometry/space';
import { pixelOf, type ViewVectors } from '../../../geometry/view-vectors';
import { applyTaps, evenlySpaced, smoothingTaps } from '../../../support/smoothing';
import type { AntiScatterGrid, ScatterModel } from '../calibration-folder';
import {
  compton,
  ENERGIES_KEV,
  FIRST_KEV,
  interpolated,
  rayleigh,
  RESPONSE,
  STEP_KEV,
  WATER,
  WATER_COMPTON,
  WATER_RAYLEIGH,
} from './materials';
import { type RaySpectrum, spectrumAt } from './spectrum';

export interface Body {
  grid: Grid;
  /** In units of water, `[y, x, z]`. */
  values: Float32Array;
  /** How far the first and the last slice carry on along z. */
  beyondMm?: number;
}

/** The beam on a panel, in each of some views. */
export interface Illumination {
  /** In the body's coordinates. */
  views: ViewVectors[];
  /** Of each pixel. */
  fall: Image;
  /** The share of each pixel that the collimator leaves open, if not all. */
  lit?: Float32Array;
  spectra: RaySpectrum[];
}

export interface Sampling {
  /** Over all views. */
  histories: number;
  seed: number;
  /** Neighbouring views share their photons: these are their places along the orbit, and the reach of that. */
  sharing?: { places: number[]; sigma: number };
}

/** Scatter is tallied in about this many squares, and smoothed over one or two of them. */
const [TALLY_BINS, SMOOTH_BINS] = [300, 1.6];
const [QUANTILES, ANGLE_STEPS] = [128, 400];
/** Energies are followed as often as they count behind this much water. */
const TYPICAL_WATER_MM = 150;

function kernelBody({ grid, values, beyondMm = 0 }: Body): KernelBody {
  const [nx, ny, nz] = grid.size;
  const cornerMm = Float32Array.from(triple((axis) => placeMm(grid, axis, -0.5)));
  return { nx, ny, nz, density: values, voxelMm: Float32Array.from(grid.voxelMm), cornerMm, beyondMm };
}

type Pixels = Pick<Image, 'columns' | 'rows'>;

function kernelViews(views: ViewVectors[], panel: Pixels, { columns, rows }: Pixels): KernelViews {
  const vectors = views.flatMap((view) => [
    ...view.source,
    ...pixelOf(view, panel, -0.5, -0.5),
    ...times(view.across, panel.columns),
    ...times(view.down, panel.rows),
  ]);
  return { count: views.length, columns, rows, vectors: Float32Array.from(vectors) };
}

/** The body's integral along the ray to each pixel, `[views, rows, columns]`. */
export function pathsThrough(body: Body, views: ViewVectors[], panel: Pixels): Float32Array {
  const { addon, machine } = kernels();
  const paths = new Float32Array(views.length * panel.rows * panel.columns);
  addon.tracePaths(machine, kernelBody(body), kernelViews(views, panel, panel), paths);
  return paths;
}

/** The cosines that split a scatter's chance into equal parts, and its integral over all directions. */
function cosinesOf(perSteradian: (cosine: number) => number): { quantiles: number[]; total: number } {
  const cosines = evenlySpaced(ANGLE_STEPS + 1, 0, Math.PI / ANGLE_STEPS).map(Math.cos);
  let total = 0;
  const below = cosines.map((cosine, k) =>
    k ? (total += 2 * Math.PI * (cosines[k - 1] - cosine) * perSteradian((cosines[k - 1] + cosine) / 2)) : 0,
  );
  const quantiles = evenlySpaced(QUANTILES, 0, total / (QUANTILES - 1)).map((part) =>
    Math.max(-1, interpolated(below, cosines, Math.min(part, total * (1 - 1e-9)))),
  );
  return { quantiles, total };
}

let interactions: KernelInteractions | undefined;

function waterInteractions(): KernelInteractions {
  const [wide, narrow] = [compton, rayleigh].map((law) =>
    ENERGIES_KEV.map((kev) => cosinesOf((cosine) => law(kev, cosine))),
  );
  return {
    energies: ENERGIES_KEV.length,
    angles: QUANTILES,
    firstKev: FIRST_KEV,
    stepKev: STEP_KEV,
    perMm: Float32Array.from(WATER),
    comptonShare: Float32Array.from(WATER, (all, k) => WATER_COMPTON[k] / all),
    rayleighShare: Float32Array.from(WATER, (all, k) => WATER_RAYLEIGH[k] / all),
    response: Float32Array.from(RESPONSE),
    comptonNorm: Float32Array.from(wide, ({ total }) => 1 / total),
    comptonCosines: Float32Array.from(wide.flatMap(({ quantiles }) => quantiles)),
    rayleighCosines: Float32Array.from(narrow.flatMap(({ quantiles }) => quantiles)),
  };
}

/** `[row, column, energy]`, for a signal of 1 in each bin of the brightest air. */
function photonsIn(bins: Pixels, { fall, lit, spectra }: Illumination): Float32Array {
  const [signals, falls, counts] = [0, 0, 0].map(() => new Float64Array(bins.columns * bins.rows));
  fall.values.forEach((value, pixel) => {
    const column = Math.floor((((pixel % fall.columns) + 0.5) * bins.columns) / fall.columns);
    const row = Math.floor(((Math.floor(pixel / fall.columns) + 0.5) * bins.rows) / fall.rows);
    const bin = row * bins.columns + column;
    signals[bin] += (lit?.[pixel] ?? 1) * Math.exp(-value);
    falls[bin] += value;
    counts[bin]++;
  });
  const photons = new Float32Array(counts.length * ENERGIES_KEV.length);
  counts.forEach((count, bin) =>
    spectrumAt(spectra, falls[bin] / count).shares.forEach((share, k) => {
      photons[bin * ENERGIES_KEV.length + k] = (share * signals[bin]) / count / RESPONSE[k];
    }),
  );
  return photons;
}

function energyChances(photons: Float32Array): Float32Array {
  const worth = new Float32Array(ENERGIES_KEV.length);
  photons.forEach((count, at) => (worth[at % worth.length] += count));
  worth.forEach((count, k) => (worth[k] = count * RESPONSE[k] * Math.exp(-TYPICAL_WATER_MM * WATER[k])));
  const total = worth.reduce((sum, part) => sum + part);
  return worth.map((part) => part / total);
}

/** Scatter as a share of the brightest air signal, `[views, rows, columns]`, by its last collision. */
export type ScatterParts = Record<'compton' | 'rayleigh', Float32Array>;
type Scales = Omit<ScatterModel, 'beyondBeamMm'>;
export type Strips = Omit<AntiScatterGrid, 'leak'>;
export const NO_STRIPS: Strips = { ratio: 0, strips: 'columns' };

/** Raw tallies, `[views, grids, 2, bins]`, and what turns one map a view of them into smooth views. */
function tally(
  body: Body,
  light: Illumination,
  grids: readonly Strips[],
  { histories, seed, sharing }: Sampling,
): { part(grid: number, process: number): Float32Array; smooth(tallies: Float32Array): Float32Array } {
  const { views, fall } = light;
  const [widthMm, heightMm] = [
    fall.columns * Math.hypot(...views[0].across),
    fall.rows * Math.hypot(...views[0].down),
  ];
  const sideMm = Math.sqrt((widthMm * heightMm) / TALLY_BINS);
  const bins = {
    columns: Math.min(fall.columns, Math.ceil(widthMm / sideMm)),
    rows: Math.min(fall.rows, Math.ceil(heightMm / sideMm)),
  };
  const area = bins.columns * bins.rows;
  const photons = photonsIn(bins, light);
  const job = {
    photons,
    energyChance: energyChances(photons),
    grids: Float32Array.from(
      grids.flatMap(({ ratio, strips }) => (strips === 'columns' ? [ratio, 0] : [0, ratio])),
    ),
    gridCount: grids.length,
    historiesPerBin: Math.ceil(histories / (views.length * area)),
    seed,
  };
  const all = new Float32Array(views.length * grids.length * 2 * area);
  const { addon, machine } = kernels();
  addon.transport(
    machine,
    kernelBody(body),
    kernelViews(views, fall, bins),
    (interactions ??= waterInteractions()),
    job,
    all,
  );

  const [across, down] = (['columns', 'rows'] as const).map((axis) => {
    const step = bins[axis] / fall[axis];
    return smoothingTaps(
      evenlySpaced(bins[axis], 0.5),
      evenlySpaced(fall[axis], step / 2, step),
      SMOOTH_BINS,
    );
  });
  const along = sharing && smoothingTaps(sharing.places, sharing.places, sharing.sigma);
  return {
    part: (grid, process) =>
      new Float32Array(views.length * area).map(
        (_, at) => all[((Math.floor(at / area) * grids.length + grid) * 2 + process) * area + (at % area)],
      ),
    smooth(tallies) {
      const shared = along ? applyTaps(along, tallies, views.length, area) : tallies;
      const wide = applyTaps(across, shared, bins.columns);
      return applyTaps(down, wide, bins.rows, fall.columns).map((signal) => Math.max(0, signal));
    },
  };
}

/** What passes between the strips of each of several grids, from the same photons. */
export function scatterParts(
  body: Body,
  light: Illumination,
  grids: readonly Strips[],
  sampling: Sampling,
): ScatterParts[] {
  const { part, smooth } = tally(body, light, grids, sampling);
  return grids.map((_, grid) => ({ compton: smooth(part(grid, 0)), rayleigh: smooth(part(grid, 1)) }));
}

/** The signal at one place, from the scatter with no grid and from what passes between its strips. */
export function mixScatter(
  { comptonScale, rayleighScale, grid: { leak } }: Scales,
  all: ScatterParts,
  between: ScatterParts,
  at: number,
): number {
  return (
    comptonScale * (leak * all.compton[at] + (1 - leak) * between.compton[at]) +
    rayleighScale * (leak * all.rayleigh[at] + (1 - leak) * between.rayleigh[at])
  );
}

/** Scatter as a share of the brightest air signal, `[views, rows, columns]`. */
export function scatterOf(body: Body, light: Illumination, model: Scales, sampling: Sampling): Float32Array {
  const { part, smooth } = tally(body, light, [NO_STRIPS, model.grid], sampling);
  const [all, between] = [0, 1].map((grid) => ({ compton: part(grid, 0), rayleigh: part(grid, 1) }));
  return smooth(all.compton.map((_, at) => mixScatter(model, all, between, at)));
}
