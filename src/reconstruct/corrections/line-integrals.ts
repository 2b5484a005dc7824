/** Beer-Lambert's law, for one view at a time. */
import { negativeLog } from '../../engines/cpu/images';
import type { Report } from '../types';
import type { FlatField } from './flat-field';

/** What a sample with no signal is taken to transmit, unless half a count is more. */
const LEAST_TRANSMISSION = 1e-7;

/**
 * Writes the line integrals of a view into `lines`, which may be the same array, and counts its odd samples. A pixel
 * whose `open` is 0 is left to be filled in.
 */
export function toLineIntegrals(
  intensities: Float32Array,
  { dark, open }: FlatField,
  exposure: number,
  lines: Float32Array,
): Report['samples'] {
  let nonPositive = 0;
  let aboveAir = 0;
  for (let at = 0; at < lines.length; at++) {
    const air = open[at] * exposure;
    const signal = intensities[at] - dark[at];
    if (air === 0) {
      lines[at] = 1;
    } else if (signal > 0) {
      lines[at] = signal / air;
      aboveAir += +(signal > air);
    } else {
      lines[at] = air > 100 ? Math.max(0.5 / air, LEAST_TRANSMISSION) : LEAST_TRANSMISSION;
      nonPositive++;
    }
  }
  negativeLog(lines);
  return { nonPositive, aboveAir };
}

/** The same for a view that already holds line integrals, in place: it undoes the exposure and each pixel's offset. */
export function shiftLineIntegrals(lines: Float32Array, exposure: number, offsets?: Float32Array): void {
  const shift = Math.log(exposure);
  if (offsets) for (let at = 0; at < lines.length; at++) lines[at] += shift - offsets[at];
  else if (shift) for (let at = 0; at < lines.length; at++) lines[at] += shift;
}
