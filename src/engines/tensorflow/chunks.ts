import type { Tensor } from '@tensorflow/tfjs';
import { isOutOfMemory } from './out-of-memory';
import { tf } from './runtime';

/** TensorFlow waits ten seconds for memory before it gives up, so there should be few tries. */
const SHRINK = 4;

/** `count` like items, each of which needs `cost` float32 values while it is worked on. */
export interface Work {
  count: number;
  cost: number;
}

type Piece = (first: number, length: number) => Tensor;

/** Cuts work into pieces that fit the device, and into smaller ones when it runs out of memory all the same. */
export class Chunks {
  /** @param budgetBytes For all the intermediate tensors of one piece. */
  constructor(public budgetBytes: number) {}

  /** Joins the pieces along `axis`. */
  concat(work: Work, piece: Piece, axis = 0): Tensor {
    return tf.tidy(() => {
      const pieces: Tensor[] = [];
      this.each(work, (first, length) => pieces.push(tf.tidy(() => piece(first, length))));
      return tf.concat(pieces, axis);
    });
  }

  private each({ count, cost }: Work, take: (first: number, length: number) => void): void {
    const itemBytes = cost * Float32Array.BYTES_PER_ELEMENT;
    for (let first = 0; first < count;) {
      const length = Math.max(1, Math.floor(Math.min(count - first, this.budgetBytes / itemBytes)));
      try {
        take(first, length);
        first += length;
      } catch (error) {
        if (length === 1 || !isOutOfMemory(error)) throw error;
        this.budgetBytes = (length * itemBytes) / SHRINK;
      }
    }
  }
}
