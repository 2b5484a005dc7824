/** The intensity through air, for a scan that states none. */
import { quantile } from '../../../support/statistics';
import type { Sample } from './survey';

/** The middle of the brightest cluster, since the very brightest samples are noise. */
export function estimateAir(
  { values, views, pixels }: Sample,
  exposures?: number[],
  dark?: Float32Array,
): number {
  const intensities = !exposures
    ? values
    : values.map((value, k) => {
        const level = dark?.[pixels[k]] ?? 0;
        return level + (value - level) / exposures[views[k]];
      });
  const threshold = 0.93 * quantile(intensities, 0.995);
  return quantile(
    intensities.filter((value) => value >= threshold),
    0.5,
  );
}
