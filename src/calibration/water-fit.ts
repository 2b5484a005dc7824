/**
 * The spectrum and the scatter that explain the scans of water. Physics gives their shapes, and a few numbers are
 * fitted: the filter, how much the bowtie hardens, the scatter's two scales, the anti-scatter grid, and the
 * cylinders' length.
 */
import type { Image } from '../engines/cpu/addon';
import { magnification } from '../geometry/geometry';
import { gantryOf } from '../geometry/orbit';
import type { ScatterModel, Spectrum } from '../reconstruct/corrections/calibration-folder';
import { beamHeightMm, viewsInOrbit } from '../reconstruct/corrections/physics/coarse-body';
import { type CoarseScan, litShares } from '../reconstruct/corrections/physics/coarse-scan';
import { REFERENCE_WATER_PER_MM } from '../reconstruct/corrections/physics/materials';
import { FALL_LEVELS, FALL_STEP, spectraOf } from '../reconstruct/corrections/physics/spectrum';
import {
  mixScatter,
  NO_STRIPS,
  type ScatterParts,
  scatterParts,
  type Strips,
} from '../reconstruct/corrections/physics/transport';
import { evenlySpaced } from '../support/smoothing';
import {
  apartMm,
  bodyOf,
  checkDiameter,
  chordMm,
  type Cylinder,
  locateCylinder,
  type Ray,
  raysOf,
  waterName,
} from './cylinder';
import { leastSquares, type Parameter } from './least-squares';
import { refuseInput } from '../support/errors';

export interface WaterViews {
  diameterMm: number;
  coarse: CoarseScan;
  /** Of each coarse pixel. */
  fall: Image;
}

export interface WaterFit {
  spectrum: Spectrum;
  scatter: ScatterModel;
  /** For each scan. `misfit` is the root mean square of what is left of its line integrals. */
  cylinders: (Cylinder & { misfit: number })[];
}

const GRIDS: Strips[] = [
  NO_STRIPS,
  ...(['columns', 'rows'] as const).flatMap((strips) =>
    [4, 6, 8, 10, 12, 15, 20].map((ratio) => ({ ratio, strips })),
  ),
];
/** For each cylinder: first with a guessed spectrum, and then with the fitted one. */
const HISTORIES = [1e5, 6e5];
/** How far beyond the beam the shortest and the longest cylinder end. A wide one scatters a fifth more if it is long. */
const BEYOND_BEAM_MM = [10, 200];
/** Neighbouring views of a cylinder have nearly the same scatter. */
const SHARING_DEG = 60;
const DIAMETER_TOLERANCE = 0.025;
const WORST_MISFIT = 0.08;
/** Rays this near the edge say more of the cylinder's wall and tilt than of its water. */
const EDGE_PIXELS = 2;
const DEPTH_STEP_MM = 15;
/** How well the mean of a scan's line integrals is expected to follow the model. It weighs the data against the expectations. */
const MODEL_ERROR = 0.001;

/** A parameter with the value and the spread that are expected of it. */
type Expected = Parameter & { spread: number };
const expected = (value: number, spread: number, low = -Infinity, high = Infinity): Expected => ({
  value,
  spread,
  low,
  high,
  nudge: spread / 1000,
});

/** The filter in mm, the bowtie's share, the scales of Compton and Rayleigh scatter, the grid's leak, and the cylinders' length from shortest to longest. */
const OF_SCANNER = [
  expected(7, 10, 0.5, 60),
  expected(1, 0.5, 0, 4),
  expected(1, 0.3, 0, 5),
  expected(1, 0.5, 0, 10),
  expected(0.15, 0.3, 0, 1),
  expected(0.6, 0.5, 0, 1),
];
/** Its centre, its diameter over the stated one, and the logarithm of the tube's output against the air scan's. */
const ofCylinder = ({ xMm, yMm }: Cylinder): Expected[] => [
  expected(xMm, 10),
  expected(yMm, 10),
  expected(1, 0.1, 0.5, 2),
  expected(0, 0.01),
];

