import { ShortarcError } from '../../support/errors';
import { forSample, quantile } from '../../support/statistics';
import type { Acquisition, Report } from '../types';

export interface LineIntegrals {
  /** `[views, rows, columns]`. */
  values: Float32Array;
  samples: Report['samples'];
  /** Set when the air intensity had to be estimated. */
  estimatedAir?: number;
}

/** What a sample with no signal is taken to transmit, unless half a count is more. */
const LEAST_TRANSMISSION = 1e-7;
/** No detector sees through more than this; larger values are counts or HU that were taken for line integrals. */
const LARGEST_LINE_INTEGRAL = 100;

/** Beer-Lambert's law, after the dark and flat corrections. */
export function lineIntegralsOf(acquisition: Acquisition): LineIntegrals {
  const { scan, values, quantity, flatField, darkField } = acquisition;
  checkValues(acquisition);
  const samples = { nonPositive: 0, aboveAir: 0 };
  if (quantity === 'lineIntegral') {
    for (let i = 0; i < values.length; i++) samples.aboveAir += Number(values[i] < 0);
    return { values, samples };
  }

  const estimatedAir = flatField || scan.airIntensity ? undefined : estimateAir(values);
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
  const lines = new Float32Array(values.length);
  for (let start = 0; start < values.length; start += pixels) {
    for (let pixel = 0; pixel < pixels; pixel++) {
      let transmission = (values[start + pixel] - dark[pixel]) / open[pixel];
      if (transmission <= 0) {
        samples.nonPositive++;
        transmission =
          open[pixel] > 100 ? Math.max(0.5 / open[pixel], LEAST_TRANSMISSION) : LEAST_TRANSMISSION;
      }
      samples.aboveAir += Number(transmission > 1);
      lines[start + pixel] = -Math.log(transmission);
    }
  }
  return { values: lines, samples, estimatedAir };
}

function checkValues({ scan, values, quantity, flatField, darkField }: Acquisition): void {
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

/** The middle of the brightest cluster, since the very brightest samples are noise. */
function estimateAir(intensities: Float32Array): number {
  const threshold = 0.93 * quantile(intensities, 0.995);
  const bright: number[] = [];
  forSample(
    intensities.length,
    (index) => intensities[index] >= threshold && bright.push(intensities[index]),
  );
  return quantile(bright, 0.5);
}
