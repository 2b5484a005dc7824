/**
 * Scatter, by a Monte Carlo calculation through a coarse reconstruction of the scan itself (Zbijewski and Beekman, IEEE
 * TMI 25(7), 2006). That reconstruction needs the scatter in turn, so the two are found together in a few rounds.
 */
import { type BinnedImage, type Image, kernels } from '../../engines/cpu/addon';
import { applyTaps, evenlySpaced, smoothingTaps } from '../../support/smoothing';
import type { ScatterModel } from './calibration-folder';
import { coarseBody, viewsInOrbit } from './physics/coarse-body';
import { type CoarseScan, forViews, litShares } from './physics/coarse-scan';
import { scatterOf } from './physics/transport';
import type { WaterHardening } from './water-hardening';

/** The photons that are followed in each round. */
const HISTORIES = [1e5, 2e5, 6e5, 5e6];
const SHARING_DEG = 13;
const VOXEL_IN_PIXELS = 2;
const SMOOTH_PIXELS = 4;
/** A thicker body sends on less scatter too: about the primary to this power. It sets how fast the rounds settle, and not where. */
const SCATTER_POWER = 0.5;
/** Where less than this share of a ray's signal would be left, less is taken, so that noise cannot make it negative. */
export const LEAST_PRIMARY_SHARE = 0.05;

/**
 * In place. `scatter` is a share of the brightest air signal, and `perAir` is that over each pixel's own. The scatter's
 * noise would stay behind, so a view is smoothed where most of it is scatter (Zhu, Wang and Xing, Med Phys 36(3), 2009).
 */
export function subtractScatter(
  view: Image,
  scatter: BinnedImage,
  perAir: Float32Array,
  isNoisy = true,
): void {
  const { addon, machine } = kernels();
  addon.subtractScatter(machine, view, scatter, perAir, LEAST_PRIMARY_SHARE, Number(isNoisy));
}

/** The coarse line integrals of the primary beam alone. */
export function primaryLines(coarse: CoarseScan, scatter: Float32Array, fall: Float32Array): Float32Array {
  const [lines, perAir] = [coarse.lines.slice(), fall.map(Math.exp)];
  forViews(coarse, lines, (view, k) => {
    const values = scatter.subarray(k * fall.length, (k + 1) * fall.length);
    subtractScatter(view, { ...view, values, bin: 1 }, perAir, false);
  });
  return lines;
}

/** The scatter in each coarse view, as a share of the brightest air signal. */
export function estimateScatter(
  coarse: CoarseScan,
  fall: Image,
  water: WaterHardening,
  model: ScatterModel,
): Float32Array {
  const light = { views: viewsInOrbit(coarse), fall, lit: litShares(coarse), spectra: water.spectra };
  const sharing = { places: coarse.placesDeg, sigma: SHARING_DEG };
  let scatter: Float32Array = new Float32Array(coarse.lines.length);
  HISTORIES.forEach((histories, seed) => {
    const primary = primaryLines(coarse, scatter, fall.values);
    const lines = primary.slice();
    forViews(coarse, lines, (view) => water.apply(view, fall.values));
    const body = coarseBody(coarse, lines, VOXEL_IN_PIXELS, model.beyondBeamMm);
    scatter = reconciled(coarse, fall, primary, scatterOf(body, light, model, { histories, seed, sharing }));
  });
  return scatter;
}

/**
 * The scatter of a body that is too thin can be more than was measured, so it is not subtracted as it is. Each ray
 * finds the factor q by which its primary P must change for q P + q^power S to be the measured signal, and its scatter
 * becomes q^power S. Once the body is right, q is 1.
 */
function reconciled(
  coarse: CoarseScan,
  fall: Image,
  primary: Float32Array,
  scatter: Float32Array,
): Float32Array {
  const { columns, rows, values } = fall;
  const changes = scatter.map((signal, at) => {
    const p = Math.exp(coarse.lines[at] - primary[at]);
    const s = signal * Math.exp(coarse.lines[at] + values[at % values.length]);
    let logQ = 0;
    for (let round = 0; round < 3; round++) {
      const [direct, scattered] = [p * Math.exp(logQ), s * Math.exp(SCATTER_POWER * logQ)];
      logQ -= (Math.log(direct + scattered) * (direct + scattered)) / (direct + SCATTER_POWER * scattered);
    }
    return SCATTER_POWER * logQ;
  });
  const [across, down] = [columns, rows].map((count) =>
    smoothingTaps(evenlySpaced(count), evenlySpaced(count), SMOOTH_PIXELS),
  );
  const smooth = applyTaps(down, applyTaps(across, changes, columns), rows, columns);
  return scatter.map((signal, at) => signal * Math.exp(smooth[at]));
}
