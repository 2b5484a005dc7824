/**
 * Many ReLU units of the coarse levels stop firing in training. Their weights then drift and grow, and the rare image
 * that wakes one gets an error hundreds of times the usual. So they are set to zero.
 */
import type { Tensor } from '@tensorflow/tfjs';
import type { CnnGraph, Weights } from '../../engines/cnn';
import { applyGraph } from '../../engines/tensorflow/layers';
import { tf } from '../../engines/tensorflow/runtime';
import type { ImageBatch } from './image-batch';
import { inputsOf } from './image-loss';

/** A unit is dormant if it fires in less than this share of the places. */
const LEAST_FIRING = 3e-4;

export function zeroDormantUnits(graph: CnnGraph, weights: Weights, batches: readonly ImageBatch[]): void {
  graph.layers.forEach((layer, index) => {
    if (layer.op !== 'conv' || !layer.relu) return;
    const firing = firingShares({ ...graph, layers: graph.layers.slice(0, index + 1) }, weights, batches);
    const clear = (name: string, stride: number): void =>
      weights[name].values.forEach((_, at, values) => {
        if (firing[Math.floor(at / stride) % layer.to] < LEAST_FIRING) values[at] = 0;
      });
    clear(`${layer.name}/kernel`, 1);
    clear(`${layer.name}/bias`, 1);
    for (const next of graph.layers)
      if (next.op === 'conv' && next.input === layer.name) clear(`${next.name}/kernel`, next.to);
  });
}

/** For each channel of the graph's last layer. */
function firingShares(graph: CnnGraph, weights: Weights, batches: readonly ImageBatch[]): Float32Array {
  return tf.tidy(() => {
    const parameters = Object.fromEntries(
      Object.entries(weights).map(([name, { values, shape }]) => [name, tf.tensor(values, shape)]),
    );
    const shareIn = (batch: ImageBatch): Tensor =>
      tf.tidy(() => tf.mean(tf.step(applyGraph(graph, parameters, ...inputsOf(graph, batch))), [0, 1, 2]));
    return tf.mean(tf.stack(batches.map(shareIn)), 0).dataSync<'float32'>();
  });
}
