/** Scatter and beam hardening together: both are found on a few binned views, and then taken out of each view as it passes. */
import type { Image } from '../../engines/cpu/addon';
import { quantile } from '../../support/statistics';
import type { Calibration, ScatterModel, Spectrum } from './calibration-folder';
import type { Correction, CorrectionName, Flag } from '../types';
import { boneExcess } from './bone-hardening';
import type { CorrectedViews } from './detector';
import { airProfileOf, fallIn } from './physics/air-profile';
import { binned, type CoarseScan, coarseScanOf, forViews, mapAt } from './physics/coarse-scan';
import { REFERENCE_KEV, REFERENCE_WATER_PER_MM } from './physics/materials';
import { spectraOf } from './physics/spectrum';
import { estimateScatter, LEAST_PRIMARY_SHARE, primaryLines, subtractScatter } from './scatter';
import { WaterHardening } from './water-hardening';

const COARSE_VIEWS = 120;
/** Without the correction for hardening, water is scaled to be right at this depth. */
const TYPICAL_WATER_MM = 200;
/** A ray with a smaller line integral, about 10 mm of water, passes beside the object. */
const THROUGH_OBJECT = 0.2;
/** The share of the rays through the object that may hold next to nothing but scatter. */
const MOST_DROWNED = 0.02;

export interface CorrectedBeam {
  eachView: CorrectedViews['eachView'];
  waterPerMm: number;
  corrections: Correction[];
  flags: Flag[];
}

export async function correctBeam(
  views: CorrectedViews,
  calibration: Calibration,
  model: { spectrum: Spectrum; scatter: ScatterModel },
  skipped: readonly CorrectionName[],
): Promise<CorrectedBeam> {
  const water = new WaterHardening(spectraOf(model.spectrum));
  const plainPerMm = water.spectra[0].lineIntegral(TYPICAL_WATER_MM) / TYPICAL_WATER_MM;
  const fall = fallIn(airProfileOf(calibration), views.window);
  const coarse = await coarseScanOf(views, COARSE_VIEWS);
  const coarseFall = binned(fall, coarse.bin);

  const scatter = skipped.includes('scatter')
    ? undefined
    : estimateScatter(coarse, coarseFall, water, model.scatter);
  const primary = scatter ? primaryLines(coarse, scatter, coarseFall.values) : coarse.lines;
  const straight = primary.slice();
  forViews(coarse, straight, (view) => water.apply(view, coarseFall.values));
  const excess = skipped.includes('hardening')
    ? undefined
    : boneExcess(coarse, straight, coarseFall.values, water);

  const perAir = fall.values.map(Math.exp);
  const view: Image = { ...fall, values: new Float32Array(perAir.length) };
  const through = raysThroughObject(coarse);
  const scatterShares = through.map((at) => 1 - Math.exp(coarse.lines[at] - primary[at]));
  return {
    eachView: (take, wanted) =>
      views.eachView((values, index, unmeasured) => {
        view.values.set(values);
        if (scatter) subtractScatter(view, mapAt(coarse, scatter, index), perAir);
        if (excess) water.apply(view, fall.values, mapAt(coarse, excess, index));
        take(view.values, index, unmeasured);
      }, wanted),
    waterPerMm: excess ? REFERENCE_WATER_PER_MM : (views.scan.waterPerMm ?? plainPerMm),
    corrections: [
      ...(scatter ? [scatterCorrection(scatterShares)] : []),
      ...(excess
        ? [
            hardeningCorrection(
              through.map((at) => straight[at] / REFERENCE_WATER_PER_MM - primary[at] / plainPerMm),
              through.map((at) => excess[at] / REFERENCE_WATER_PER_MM),
            ),
          ]
        : []),
    ],
    flags: drownedFlags(scatterShares),
  };
}

function raysThroughObject({ lines, unmeasured }: CoarseScan): number[] {
  const rays: number[] = [];
  lines.forEach((line, at) => line > THROUGH_OBJECT && unmeasured[at] < 0.5 && rays.push(at));
  return rays;
}

function scatterCorrection(shares: number[]): Correction {
  const [size, most] = [0.5, 0.99].map((part) => 100 * quantile(shares, part));
  const message = `Scatter was ${size.toFixed(0)}% of the signal behind the object, and up to ${most.toFixed(0)}%.`;
  return { name: 'scatter', size, unit: '%', message };
}

function hardeningCorrection(byWaterMm: number[], byBoneMm: number[]): Correction {
  const [size, bone] = [byWaterMm, byBoneMm].map((changes) => quantile(changes.map(Math.abs), 0.99));
  const message =
    `Beam hardening changed paths by up to ${size.toFixed(1)} mm of water, and bone by up to ${bone.toFixed(1)} mm more. ` +
    `The values are those at ${REFERENCE_KEV} keV.`;
  return { name: 'hardening', size, unit: 'mm', message };
}

function drownedFlags(scatterShares: number[]): Flag[] {
  if (quantile(scatterShares, 1 - MOST_DROWNED) <= 1 - LEAST_PRIMARY_SHARE) return [];
  const message = `over ${100 * (1 - LEAST_PRIMARY_SHARE)}% of the signal behind the thickest parts is scatter, which is too much to take out`;
  return [{ code: 'implausible-values', message }];
}
