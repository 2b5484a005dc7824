import { nextPowerOfTwo, symmetricSpectrum } from '../../engines/spectrum';

/**
 * The ramp filter for a pitch of 1, from its centre outwards. It is sampled in space, which gets the mean right
 * (Kak and Slaney, section 3.3.3). `reshape` changes its response at a frequency in cycles a column.
 */
export function rampTaps(
  columns: number,
  reshape?: (response: number, cycles: number) => number,
): Float32Array {
  const length = nextPowerOfTwo(2 * columns);
  const ramp = Float64Array.from({ length: length / 2 + 1 }, (_, n) =>
    n ? -(n % 2) / (Math.PI * n) ** 2 : 1 / 4,
  );
  if (!reshape) return Float32Array.from(ramp.subarray(0, columns));
  const response = symmetricSpectrum(ramp, length)
    .subarray(0, ramp.length)
    .map((value, k) => reshape(value, k / length) / length);
  return Float32Array.from(symmetricSpectrum(response, length).subarray(0, columns));
}
