import type { CnnGraph, Weights } from '../../engines/cnn';
import type { CpuTensor } from '../../engines/cpu/memory';
import type { Engine } from '../../engines/engine';
import { applyGraph } from '../../engines/tensorflow/layers';
import { tf } from '../../engines/tensorflow/runtime';
import { SPECTRUM_OUTPUT_SCALE } from '../../reconstruct/format1/unrolled';
import type { Random } from '../../support/random';
import type { Example } from './example';
import { lossAndGradients } from '../gradients';
import { directions, freshOptimizer } from '../optimizer';
import { schedule, subtract } from '../weight-updates';

const PLANES_PER_STEP = 16;
const LEARNING_RATE = 3e-3;

/** Teaches Res_ς the spectrum of the true image's complete sinogram. */
export function trainSpectrum(
  engine: Engine<CpuTensor>,
  examples: readonly Example[],
  graph: CnnGraph,
  weights: Weights,
  steps: number,
  random: Random,
): void {
  const pairs = examples.map((example) => ({
    example,
    input: example.steps.spectrum(example.iterate.u),
    label: example.steps.spectrum(example.truth),
  }));
  const [height, width] = pairs[0].input.shape;
  const area = height * width;
  const optimizer = freshOptimizer();
  for (let step = 0; step < steps; step++) {
    const [inputs, targets] = [0, 1].map(() => new Float32Array(PLANES_PER_STEP * area));
    for (let plane = 0; plane < PLANES_PER_STEP; plane++) {
      const { example, input, label } = random.pick(pairs);
      const depth = input.shape[2];
      const slice = random.pick(example.slices) + (random.index(2) * depth) / 2;
      for (let k = 0, from = slice; k < area; k++, from += depth) {
        inputs[plane * area + k] = input.data[from];
        targets[plane * area + k] = (label.data[from] - input.data[from]) / SPECTRUM_OUTPUT_SCALE;
      }
    }
    const { gradients } = lossAndGradients(weights, (parameters) => {
      const [input, target] = [inputs, targets].map((values) =>
        tf.tensor(values, [PLANES_PER_STEP, height, width, 1]),
      );
      return tf.mean(tf.square(tf.sub(applyGraph(graph, parameters, input), target)));
    });
    subtract(
      weights,
      directions(optimizer, weights, gradients, () => false),
      LEARNING_RATE * schedule(step, steps),
    );
  }
}
