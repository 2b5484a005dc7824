/** What a model of format 2 says of its shape, and the layers that follow from it. */
import { z } from 'zod';
import { CONTEXT_INPUT, IMAGE_INPUT, type Weights } from '../../engines/cnn';
import { type ConvNet, convNetShapes, type Convolution } from '../../engines/conv-net';

const width = z.int().min(16).max(512).multipleOf(16);

export const designSchema = z.strictObject({
  /** Of Res_z's U-Net, from its level at half resolution downwards. */
  widths: z.array(width).min(2).max(5),
  /** Of Res_ς. Without it, the network has none. */
  spectrumWidth: width.optional(),
  /** On each coarse grid, and on the finest. A scan with one grid gets both. All share their weights. */
  blocks: z.strictObject({ coarse: z.int().min(1).max(32), finest: z.int().min(1).max(32) }),
});

export type Design = z.output<typeof designSchema>;

export interface Network {
  design: Design;
  weights: Weights;
}

export const IMAGE_CHANNELS = 3;
export const CONTEXT_CHANNELS = 11;
export const [FIRST_LAYER, LAST_LAYER] = ['first', 'last'];
/** The fewest channels that a layer can have. */
const PADDED = 16;

/** Res_z. Its outputs are the change to the slice, and the logarithm of the error that will be left. */
export function imageNet({ widths }: Design): ConvNet {
  const layers: Convolution[] = [];
  const push = (layer: Convolution): string => (layers.push(layer), layer.name);
  const residual = (name: string, input: string, to: number): string => {
    const inner = push({ name: `${name}a`, input, from: to, to, kernel: 3, leaky: true });
    return push({ name: `${name}b`, input: inner, from: to, to, kernel: 3, plus: input });
  };
  const scan = push({ name: 'scan', input: CONTEXT_INPUT, from: CONTEXT_CHANNELS, to: widths[1], kernel: 1 });
  // The finest level costs most, so it has a block only on the way up.
  const levels = [
    push({
      name: FIRST_LAYER,
      input: IMAGE_INPUT,
      from: IMAGE_CHANNELS,
      to: widths[0],
      kernel: 4,
      step: 'down',
    }),
  ];
  for (let level = 1; level < widths.length; level++) {
    const [from, to, plus] = [widths[level - 1], widths[level], level === 1 ? scan : undefined];
    const down = push({
      name: `down${level}`,
      input: levels[level - 1],
      from,
      to,
      kernel: 2,
      step: 'down',
      plus,
    });
    levels.push(residual(`encode${level}`, down, to));
  }
  let input = levels[levels.length - 1];
  for (let level = widths.length - 2; level >= 0; level--) {
    const [from, to] = [widths[level + 1], widths[level]];
    const up = push({ name: `up${level}`, input, from, to, kernel: 2, step: 'up', plus: levels[level] });
    input = residual(`decode${level}`, up, to);
  }
  push({ name: LAST_LAYER, input, from: widths[0], to: PADDED, kernel: 3 });
  return { multiple: 2 ** widths.length, outputs: 2, halved: true, layers };
}

/** Res_ς. */
export function spectrumNet(to: number): ConvNet {
  const layers = [
    { name: 'spectrum-first', input: IMAGE_INPUT, from: 1, to, kernel: 3, leaky: true },
    { name: 'spectrum-middle', input: 'spectrum-first', from: to, to, kernel: 3, leaky: true },
    { name: `spectrum-${LAST_LAYER}`, input: 'spectrum-middle', from: to, to: PADDED, kernel: 3 },
  ];
  return { multiple: 1, outputs: 1, halved: false, layers };
}

/** Every weight, in the order of a weights file. */
export function designShapes(design: Design): Record<string, number[]> {
  const { spectrumWidth } = design;
  return {
    ...convNetShapes(imageNet(design)),
    ...(spectrumWidth && convNetShapes(spectrumNet(spectrumWidth))),
  };
}

/** Those of a network's weights that belong to one of its CNNs. */
export function weightsOf(net: ConvNet, weights: Weights): Weights {
  return Object.fromEntries(Object.keys(convNetShapes(net)).map((name) => [name, weights[name]]));
}
