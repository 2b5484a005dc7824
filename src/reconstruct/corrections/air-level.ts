/** The intensity through air, for a scan that states none. */
import { forSample, quantile } from '../../support/statistics';

/** The middle of the brightest cluster, since the very brightest samples are noise. */
export function estimateAir(intensities: Float32Array): number {
  const threshold = 0.93 * quantile(intensities, 0.995);
  const bright: number[] = [];
  forSample(
    intensities.length,
    (index) => intensities[index] >= threshold && bright.push(intensities[index]),
  );
  return quantile(bright, 0.5);
}
