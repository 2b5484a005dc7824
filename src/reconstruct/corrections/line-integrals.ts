import type { Acquisition, Report } from '../types';
import { estimateAir } from './air-level';
import { checkValues } from './check-values';
import { flatFieldOf } from './flat-field';

export interface LineIntegrals {
  /** `[views, rows, columns]`. */
  values: Float32Array;
  samples: Report['samples'];
  /** Set when the air intensity had to be estimated. */
  estimatedAir?: number;
}

/** What a sample with no signal is taken to transmit, unless half a count is more. */
const LEAST_TRANSMISSION = 1e-7;

/** Beer-Lambert's law, after the dark and flat corrections. */
export function lineIntegralsOf(acquisition: Acquisition): LineIntegrals {
  const { scan, values, quantity, flatField } = acquisition;
  checkValues(acquisition);
  const samples = { nonPositive: 0, aboveAir: 0 };
  if (quantity === 'lineIntegral') {
    for (let i = 0; i < values.length; i++) samples.aboveAir += Number(values[i] < 0);
    return { values, samples };
  }

  const estimatedAir = flatField || scan.airIntensity ? undefined : estimateAir(values);
  const pixels = scan.detector.rows * scan.detector.columns;
  const { dark, open } = flatFieldOf(acquisition, estimatedAir);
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
