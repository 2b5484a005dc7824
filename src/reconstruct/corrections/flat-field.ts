/** What each pixel reads with no beam, and how much more it reads through air. */
import { ShortarcError } from '../../support/errors';
import type { Acquisition } from '../types';

export function flatFieldOf(
  { scan, flatField, darkField }: Acquisition,
  estimatedAir?: number,
): { dark: Float32Array; open: Float32Array } {
  const pixels = scan.detector.rows * scan.detector.columns;
  const dark = darkField ?? new Float32Array(pixels);
  const open = dark.map(
    (level, pixel) => (flatField?.[pixel] ?? scan.airIntensity ?? estimatedAir ?? 0) - level,
  );
  const blind = open.filter((signal) => !(signal > 0)).length;
  if (blind) {
    throw new ShortarcError(
      'invalid-input',
      `air is no brighter than the dark level in ${blind} detector pixels`,
    );
  }
  return { dark, open };
}
