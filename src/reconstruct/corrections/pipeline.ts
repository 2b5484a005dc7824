/**
 * From what the detector read to line integrals, view by view, in the order of `CORRECTIONS`. The detector's own faults
 * are corrected in every scan. Sag, scatter and beam hardening need a calibration.
 */
import {
  CORRECTIONS,
  type Acquisition,
  type ReconstructOptions,
  type Report,
  type StreamedAcquisition,
} from '../types';
import { correctBeam } from './beam';
import { type Calibration, readCalibration } from './calibration-folder';
import { checkCalibrationFits, checkSamePanel } from './calibration-match';
import { correctDetector, type CorrectedViews } from './detector';
import { REFERENCE_WATER_PER_MM } from './physics/materials';
import { correctSag } from './sag';

type AnyAcquisition = Acquisition | StreamedAcquisition;
type Skipping = Pick<ReconstructOptions, 'skipCorrections'>;

export interface Corrected extends Pick<CorrectedViews, 'scan' | 'eachView'> {
  findings(): ReturnType<CorrectedViews['findings']> & Pick<Report, 'calibration'>;
}

export async function correct(
  acquisition: AnyAcquisition,
  options: Skipping & Pick<ReconstructOptions, 'calibration'> = {},
): Promise<Corrected> {
  if (options.calibration === undefined) return correctDetector(acquisition, options);
  const calibration = readCalibration(options.calibration);
  const { id, createdAt } = calibration;
  const corrected = await correctCalibrated(acquisition, calibration, options);
  return { ...corrected, findings: () => ({ ...corrected.findings(), calibration: { id, createdAt } }) };
}

/** A scan's own air and dark frames are newer than the calibration's, so they are kept. */
export function withPanelOf(acquisition: AnyAcquisition, calibration: Calibration): AnyAcquisition {
  const { scan, unmeasured, exposures, flatField } = acquisition;
  const { defects, airExposure } = calibration;
  const relativeExposure =
    scan.relativeExposure ??
    (airExposure && !flatField ? exposures?.map((one) => one / airExposure) : undefined);
  return {
    ...acquisition,
    scan: { ...scan, ...(relativeExposure && { relativeExposure }) },
    flatField: flatField ?? calibration.flatField,
    darkField: acquisition.darkField ?? calibration.darkField,
    unmeasured: unmeasured ? defects.map((defect, pixel) => defect | unmeasured[pixel]) : defects,
    lag: acquisition.lag ?? calibration.lag,
  };
}

export async function correctCalibrated(
  acquisition: AnyAcquisition,
  calibration: Calibration,
  { skipCorrections = [] }: Skipping = {},
): Promise<Corrected> {
  checkCalibrationFits(calibration, acquisition);
  const { water, failures } = calibration;
  const given = withPanelOf(acquisition, calibration);
  const sag =
    calibration.sag && !skipCorrections.includes('sag') ? correctSag(given.scan, calibration.sag) : undefined;
  const scan = { ...(water && { waterPerMm: REFERENCE_WATER_PER_MM }), ...(sag ?? given).scan };
  const views = await correctDetector({ ...given, scan }, { skipCorrections });
  if (!acquisition.flatField) checkSamePanel(calibration.patternShare, views.patternShare);
  const stated = { ...views, scan: { ...views.scan, waterPerMm: acquisition.scan.waterPerMm } };
  const beam = water && (await correctBeam(stated, calibration, water, skipCorrections));

  const isWhole = !skipCorrections.includes('scatter') && !skipCorrections.includes('hardening');
  const assumptions = [
    !water &&
      'The calibration is partial: with no scans of water, scatter and beam hardening were not corrected.',
    calibration.kvp !== undefined &&
      acquisition.kvp === undefined &&
      `The scan states no voltage; it was taken to be the calibration's ${calibration.kvp} kV.`,
  ].filter((sentence) => sentence !== false);
  return {
    scan: beam ? { ...views.scan, waterPerMm: beam.waterPerMm } : views.scan,
    eachView: (beam ?? views).eachView,
    findings() {
      const found = views.findings();
      const flags = [
        ...failures.map((failure) => ({
          code: 'implausible-values' as const,
          message: `the calibration missed a limit: ${failure}`,
        })),
        ...(beam?.flags ?? []),
      ];
      const corrections = [
        ...(found.corrections ?? []),
        ...(sag ? [sag.correction] : []),
        ...(beam?.corrections ?? []),
      ];
      return {
        ...found,
        calibrated: found.calibrated && water !== undefined && isWhole && flags.length === 0,
        corrections: corrections.sort((a, b) => CORRECTIONS.indexOf(a.name) - CORRECTIONS.indexOf(b.name)),
        assumptions: [...found.assumptions, ...assumptions],
        flags: [...found.flags, ...flags],
      };
    },
  };
}
