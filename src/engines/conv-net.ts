/** A CNN made of convolutions alone, described once and built by either engine. Its last layer is the output. */
import type { Framing } from './cnn';
import type { Blend } from './engine';

export interface Convolution {
  name: string;
  input: string;
  from: number;
  /** A multiple of 16. */
  to: number;
  /** `down` halves height and width, and `up` doubles them. Their kernels are 2 or 4, and 2 wide. */
  step?: 'down' | 'up';
  kernel: number;
  /** An earlier layer that is added to this one. */
  plus?: string;
  leaky?: boolean;
}

export interface ConvNet {
  /** Height and width must be multiples of this. */
  multiple: number;
  /**
   * The planes that it gives. If the last layer is at half resolution, each plane takes four of its channels for
   * 2 x 2 pixels. Any further channels are padding.
   */
  outputs: number;
  halved: boolean;
  layers: Convolution[];
}

/** What a leaky layer keeps of a negative value. */
export const LEAK = 0.1;

/** Runs on each slice `[:, :, k]` of its channels, and gives its outputs as volumes of the same shape. */
export type RunConvNet<T> = (channels: Blend<T>[], framing: Framing) => T[];

/** By `layer/role`, in the order of a weights file. A kernel is `[height, width, from, to]`, or for `up` `[2, from, 2, to]`. */
export function convNetShapes({ layers }: ConvNet): Record<string, number[]> {
  return Object.fromEntries(
    layers.flatMap(({ name, kernel, from, to, step }) => [
      [`${name}/kernel`, step === 'up' ? [2, from, 2, to] : [kernel, kernel, from, to]],
      ...(step === 'up' ? [] : [[`${name}/bias`, [to]]]),
    ]),
  );
}
