/** How much each sample counts in the data term, by its photons and by the mask. */
import type { Noise } from '../prepare/noise';

/** In mm of water: about what the grid and the corrections leave. A ray with less noise than this is no better. */
const MODEL_ERROR_MM = 0.5;
/** The darkest rays keep this much, since nothing else tells what lies along them. */
const LEAST_WEIGHT = 0.3;

/**
 * The square root of each sample's weight, or nothing if all count alike. A ray that is noisier than the scan's
 * mean counts by its photons, whose number falls as the exponential of its line integral.
 */
export function sampleWeights(
  lines: Float32Array,
  mask: Float32Array | undefined,
  noise: Noise | undefined,
): Float32Array | undefined {
  if (!noise?.inAirMm) return mask;
  const { inAirMm, overallMm, waterPerMm } = noise;
  const darkMm = (2 * Math.log(Math.hypot(overallMm, MODEL_ERROR_MM) / inAirMm)) / waterPerMm;
  let weights: Float32Array | undefined;
  for (let at = 0; at < lines.length; at++) {
    if (lines[at] <= darkMm) continue;
    weights ??= mask?.slice() ?? new Float32Array(lines.length).fill(1);
    weights[at] *= Math.max(LEAST_WEIGHT, Math.exp((waterPerMm * (darkMm - lines[at])) / 2));
  }
  return weights ?? mask;
}
