import type { Tensor } from '@tensorflow/tfjs';
import type { Geometry, Shape } from '../../geometry/geometry';
import type { CnnGraph, Framing, Weights } from '../cnn';
import type { Cnn, Engine, Fourier, Operator, Projector, Term } from '../engine';
import { div, holdConstants, maximum, mul } from './arithmetic';
import { backprojection } from './backprojection';
import { Chunks } from './chunks';
import { differences } from './differences';
import { Frames } from './frames';
import { gatherRows, indicesOf } from './indexing';
import { joseph } from './joseph';
import { applyGraph, valuesPerPixel } from './layers';
import { linear } from './linear';
import { obliquity } from './obliquity';
import { isOutOfMemory } from './out-of-memory';
import { DEVICE, tf } from './runtime';
import { columnFilter, fourier } from './transforms';

/** A card wants few large operations, and a processor ones that fit its cache. */
const CHUNK_BYTES = DEVICE === 'gpu' ? 2 ** 30 : 2 ** 25;

/** Everything as TensorFlow operations, so that data stays on the device. Open one at a time. */
export class TensorflowEngine implements Engine<Tensor> {
  readonly name = 'tensorflow';
  readonly differences = differences;
  private readonly chunks: Chunks;
  private readonly releaseConstants = holdConstants();
  private readonly uploads = new WeakMap<Float32Array, Tensor>();
  private readonly frames = new Map<Framing, Frames>();

  constructor(chunkBytes = CHUNK_BYTES) {
    this.chunks = new Chunks(chunkBytes);
    tf.engine().startScope('job');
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
      const values = tf.tidy(() =>
        tf.concat(tensors.map((tensor) => tf.reshape(tensor, [-1]))).dataSync<'float32'>(),
      );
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

  close(): void {
    tf.engine().endScope();
    this.releaseConstants();
  }

  combine(terms: readonly Term<Tensor>[]): Tensor {
    return tf.tidy(() => {
      const scaled = terms.map(([factor, term]) => (factor === 1 ? tf.clone(term) : mul(term, factor)));
      return scaled.reduce((total, term) => tf.add(total, term));
    });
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
    const lengthening = obliquity(geometry);
    const plain = joseph(geometry, this.chunks, lengthening);
    const [project, adjoint] = [linear(plain.project, plain.adjoint), linear(plain.adjoint, plain.project)];
    const backproject = backprojection(geometry, this.chunks);
    return {
      project,
      adjoint,
      backproject,
      filteredBackprojection: ({ perRay, taps, mask }) => {
        const filter = this.columnFilter(taps);
        return (sinogram, onto) => {
          const result = tf.tidy(() => {
            const spread = backproject(tf.tidy(() => filter(div(tf.mul(sinogram, perRay), lengthening()))));
            const volume = mask ? tf.mul(spread, mask) : spread;
            return onto ? tf.add(onto, volume) : volume;
          });
          onto?.dispose();
          return result;
        };
      },
      descent: ({ measured, taps, shares, mask }) => {
        const hide = (lines: Tensor): Tensor => (mask ? tf.mul(lines, mask) : lines);
        const filter = this.columnFilter(taps);
        return (blend, step, floor) =>
          tf.tidy(() => {
            const volume = this.combine(blend);
            const filtered = hide(filter(hide(tf.sub(project(volume), measured))));
            const gradient = adjoint(shares ? tf.mul(filtered, shares) : filtered);
            const stepped = this.combine([
              [1, volume],
              [-step, gradient],
            ]);
            return floor === undefined ? stepped : maximum(stepped, floor);
          });
      },
    };
  }

  columnFilter(taps: Float32Array): Operator<Tensor> {
    return columnFilter(taps, this.chunks);
  }

  fourier(height: number, width: number): Fourier<Tensor> {
    return fourier(height, width, this.chunks);
  }

  async cnn(graph: CnnGraph, weights: Weights): Promise<Cnn<Tensor>> {
    const parameters = Object.fromEntries(
      Object.entries(weights).map(([name, { values, shape }]) => [name, tf.tensor(values, shape)]),
    );
    return async (channels, framing) => {
      const frames = this.frames.get(framing) ?? new Frames(framing);
      this.frames.set(framing, frames);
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
