/** From gradients to a change of the weights. */
import type { Weights } from '../engines/cnn';
import { addScaled } from '../engines/cpu/arithmetic';
import { FIRST_LAYER } from '../reconstruct/network/design';
import { type Gradients, scaleValues } from './optimizer';

const WARM_UP_STEPS = 30;
/** How much faster the first layer learns differences between neighbouring pixels than their mean. */
const DETAIL_GAIN = 4;

/** A short ramp up, then a straight line down to nothing. */
export function schedule(step: number, steps: number): number {
  return Math.min((step + 1) / Math.min(WARM_UP_STEPS, steps / 4), 1) * (1 - step / steps);
}

export function scale(gradients: Gradients, factor: number): void {
  for (const values of Object.values(gradients)) scaleValues(values, factor);
}

export function subtract(weights: Weights, steps: Gradients, rate: number, decay = 0): void {
  for (const [name, step] of Object.entries(steps)) {
    const { values } = weights[name];
    addScaled(values, 1 - rate * decay, values, -rate, step);
  }
}

/**
 * Noise and streaks are a fiftieth of the image that they lie on. Applied to both the gradient and the step of the
 * first kernel, this trains it as if the image's detail were given DETAIL_GAIN times larger.
 */
export function favourDetail(weights: Weights, steps: Gradients): Gradients {
  const name = `${FIRST_LAYER}/kernel`;
  const [height, width, from, to] = weights[name].shape;
  const [taps, values] = [height * width, steps[name]];
  for (let output = 0; output < to; output++) {
    let mean = 0;
    for (let tap = 0; tap < taps; tap++) mean += values[tap * from * to + output] / taps;
    for (let at = output; at < values.length; at += from * to)
      values[at] = mean + DETAIL_GAIN * (values[at] - mean);
  }
  return steps;
}
