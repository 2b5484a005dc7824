/** One image's way through a `ConvNet`. It keeps every layer, which a gradient needs. */
import { CONTEXT_INPUT, CONTEXT_STRIDE, IMAGE_INPUT, type Weights } from '../cnn';
import { type ConvNet, type Convolution, LEAK } from '../conv-net';
import { kernels, type KernelTiled, type Machine } from './addon';
import { alignedFloats, COLUMN_MULTIPLE, contract } from './contraction';

/** `[height, width, channels]`, within a border of zeros that spares the convolutions a test for the edge. */
export interface Plane {
  height: number;
  width: number;
  channels: number;
  /** The floats from one row to the next. */
  row: number;
  /** From the border's corner, and from the first pixel. */
  bordered: Float32Array;
  inside: Float32Array;
}

/** Planes by name. One that is asked for at another size takes the memory of the last. */
export class Planes {
  private readonly planes = new Map<string, Plane>();

  get(name: string): Plane {
    return this.planes.get(name) as Plane;
  }

  /** Its values are whatever it last held. */
  take(name: string, height: number, width: number, channels: number): Plane {
    const last = this.planes.get(name);
    if (last?.height === height && last.width === width) return last;
    const row = (width + 2) * channels;
    const length = (height + 2) * row;
    const bordered = last && last.bordered.length >= length ? last.bordered : alignedFloats(length);
    bordered.fill(0, 0, row).fill(0, length - row, length);
    for (let at = row; at < length; at += row) bordered.fill(0, at - channels, at + channels);
    const plane = { height, width, channels, row, bordered, inside: bordered.subarray(row + channels) };
    this.planes.set(name, plane);
    return plane;
  }
}

export const isHidden = ({ input }: Convolution): boolean => input !== IMAGE_INPUT && input !== CONTEXT_INPUT;

/** Where a layer's first window starts in its input. */
export const windowsOf = ({ kernel, step }: Convolution, input: Plane): Float32Array =>
  kernel > (step ? 2 : 1) ? input.bordered : input.inside;

const TILE_SIDE = 4;
/** With fewer tiles, transforming the kernel costs more than they save. */
const FEWEST_TILES = 16;

/** The layer as the kernel for tiles takes it, which needs a quarter of the products. Nothing, if it does not suit. */
export function tiledOf(
  { kernel, from, to }: Convolution,
  input: Plane,
  out: Plane,
): KernelTiled | undefined {
  const { height, width } = out;
  if (kernel !== 3 || from % COLUMN_MULTIPLE || height % TILE_SIDE || width % TILE_SIDE) return undefined;
  if (height * width < FEWEST_TILES * TILE_SIDE ** 2) return undefined;
  return { height, width, from, to, input: input.bordered, out: out.inside, leak: 1 };
}

/** What is done to a convolution's sum, as in a `Contraction`. */
export interface Finish {
  plus?: Plane;
  bias?: Float32Array;
  leak?: number;
  gate?: Plane;
}

export function convolve(
  layer: Convolution,
  kernelValues: Float32Array,
  input: Plane,
  out: Plane,
  { plus, bias, leak = 1, gate }: Finish,
  machine: Machine = kernels().machine,
): void {
  const { kernel, from, to, step } = layer;
  const finish = { plus: plus?.inside, bias, leak, gate: gate?.inside };
  const tiled = tiledOf(layer, input, out);
  if (tiled) return kernels().addon.convolve(machine, { ...tiled, ...finish }, kernelValues);
  if (step !== 'up') {
    const stride = step ? 2 : 1;
    return contract(
      {
        sizes: [out.height, out.width, to, kernel, kernel * from],
        a: [windowsOf(layer, input), stride * input.row, stride * from, input.row, 1],
        b: [kernelValues, kernel * from * to, to],
        out: [out.inside, out.row, to],
        ...finish,
      },
      machine,
    );
  }
  // Each pixel gives two neighbours in each of two rows.
  for (const line of [0, 1]) {
    contract(
      {
        sizes: [input.height, input.width, 2 * to, 1, from],
        a: [input.inside, input.row, from, 0, 1],
        b: [kernelValues.subarray(line * from * 2 * to), 0, 2 * to],
        out: [out.inside.subarray(line * out.row), 2 * out.row, 2 * to],
        plus: plus?.inside.subarray(line * out.row),
      },
      machine,
    );
  }
}

export class ConvPass {
  readonly planes = new Planes();

  constructor(
    readonly net: ConvNet,
    private readonly machine?: Machine,
  ) {}

  /** `image` is `[height, width, channels]`, and `context` is as in a `Framing`. Gives the last layer. */
  run(weights: Weights, image: Float32Array, height: number, width: number, context?: Float32Array): Plane {
    const { planes } = this;
    let out = this.load(IMAGE_INPUT, image, height, width);
    for (const layer of this.net.layers) {
      const { name, step, to, plus, leaky } = layer;
      const input =
        layer.input === CONTEXT_INPUT && context
          ? this.load(CONTEXT_INPUT, context, height / CONTEXT_STRIDE, width / CONTEXT_STRIDE)
          : planes.get(layer.input);
      const scale = step ? { down: 0.5, up: 2 }[step] : 1;
      out = planes.take(name, scale * input.height, scale * input.width, to);
      const finish = {
        plus: plus === undefined ? undefined : planes.get(plus),
        bias: weights[`${name}/bias`]?.values,
        leak: leaky ? LEAK : 1,
      };
      convolve(layer, weights[`${name}/kernel`].values, input, out, finish, this.machine);
    }
    return out;
  }

  private load(name: string, values: Float32Array, height: number, width: number): Plane {
    const length = values.length / height;
    const plane = this.planes.take(name, height, width, length / width);
    for (let y = 0; y < height; y++)
      plane.inside.set(values.subarray(y * length, (y + 1) * length), y * plane.row);
    return plane;
  }
}

/** For each pixel of the frame, where its first output lies in the last layer. Output k lies `gap * k` on. */
export function outputPlaces({ halved }: ConvNet, last: Plane): { places: Int32Array; gap: number } {
  const shift = Number(halved);
  const [height, width] = [last.height << shift, last.width << shift];
  const places = new Int32Array(height * width);
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++)
      places[at++] = (y >> shift) * last.row + (x >> shift) * last.channels + 2 * (y & shift) + (x & shift);
  }
  return { places, gap: halved ? 4 : 1 };
}