interface Scanned extends WaterViews {
  cylinder: Cylinder;
  rays: Ray[];
  /** For the shortest and the longest cylinder, and each of `GRIDS`. */
  parts: ScatterParts[][];
}

/** The line integral of water, from a table by the ray's fall and its depth. */
function waterCurves(spectrum: Spectrum, deepestMm: number): (fall: number, depthMm: number) => number {
  const depths = evenlySpaced(Math.ceil(deepestMm / DEPTH_STEP_MM) + 2, 0, DEPTH_STEP_MM);
  // Per mm, the curve is nearly straight.
  const table = spectraOf(spectrum).map((ray) =>
    depths.map((mm) => ray.lineIntegral(mm + 1e-3) / (mm + 1e-3)),
  );
  return (fall, depthMm) => {
    const [x, y] = [depthMm / DEPTH_STEP_MM, fall / FALL_STEP];
    const [left, top] = [
      Math.min(Math.floor(x), depths.length - 2),
      Math.min(Math.floor(y), FALL_LEVELS - 2),
    ];
    const above = table[top][left] + (x - left) * (table[top][left + 1] - table[top][left]);
    const below = table[top + 1][left] + (x - left) * (table[top + 1][left + 1] - table[top + 1][left]);
    return depthMm * (above + (y - top) * (below - above));
  };
}

/** From the share of the longest cylinder's extra scatter. What comes back from beyond the beam fades within a mean free path. */
function beyondBeamMm(share: number): number {
  const [least, most] = BEYOND_BEAM_MM;
  const longest = 1 - Math.exp((least - most) * REFERENCE_WATER_PER_MM);
  return least - Math.log(1 - share * longest) / REFERENCE_WATER_PER_MM;
}

/** With one of `GRIDS`. Unless `freeDiameters`, they are as stated. */
function fitWith(
  scans: Scanned[],
  kvp: number,
  grid: number,
  freeDiameters: boolean,
  start?: number[],
): WaterFit & { values: number[]; cost: number } {
  const parameters = [...OF_SCANNER, ...scans.flatMap(({ cylinder }) => ofCylinder(cylinder))];
  const deepestMm = 1.2 * Math.max(...scans.map(({ diameterMm }) => diameterMm));
  let known: { key: string; lineOf: ReturnType<typeof waterCurves> } | undefined;

  const explain = (
    values: number[],
  ): Omit<WaterFit, 'cylinders'> & { each: { cylinder: Cylinder; left: number[] }[] } => {
    const [filterMmAl, bowtieShare, comptonScale, rayleighScale, leak, length] = values;
    const spectrum = { kvp, filterMmAl, bowtieShare };
    const scatter = {
      comptonScale,
      rayleighScale,
      grid: { ...GRIDS[grid], leak: grid ? leak : 1 },
      beyondBeamMm: beyondBeamMm(length),
    };
    const key = `${filterMmAl} ${bowtieShare}`;
    if (known?.key !== key) known = { key, lineOf: waterCurves(spectrum, deepestMm) };
    const { lineOf } = known;
    const each = scans.map(({ rays, parts, fall, diameterMm }, k) => {
      const [xMm, yMm, size, output] = values.slice(OF_SCANNER.length + 4 * k);
      const cylinder = { xMm, yMm, diameterMm: freeDiameters ? size * diameterMm : diameterMm };
      const left = rays.map((ray) => {
        const own = fall.values[ray.at % fall.values.length];
        const primary = Math.exp(-lineOf(own, chordMm(cylinder, ray)));
        const short = mixScatter(scatter, parts[0][0], parts[0][grid], ray.at);
        const scattered = short + length * (mixScatter(scatter, parts[1][0], parts[1][grid], ray.at) - short);
        return ray.line + output + Math.log(primary + scattered * Math.exp(own));
      });
      return { cylinder, left };
    });
    return { spectrum, scatter, each };
  };

  const residuals = (values: number[]): Float64Array => {
    const all = new Float64Array(
      parameters.length + scans.reduce((count, { rays }) => count + rays.length, 0),
    );
    let at = 0;
    parameters.forEach(({ value, spread }, k) => (all[at++] = (values[k] - value) / spread));
    for (const { left } of explain(values).each) {
      const weight = 1 / (MODEL_ERROR * Math.sqrt(left.length));
      for (const line of left) all[at++] = weight * line;
    }
    return all;
  };
  const best = leastSquares(
    parameters.map((one, k) => ({ ...one, value: start?.[k] ?? one.value })),
    residuals,
  );
  const { each, ...found } = explain(best.values);
  const cylinders = each.map(({ cylinder, left }) => ({
    ...cylinder,
    misfit: Math.hypot(...left) / Math.sqrt(left.length),
  }));
  return { ...found, ...best, cylinders };
}

