/** Refuses projections that no detector could have measured. */
import { ShortarcError } from '../../support/errors';
import type { Acquisition } from '../types';

/** No detector sees through more than this; larger values are counts or HU that were taken for line integrals. */
const LARGEST_LINE_INTEGRAL = 100;

export function checkValues({ scan, values, quantity, flatField, darkField }: Acquisition): void {
  const { rows, columns } = scan.detector;
  const refuse = (cause: string): never => {
    throw new ShortarcError('invalid-input', cause);
  };
  const views = scan.anglesDeg.length;
  if (values.length !== views * rows * columns) {
    refuse(`the projections hold ${values.length} values, not ${views} views of ${rows} x ${columns}`);
  }
  for (const field of [flatField, darkField]) {
    if (field && field.length !== rows * columns)
      refuse(`a flat or dark field is not ${rows} x ${columns} pixels`);
  }
  const largest = quantity === 'lineIntegral' ? LARGEST_LINE_INTEGRAL : Number.MAX_VALUE;
  for (let i = 0; i < values.length; i++) {
    if (Math.abs(values[i]) <= largest) continue;
    const place = `view ${Math.floor(i / (rows * columns))}, row ${Math.floor(i / columns) % rows}, column ${i % columns}`;
    if (!Number.isFinite(values[i])) refuse(`the projections are not finite (${values[i]}) at ${place}`);
    refuse(`${values[i]} at ${place} is too large for a line integral: are these counts?`);
  }
}
