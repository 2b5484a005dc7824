/**
 * The beam of a tungsten tube: Kramers' law (Phil Mag 46, 1923) behind aluminium. A bowtie makes it both weaker and
 * harder, so a ray's spectrum follows from its `fall`: minus the logarithm of its air signal over the brightest.
 */
import { evenlySpaced } from '../../../support/smoothing';
import type { Spectrum } from '../calibration-folder';
import { ALUMINIUM, BONE, ENERGIES_KEV, RESPONSE, WATER } from './materials';

export const [FALL_STEP, FALL_LEVELS] = [0.2, 26];
export const MOST_FALL = FALL_STEP * (FALL_LEVELS - 1);

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

/** The signal that each energy gives through air. Its last energy is the highest below the voltage. */
export const signalsBehind = (kvp: number, aluminiumMm: number): number[] =>
  ENERGIES_KEV.filter((kev) => kev < kvp).map(
    (kev, k) => ((kvp - kev) / kev) * Math.exp(-aluminiumMm * ALUMINIUM[k]) * RESPONSE[k],
  );

/** One ray's spectrum. */
export class RaySpectrum {
  /** Each energy's share of the signal through air. */
  readonly shares: number[];

  constructor(signals: readonly number[]) {
    const total = sum(signals);
    this.shares = signals.map((signal) => signal / total);
  }

  lineIntegral(waterMm: number, boneMm = 0): number {
    const { shares } = this;
    let passed = 0;
    for (let k = 0; k < shares.length; k++)
      passed += shares[k] * Math.exp(-waterMm * WATER[k] - boneMm * BONE[k]);
    return -Math.log(passed);
  }
}

/** The spectrum at each of the `FALL_LEVELS`. */
export function spectraOf({ kvp, filterMmAl, bowtieShare }: Spectrum): RaySpectrum[] {
  const brightest = sum(signalsBehind(kvp, filterMmAl));
  let bowtieMm = 0;
  return evenlySpaced(FALL_LEVELS, 0, FALL_STEP).map((fall) => {
    // Newton's method, from the level before.
    for (let round = 0; round < 3; round++) {
      const signals = signalsBehind(kvp, filterMmAl + bowtieMm);
      const perMm = sum(signals.map((signal, k) => signal * ALUMINIUM[k])) / sum(signals);
      bowtieMm += (fall + Math.log(sum(signals) / brightest)) / perMm;
    }
    return new RaySpectrum(signalsBehind(kvp, filterMmAl + bowtieShare * bowtieMm));
  });
}

export const spectrumAt = (spectra: readonly RaySpectrum[], fall: number): RaySpectrum =>
  spectra[Math.min(FALL_LEVELS - 1, Math.round(fall / FALL_STEP))];
