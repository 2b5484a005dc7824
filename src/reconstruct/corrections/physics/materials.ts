/**
 * How X-rays meet water, bone, aluminium and a panel's scintillator. The cross-sections are those of Elam, Ravel and
 * Sieber (Radiat Phys Chem 63, 2002) and the form factors those of Waasmaier and Kirfel (Acta Cryst A51, 1995), both
 * read from XrayDB. Bone is cortical bone as ICRU Report 44 has it.
 */
import { evenlySpaced } from '../../../support/smoothing';

export const [FIRST_KEV, STEP_KEV] = [10, 2];
/** Every table below has one value for each of these. */
export const ENERGIES_KEV: readonly number[] = evenlySpaced(96, FIRST_KEV, STEP_KEV);

/** Along straight lines between the points, whose places ascend. */
export function interpolated(places: readonly number[], values: readonly number[], at: number): number {
  const next = places.findIndex((place, k) => k > 0 && place >= at);
  const k = next < 0 ? places.length - 1 : next;
  return values[k - 1] + ((values[k] - values[k - 1]) * (at - places[k - 1])) / (places[k] - places[k - 1]);
}

function perMm(
  gramsPerCm3: number,
  cm2PerGram: number[],
  kev = [10, 15, 20, 30, 40, 50, 60, 80, 100, 150, 200],
): number[] {
  const [places, values] = [kev.map(Math.log), cm2PerGram.map(Math.log)];
  return ENERGIES_KEV.map(
    (energy) => (Math.exp(interpolated(places, values, Math.log(energy))) * gramsPerCm3) / 10,
  );
}

const photoelectric = perMm(
  1,
  [4.944, 1.369, 0.5439, 0.1458, 0.05679, 0.02725, 0.01493, 0.00577, 0.002762, 0.0007308, 0.0002888],
);
export const WATER_COMPTON = perMm(
  1,
  [0.155, 0.1699, 0.1774, 0.1829, 0.1827, 0.1803, 0.177, 0.1697, 0.1626, 0.1474, 0.1353],
);
export const WATER_RAYLEIGH = perMm(
  1,
  [0.2305, 0.1333, 0.08856, 0.04694, 0.02874, 0.01936, 0.01392, 0.008165, 0.005349, 0.002442, 0.001388],
);

/** Attenuation per mm. */
export const WATER = photoelectric.map((absorbed, k) => absorbed + WATER_COMPTON[k] + WATER_RAYLEIGH[k]);
export const BONE = perMm(
  1.92,
  [28.51, 9.032, 4.001, 1.331, 0.6655, 0.4242, 0.3148, 0.2229, 0.1855, 0.148, 0.1309],
);
export const ALUMINIUM = perMm(
  2.699,
  [26.21, 7.955, 3.442, 1.128, 0.5684, 0.3682, 0.2778, 0.2018, 0.1704, 0.1378, 0.1223],
);

/** Its absorption, with the K edges of iodine and caesium. */
const CAESIUM_IODIDE = perMm(
  4.51,
  [168.2, 25.44, 6.2, 20.25, 16.6, 29.33, 12.41, 3.404, 1.816, 0.5725, 0.2523],
  [10, 20, 33.1, 33.3, 35.9, 36.1, 50, 80, 100, 150, 200],
);
/** Usual in imaging panels. The fitted filter makes up for another. */
const SCINTILLATOR_MM = 0.6;

/** A panel's signal for one photon: the energy that it absorbs. */
export const RESPONSE = ENERGIES_KEV.map(
  (kev, k) => kev * (1 - Math.exp(-SCINTILLATOR_MM * CAESIUM_IODIDE[k])),
);

/** Corrected values are those of this one energy, where tissue reads about as in a CT scanner at 120 kV. */
export const REFERENCE_KEV = 70;
const reference = ENERGIES_KEV.indexOf(REFERENCE_KEV);
export const REFERENCE_WATER_PER_MM = WATER[reference];
export const BONE_IN_WATERS = BONE[reference] / WATER[reference];

/** Anything denser is taken as a mixture of this and bone. */
export const DENSEST_SOFT_TISSUE = 1.1;

/** The share of bone in a voxel of this many waters, if pure bone reads `boneInWaters`. */
export const boneShare = (waters: number, boneInWaters = BONE_IN_WATERS): number =>
  Math.min(1, Math.max(0, (waters - DENSEST_SOFT_TISSUE) / (boneInWaters - DENSEST_SOFT_TISSUE)));

const MOMENTA_PER_ANGSTROM = [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.7, 1, 1.5, 2, 3, 5];
const LOG_FORM_FACTORS = [
  66, 53.81, 32.08, 16.85, 9.071, 5.476, 2.939, 1.896, 0.9938, 0.4533, 0.08548, 0.004247,
].map(Math.log);
const KEV_ANGSTROMS = 12.398;
const ELECTRON_KEV = 511;

/** Rayleigh scatter per steradian by the atoms of water, to any scale. */
export function rayleigh(kev: number, cosine: number): number {
  const momentum = (Math.sqrt((1 - cosine) / 2) * kev) / KEV_ANGSTROMS;
  return (1 + cosine ** 2) * Math.exp(interpolated(MOMENTA_PER_ANGSTROM, LOG_FORM_FACTORS, momentum));
}

/** Compton scatter per steradian by a free electron (Klein and Nishina, 1929), to the scale of kernels/transport.cc. */
export function compton(kev: number, cosine: number): number {
  const kept = 1 / (1 + (kev / ELECTRON_KEV) * (1 - cosine));
  return kept ** 2 * (kept + 1 / kept - 1 + cosine ** 2);
}
