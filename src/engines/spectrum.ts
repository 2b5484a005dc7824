import FFT from 'fft.js';

export function nextPowerOfTwo(length: number): number {
  return 2 ** Math.max(1, Math.ceil(Math.log2(length)));
}

/**
 * The Fourier transform, over `length` points, of a real sequence that is symmetric about its first value.
 * `half` holds it from that value outwards. Applied twice, it gives the sequence times `length`.
 */
export function symmetricSpectrum(half: ArrayLike<number>, length: number): Float64Array {
  const sequence = new Float64Array(2 * length);
  for (let k = 0; k < Math.min(half.length, length / 2 + 1); k++) {
    sequence[2 * k] = sequence[2 * ((length - k) % length)] = half[k];
  }
  const spectrum = new Float64Array(2 * length);
  new FFT(length).transform(spectrum, sequence);
  return new Float64Array(length).map((_, k) => spectrum[2 * k]);
}
