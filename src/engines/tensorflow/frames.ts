import type { Tensor } from '@tensorflow/tfjs';
import { CONTEXT_STRIDE, type Framing } from '../cnn';
import { gatherRows, type Indices, indicesOf, sumRows } from './indexing';
import { linear } from './linear';
import { tf } from './runtime';

/** A framing on the device. Both directions are differentiable. */
export class Frames {
  readonly context?: Tensor;
  private readonly places: Indices;

  constructor(private readonly framing: Framing) {
    const { height, width, places, context } = framing;
    this.places = tf.tidy(() => indicesOf(tf.tensor1d(Float32Array.from(places)), height * width));
    const [rows, columns] = [height / CONTEXT_STRIDE, width / CONTEXT_STRIDE];
    this.context = context && tf.tensor(context, [1, rows, columns, context.length / (rows * columns)]);
  }

  /** The copies that `through` holds of each pixel: four of a channel on the way in, and two on the way out. */
  static valuesPerPixel(channels: number): number {
    return 4 * channels + 2;
  }

  /** Runs `cnn` on `[slices, height, width, channels]`, made from channels of `[y, x, slices]`, and turns it back. */
  through(channels: Tensor[], cnn: (image: Tensor, context?: Tensor) => Tensor): Tensor {
    return this.back(cnn(this.into(channels), this.context), channels[0].shape);
  }

  into(channels: Tensor[]): Tensor {
    const { height, width } = this.framing;
    const slices = channels[0].shape[2] ?? 1;
    const planes = channels.map((channel) =>
      tf.transpose(linear(this.place, this.pick)(tf.reshape(channel, [-1, slices]))),
    );
    return tf.reshape(tf.stack(planes, 2), [slices, height, width, channels.length]);
  }

  /** From one frame a slice to a volume of `shape`. */
  back(output: Tensor, shape: number[]): Tensor {
    return tf.reshape(linear(this.pick, this.place)(tf.transpose(tf.reshape(output, [shape[2], -1]))), shape);
  }

  private readonly place = (pixels: Tensor): Tensor => sumRows(pixels, this.places);
  private readonly pick = (frame: Tensor): Tensor => gatherRows(frame, this.places);
}
