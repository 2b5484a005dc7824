import type { Tensor } from '@tensorflow/tfjs';
import type { Geometry, Shape } from '../../geometry/geometry';
import type { CnnGraph, Framing, Weights } from '../cnn';
import type { ConvNet, RunConvNet } from '../conv-net';
import type { Cnn, Engine, Fourier, Projector } from '../engine';
import { combine, holdConstants, leeway } from './arithmetic';
import { Chunks } from './chunks';
import { convNet } from './conv-net';
import { Frames } from './frames';
import { gatherRows, indicesOf } from './indexing';
import { applyGraph, valuesPerPixel } from './layers';
import { isOutOfMemory } from './out-of-memory';
import { projector } from './projector';
import { DEVICE, tf } from './runtime';
import { smoothing } from './smoothing';
import { columnFilter, fourier } from './transforms';

/** A card wants few large operations, and a processor ones that fit its cache. */
export const CARD_CHUNK_BYTES = 2 ** 30;
export const CHUNK_BYTES = DEVICE === 'gpu' ? CARD_CHUNK_BYTES : 2 ** 25;

/** Everything as TensorFlow operations, so that data stays on the device. Open one at a time. */
export class TensorflowEngine implements Engine<Tensor> {
  readonly name = 'tensorflow';
  readonly combine = combine;
  readonly columnFilter = columnFilter;
  readonly leeway = leeway;
  readonly smoothing = smoothing;
  private readonly chunks: Chunks;
  private readonly releaseConstants = holdConstants();
  private readonly uploads = new WeakMap<Float32Array, Tensor>();
  private readonly frames = new Map<Framing, Frames>();

  /** `projectsOnHost` takes the cpu engine's projector, which is faster on a processor than the kernels for a card. */
  constructor(
    chunkBytes = CHUNK_BYTES,
    private readonly projectsOnHost = false,
  ) {
    this.chunks = new Chunks(chunkBytes);
    tf.engine().startScope('job');
  }

  /** What a slab of the CNN may take. It falls when the device runs out of memory. */
  get chunkBytes(): number {
    return this.chunks.budgetBytes;
  }

  /** The values cross when they are first used, and not again while the tensor made from them lives. */
  upload(values: Float32Array, shape: Shape): Tensor {
    const earlier = this.uploads.get(values);
    if (earlier && !earlier.isDisposed) return tf.reshape(earlier, [...shape]);
    const tensor = tf.tensor(values, [...shape]);
    this.uploads.set(values, tensor);
    return tensor;
  }

  zeros(shape: Shape): Tensor {
    return tf.fill([...shape], 0);
  }

  download(...tensors: Tensor[]): Float32Array[] {
    try {
      // An array must not be the result of a tidy, which would look for tensors among all of its values.
      const joined = tf.tidy(() => tf.concat(tensors.map((tensor) => tf.reshape(tensor, [-1]))));
      const values = joined.dataSync<'float32'>();
      joined.dispose();
      let end = 0;
      return tensors.map(({ size }) => values.subarray(end, (end += size)));
    } catch (error) {
      // Joining them takes as much memory again.
      if (!isOutOfMemory(error)) throw error;
      return tensors.map((tensor) => tensor.dataSync<'float32'>());
    }
  }

  scope<Result extends Tensor | Tensor[]>(work: () => Result): Result {
    return tf.tidy(work);
  }

  release(...tensors: Tensor[]): void {
    tf.dispose(tensors);
  }

  /** TensorFlow's allocator gives nothing back. */
  trim(): void {}

  close(): void {
    tf.engine().endScope();
    this.releaseConstants();
  }

  multiply(input: Tensor, factors: Tensor): Tensor {
    return tf.mul(input, factors);
  }

  pickViews(sinogram: Tensor, views: readonly number[]): Tensor {
    const [tableLength, ...perView] = sinogram.shape;
    return tf.tidy(() => {
      const picked = gatherRows(sinogram, indicesOf(tf.tensor1d([...views]), tableLength));
      return tf.reshape(picked, [views.length, ...perView]);
    });
  }

  projector(geometry: Geometry): Projector<Tensor> {
    return projector(geometry, this.projectsOnHost);
  }

  fourier(height: number, width: number): Fourier<Tensor> {
    return fourier(height, width, this.chunks);
  }

  convNet(net: ConvNet, weights: Weights): RunConvNet<Tensor> {
    return convNet(net, weights, this.chunks, (framing) => this.framesOf(framing));
  }

  private framesOf(framing: Framing): Frames {
    const frames = this.frames.get(framing) ?? new Frames(framing);
    this.frames.set(framing, frames);
    return frames;
  }

  async cnn(graph: CnnGraph, weights: Weights): Promise<Cnn<Tensor>> {
    const parameters = Object.fromEntries(
      Object.entries(weights).map(([name, { values, shape }]) => [name, tf.tensor(values, shape)]),
    );
    return async (channels, framing) => {
      const frames = this.framesOf(framing);
      const piece = (first: number, count: number): Tensor =>
        frames.through(
          channels.map((blend) =>
            this.combine(
              blend.map(([weight, volume]) => [weight, tf.slice(volume, [0, 0, first], [-1, -1, count])]),
            ),
          ),
          (image, context) => applyGraph(graph, parameters, image, context),
        );
      const cost =
        framing.height * framing.width * (valuesPerPixel(graph) + Frames.valuesPerPixel(channels.length));
      return this.chunks.concat({ count: channels[0][0][1].shape[2] ?? 1, cost }, piece, 2);
    };
  }
}
