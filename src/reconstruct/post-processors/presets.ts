/** The three networks that the paper is measured against. Each cleans an FBP, and never sees the projections. */
import { z } from 'zod';
import { type CnnGraph, IMAGE_INPUT, type Layer } from '../../engines/cnn';
import { LAST_LAYER } from '../network/design';

/** Of each one's first layer, as its authors built it. */
const FULL_WIDTHS = { 'red-cnn': 96, fbpconvnet: 64, 'dd-net': 16 };
const presetSchema = z.enum(['red-cnn', 'fbpconvnet', 'dd-net']);

export const postProcessorSchema = z
  .strictObject({ preset: presetSchema, width: z.int().min(1).max(128).optional() })
  .transform(({ preset, width }) => ({ preset, width: width ?? FULL_WIDTHS[preset] }));

export type PostProcessor = z.output<typeof postProcessorSchema>;

/** The two U-shaped ones halve the image this often. */
const HALVINGS = 4;
/** Its five convolutions take 20 pixels from a frame, which must leave some. */
const RED_CNN_LEAST_PIXELS = 32;

export function postProcessorGraph({ preset, width }: PostProcessor): CnnGraph {
  const chain = new Chain();
  ({ 'red-cnn': redCnn, fbpconvnet: fbpConvNet, 'dd-net': ddNet })[preset](chain, width);
  const multiple = preset === 'red-cnn' ? RED_CNN_LEAST_PIXELS : 2 ** HALVINGS;
  return { imageChannels: 1, contextChannels: 0, multiple, layers: chain.layers };
}

interface Features {
  name: string;
  channels: number;
}

type Unlinked<Kind> = Kind extends Layer ? Omit<Kind, 'name' | 'input'> : never;
type ConvOptions = Partial<Pick<Extract<Layer, { op: 'conv' }>, 'name' | 'relu' | 'padding'>>;

/** Layers, each of which takes the one before. */
class Chain {
  readonly layers: Layer[] = [];
  end: Features = { name: IMAGE_INPUT, channels: 1 };

  push(
    layer: Unlinked<Layer>,
    channels = this.end.channels,
    name = `${layer.op}${this.layers.length}`,
  ): this {
    this.layers.push({ ...layer, name, input: this.end.name });
    this.end = { name, channels };
    return this;
  }

  conv(to: number, kernel: number, { name, relu = false, padding }: ConvOptions = {}): this {
    return this.push({ op: 'conv', from: this.end.channels, to, kernel, stride: 1, relu, padding }, to, name);
  }

  norm({ linear = false } = {}): this {
    return this.push({ op: 'batchNorm', channels: this.end.channels, linear });
  }

  add({ name }: Features): this {
    return this.push({ op: 'add', other: name });
  }

  concat({ name, channels }: Features): this {
    return this.push({ op: 'concat', other: name }, this.end.channels + channels);
  }
}

/** Chen et al., IEEE TMI 36(12), 2017: five convolutions without padding, five deconvolutions and three shortcuts. */
function redCnn(chain: Chain, width: number): void {
  const shortcuts = [chain.end];
  for (let layer = 1; layer <= 5; layer++) {
    chain.conv(width, 5, { relu: true, padding: 'valid' });
    if (layer % 2 === 0) shortcuts.unshift(chain.end);
  }
  for (const shortcut of shortcuts) {
    const isLast = shortcut.name === IMAGE_INPUT;
    chain.conv(shortcut.channels, 5, { padding: 'full', name: isLast ? LAST_LAYER : undefined });
    chain.add(shortcut).push({ op: 'relu' });
    if (!isLast) chain.conv(width, 5, { relu: true, padding: 'full' });
  }
}

/** Jin et al., IEEE TIP 26(9), 2017: a U-Net that doubles its width at each level, and is added to its input. */
function fbpConvNet(chain: Chain, width: number): void {
  const [image, skips]: [Features, Features[]] = [chain.end, []];
  const twice = (to: number): Chain => chain.conv(to, 3).norm().conv(to, 3).norm();
  chain.conv(width, 3).norm();
  for (let level = 0; level < HALVINGS; level++) {
    skips.unshift(twice(width * 2 ** level).end);
    chain.push({ op: 'maxPool', kernel: 2 });
  }
  twice(width * 2 ** HALVINGS);
  for (const skip of skips) {
    const to = skip.channels;
    chain
      .push({ op: 'upConv', from: 2 * to, to, kernel: 3 }, to)
      .norm()
      .concat(skip);
    twice(to);
  }
  chain.conv(1, 1, { name: LAST_LAYER }).add(image);
}

/**
 * Zhang et al., IEEE TMI 37(6), 2018: four dense blocks on the way down, and deconvolutions on the way up. Those keep
 * the image's size, so they are convolutions with their kernels turned.
 */
function ddNet(chain: Chain, width: number): void {
  const skips: Features[] = [];
  chain.conv(width, 7);
  for (let level = 0; level < HALVINGS; level++) {
    skips.unshift(chain.end);
    chain.push({ op: 'maxPool', kernel: level === 0 ? 3 : 2 });
    for (let layer = 0; layer < 4; layer++) {
      const before = chain.end;
      chain
        .norm()
        .conv(4 * width, 1)
        .norm()
        .conv(width, 5)
        .concat(before);
    }
    chain.norm().conv(width, 1);
  }
  skips.forEach((skip, level) => {
    chain
      .push({ op: 'upsample', bilinear: true })
      .concat(skip)
      .conv(2 * width, 5, { relu: true });
    if (level < HALVINGS - 1)
      chain.norm({ linear: true }).conv(width, 1, { relu: true }).norm({ linear: true });
  });
  chain.conv(1, 1, { name: LAST_LAYER, relu: true });
}
