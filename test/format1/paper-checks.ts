import { Random } from '../../src/support/random';
import { endToEndGradients, initialNetwork } from '../../src/training/format1/end-to-end';
import { directions, freshOptimizer } from '../../src/training/optimizer';
import { subtract } from '../../src/training/weight-updates';
import { jitter, tinyCase } from '../support/networks';

/** For each named weight: the slope along its gradient by central differences, over the gradient's own length. */
export function gradientRatios(architecture, beam, names, jitterSize) {
  const simulated = tinyCase(beam);
  const weights = jitter(initialNetwork(architecture, new Random(1)), jitterSize);
  const { loss, gradients } = endToEndGradients(architecture, weights, simulated);
  return names.map((name) => {
    const length = Math.sqrt(gradients[name].reduce((sum, value) => sum + value * value, 0));
    // Large enough to stand clear of rounding, and small enough to cross few ReLUs.
    const step = Math.min(0.01, (1e-3 * loss) / length);
    const [above, below] = [step, -step].map((distance) => {
      const values = weights[name].values.map((value, i) => value + (distance * gradients[name][i]) / length);
      return endToEndGradients(architecture, { ...weights, [name]: { ...weights[name], values } }, simulated)
        .loss;
    });
    return (above - below) / (2 * step) / length;
  });
}

export function lossesOver(architecture, beam, steps, rate) {
  const [simulated, optimizer] = [tinyCase(beam), freshOptimizer()];
  const weights = initialNetwork(architecture, new Random(1));
  return Array.from({ length: steps }, () => {
    const { loss, gradients } = endToEndGradients(architecture, weights, simulated);
    subtract(
      weights,
      directions(optimizer, weights, gradients, () => false),
      rate,
    );
    return loss;
  });
}
