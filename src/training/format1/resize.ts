/** Gives a trained CNN other widths, as a start for training. */
import { type CnnGraph, type Layer, type Weights, weightShapes } from '../../engines/cnn';
import type { Random } from '../../support/random';
import { initialWeights } from '../random-weights';

type Conv = Extract<Layer, { op: 'conv' }>;

const convsOf = ({ layers }: CnnGraph): Conv[] => layers.filter((layer) => layer.op === 'conv');

export function differOnlyInWidths(...graphs: [CnnGraph, CnnGraph]): boolean {
  const [one, other] = graphs.map(({ layers }) =>
    layers.map((layer) => (layer.op === 'conv' ? `${layer.name}:${layer.kernel}` : layer.name)).join(),
  );
  return one === other;
}

/** A narrower layer keeps its strongest channels. A wider one gets random ones, which nothing old reads yet. */
export function resized(source: CnnGraph, weights: Weights, target: CnnGraph, random: Random): Weights {
  const result = initialWeights(weightShapes(target), random);
  const strongest = channelChooser(source, weights);
  const oldConvs = convsOf(source);
  convsOf(target).forEach(({ name, input, from, to, kernel }, k) => {
    const old = oldConvs[k];
    const [inputs, outputs] = [strongest(input, old.from, from), strongest(name, old.to, to)];
    const [oldKernel, newKernel] = [weights, result].map((all) => all[`${name}/kernel`].values);
    outputs.forEach((oldOutput, output) => {
      result[`${name}/bias`].values[output] = weights[`${name}/bias`].values[oldOutput];
      for (let tap = 0; tap < kernel * kernel; tap++) {
        for (let channel = 0; channel < from; channel++) {
          newKernel[(tap * from + channel) * to + output] =
            channel < inputs.length ? oldKernel[(tap * old.from + inputs[channel]) * old.to + oldOutput] : 0;
        }
      }
    });
  });
  return result;
}

/** Up to `count` of a layer's `length` channels, in order: those whose weights in times weights out are largest. */
function channelChooser(
  graph: CnnGraph,
  weights: Weights,
): (name: string, length: number, count: number) => number[] {
  const streamOf = streams(graph);
  return (name, length, count) => {
    const [written, read] = [new Float64Array(length), new Float64Array(length)];
    for (const { name: layer, input, from, to } of convsOf(graph)) {
      const { values } = weights[`${layer}/kernel`];
      if (streamOf(layer) === streamOf(name)) values.forEach((value, at) => (written[at % to] += value ** 2));
      if (streamOf(input) === streamOf(name))
        values.forEach((value, at) => (read[Math.floor(at / to) % from] += value ** 2));
    }
    const byStrength = [...written.keys()].sort((a, b) => written[b] * read[b] - written[a] * read[a]);
    return byStrength.slice(0, count).sort((a, b) => a - b);
  };
}

/** Layers that are summed must keep the same channels. This gives all such layers one name. */
function streams({ layers }: CnnGraph): (name: string) => string {
  const joined = new Map<string, string>();
  const streamOf = (name: string): string => {
    const other = joined.get(name);
    return other ? streamOf(other) : name;
  };
  for (const layer of layers) {
    if (layer.op === 'add' || layer.op === 'upsample') joined.set(layer.name, streamOf(layer.input));
    if (layer.op === 'add') joined.set(streamOf(layer.other), streamOf(layer.input));
  }
  return streamOf;
}