export function fitWater(views: readonly WaterViews[], kvp: number): WaterFit {
  const sampled = views.map(({ coarse }) => raysOf(coarse));
  const scannedWith = (spectrum: Spectrum, cylinders: Cylinder[], round: number): Scanned[] =>
    views.map((water, k) => {
      const { coarse, fall, diameterMm } = water;
      const cylinder = { ...cylinders[k], diameterMm };
      const gantry = gantryOf(coarse.scan);
      const edgeMm = (EDGE_PIXELS * gantry.detector.columnPitchMm) / magnification(gantry);
      const light = {
        views: viewsInOrbit(coarse),
        fall,
        lit: litShares(coarse),
        spectra: spectraOf(spectrum),
      };
      const sharing = { places: coarse.placesDeg, sigma: SHARING_DEG };
      return {
        ...water,
        cylinder,
        rays: sampled[k].filter((ray) => Math.abs(apartMm(cylinder, ray) - diameterMm / 2) > edgeMm),
        parts: BEYOND_BEAM_MM.map((beyondMm) =>
          scatterParts(bodyOf(cylinder, beamHeightMm(coarse) + 2 * beyondMm), light, GRIDS, {
            histories: HISTORIES[round],
            seed: k,
            sharing,
          }),
        ),
      };
    });

  const guess = { kvp, filterMmAl: OF_SCANNER[0].value, bowtieShare: 1 };
  const rough = scannedWith(
    guess,
    views.map(({ diameterMm }, k) => locateCylinder(sampled[k], diameterMm)),
    0,
  );
  const first = fitWith(
    rough,
    kvp,
    GRIDS.findIndex(({ ratio }) => ratio === 10),
    false,
  );
  const scans = scannedWith(first.spectrum, first.cylinders, 1);
  const fits = GRIDS.map((_, grid) => fitWith(scans, kvp, grid, false, first.values));
  const grid = fits.reduce((best, { cost }, k) => (cost < fits[best].cost ? k : best), 0);
  const { spectrum, scatter, cylinders, values } = fits[grid];

  const free = fitWith(scans, kvp, grid, true, values).cylinders;
  views
    .map(({ diameterMm }, k) => ({ diameterMm, foundMm: free[k].diameterMm }))
    .sort((a, b) => Math.abs(b.foundMm / b.diameterMm - 1) - Math.abs(a.foundMm / a.diameterMm - 1))
    .forEach(({ diameterMm, foundMm }) => checkDiameter(diameterMm, foundMm, DIAMETER_TOLERANCE));
  const worst = cylinders.reduce((a, b) => (b.misfit > a.misfit ? b : a));
  if (!(worst.misfit <= WORST_MISFIT)) {
    refuseInput(
      `${waterName(worst.diameterMm)} is not that of a plain water cylinder (${(100 * worst.misfit).toFixed(0)}% of its signal is unexplained): ` +
        'check its diameter, that it is longer than the beam and clear of the couch, and that the air scan was empty',
    );
  }
  return { spectrum, scatter, cylinders };
}
