/** Backpropagation through a `ConvPass`. */
import type { Weights } from '../cnn';
import { type Convolution, LEAK } from '../conv-net';
import { kernels } from './addon';
import { alignedFloats, contract } from './contraction';
import { type ConvPass, convolve, isHidden, type Plane, Planes, tiledOf, windowsOf } from './conv-pass';

const ONE = Float32Array.of(1);
const SLOPE = 'slope';

/** The sum of a loss's gradients over several images, for one set of weights at a time. */
export class ConvGradient {
  readonly sums: Record<string, Float32Array> = {};
  private readonly slopes = new Planes();
  private readonly turned: Record<string, Float32Array> = {};

  constructor(private readonly pass: ConvPass) {}

  /** Starts a new sum. */
  reset(weights: Weights): void {
    for (const [name, { values }] of Object.entries(weights))
      (this.sums[name] ??= alignedFloats(values.length)).fill(0);
    for (const layer of this.pass.net.layers.filter(isHidden)) {
      const { values } = weights[`${layer.name}/kernel`];
      turn(layer, values, (this.turned[layer.name] ??= alignedFloats(values.length)));
    }
  }

  /** Zeros, for the loss's slope against the last layer of the pass. */
  slopeOf({ height, width, channels }: Plane): Plane {
    const plane = this.slopes.take(SLOPE, height, width, channels);
    plane.inside.fill(0, 0, height * plane.row);
    return plane;
  }

  /** Adds the gradient of the image that last went through the pass, once its `slopeOf` is filled in. */
  add(): void {
    const { net, planes } = this.pass;
    const slopes = new Map([[net.layers[net.layers.length - 1].name, this.slopes.get(SLOPE)]]);
    for (const layer of net.layers.toReversed()) {
      const [slope, input] = [slopes.get(layer.name) as Plane, planes.get(layer.input)];
      this.addToWeights(layer, input, slope);
      // A layer is added to another at most once, and after it is convolved.
      if (layer.plus) slopes.set(layer.plus, slope);
      if (!isHidden(layer)) continue;
      const before = this.slopes.take(layer.input, input.height, input.width, input.channels);
      const gated = net.layers.some(({ name, leaky }) => leaky && name === layer.input);
      convolve(transposed(layer), this.turned[layer.name], slope, before, {
        plus: slopes.get(layer.input),
        ...(gated && { gate: input, leak: LEAK }),
      });
      slopes.set(layer.input, before);
    }
  }

  private addToWeights(layer: Convolution, input: Plane, slope: Plane): void {
    const { name, kernel, from, to, step } = layer;
    const sum = this.sums[`${name}/kernel`];
    if (step === 'up') {
      for (const line of [0, 1]) {
        const part = sum.subarray(line * from * 2 * to);
        contract({
          sizes: [1, from, 2 * to, input.height, input.width],
          a: [input.inside, 0, 1, input.row, from],
          b: [slope.inside.subarray(line * slope.row), 2 * slope.row, 2 * to],
          out: [part, 0, 2 * to],
          plus: part,
        });
      }
      return;
    }
    const [stride, bias] = [step ? 2 : 1, this.sums[`${name}/bias`]];
    const [{ addon, machine }, tiled] = [kernels(), tiledOf(layer, input, slope)];
    if (tiled) {
      addon.addKernelGradient(machine, tiled, sum);
    } else {
      contract({
        sizes: [kernel, kernel * from, to, slope.height, slope.width],
        a: [windowsOf(layer, input), input.row, 1, stride * input.row, stride * from],
        b: [slope.inside, slope.row, to],
        out: [sum, kernel * from * to, to],
        plus: sum,
      });
    }
    contract({
      sizes: [1, 1, to, slope.height, slope.width],
      a: [ONE, 0, 0, 0, 0],
      b: [slope.inside, slope.row, to],
      out: [bias, 0, 0],
      plus: bias,
    });
  }
}

/** A convolution's transpose is another one. */
function transposed(layer: Convolution): Convolution {
  const { from, to, step } = layer;
  return { ...layer, from: to, to: from, step: step && (step === 'up' ? 'down' : 'up') };
}

/** Writes the kernel of the transpose. */
function turn({ kernel, from, to, step }: Convolution, values: Float32Array, out: Float32Array): void {
  // Within one row of a halving or doubling kernel, that is the transpose of a matrix.
  const [blocks, rows, columns] = step
    ? [2, step === 'up' ? from : 2 * from, step === 'up' ? 2 * to : to]
    : [kernel * kernel, from, to];
  for (let block = 0, at = 0; block < blocks; block++) {
    const start = (step ? block : blocks - 1 - block) * rows * columns;
    for (let row = 0; row < rows; row++)
      for (let column = 0; column < columns; column++) out[start + column * rows + row] = values[at++];
  }
}
