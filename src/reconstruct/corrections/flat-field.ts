/** What each pixel reads with no beam, and how much more it reads through air. */
import type { Acquisition } from '../types';
import { refuseInput } from '../../support/errors';

export interface FlatField {
  dark: Float32Array;
  open: Float32Array;
}

/** It is refused if more than `mostBlindShare` of the pixels see no air. */
export function flatFieldOf(
  { scan, flatField, darkField }: Omit<Acquisition, 'values'>,
  estimatedAir: number | undefined,
  mostBlindShare: number,
): FlatField {
  const pixels = scan.detector.rows * scan.detector.columns;
  const dark = darkField ?? new Float32Array(pixels);
  const air = scan.airIntensity ?? estimatedAir ?? 0;
  const open = new Float32Array(pixels);
  let blind = 0;
  for (let at = 0; at < pixels; at++) {
    const signal = (flatField ? flatField[at] : air) - dark[at];
    if (signal > 0 && signal < Infinity) open[at] = signal;
    else blind++;
  }
  if (blind > mostBlindShare * pixels) {
    refuseInput(
      `air is no brighter than the dark level in ${blind} detector pixels: check that the beam was on, and that the flat and dark fields are not swapped`,
    );
  }
  return { dark, open };
}
