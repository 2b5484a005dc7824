/** Cuts what Res_z saw in one block into pieces to train on. */
import { CONTEXT_STRIDE } from '../engines/cnn';
import { toFrames } from '../engines/cpu/frames';
import type { CpuTensor } from '../engines/cpu/memory';
import type { Blend } from '../engines/engine';
import { discOn } from '../geometry/grid';
import { DIRECTIONS } from '../geometry/missing-directions';
import { CONTEXT_CHANNELS, IMAGE_CHANNELS } from '../reconstruct/network/design';
import type { Block } from '../reconstruct/network/unrolled';
import type { Random } from '../support/random';
import type { Sampling } from './plane-filters';

export interface Crop extends Sampling {
  height: number;
  width: number;
  /** The CNN's inputs. */
  image: Float32Array;
  context: Float32Array;
  /** In units of water. */
  truth: Float32Array;
  /** How much each pixel's error counts. */
  weight: Float32Array;
  /** The root mean square error of u over the slice. Dividing by it makes a decibel worth the same in every slice. */
  typicalError: number;
}

/** A smaller frame is taken whole. */
export const CROP_SIZE = 160;
/** The crops of a slice add up to about this share of it. */
const CUT_SHARE = 0.6;
/** What lies outside the field of view is not returned, but it still bears on the data term. */
const OUTSIDE_WEIGHT = 0.25;
/** In units of water. An image that is already this good gets no extra weight. */
const LEAST_ERROR = 0.004;
/** How much an error counts that the data steps will remove anyway. */
const MEASURED_WEIGHT = 0.12;
/** Of so many crops, the one with the most in it is taken. */
const TRIES = 2;

export function cutCrops(
  { level, stage, frame, framing, channels }: Block<CpuTensor>,
  truth: CpuTensor,
  slices: readonly number[],
  fieldRadiusMm: number,
  random: Random,
): Crop[] {
  const area = frame.height * frame.width;
  const [height, width] = [frame.height, frame.width].map((length) => Math.min(length, CROP_SIZE));
  const framed = (planes: Blend<CpuTensor>[]): Float32Array => {
    const values = new Float32Array(slices.length * area * planes.length);
    toFrames(planes, framing, {
      values,
      stride: area * planes.length,
      firstSlice: slices[0],
      count: slices.length,
    });
    return values;
  };
  const [images, truths] = [framed(channels), framed([[[1, truth]]])];
  const weights = new Float32Array(area);
  discOn(level.geometry.grid, fieldRadiusMm, OUTSIDE_WEIGHT).forEach(
    (weight, pixel) => (weights[framing.places[pixel]] = weight),
  );

  return slices.flatMap((_, k) => {
    const [image, own] = [images.subarray(k * area * IMAGE_CHANNELS), truths.subarray(k * area)];
    let squares = 0;
    for (let at = 0; at < area; at++) squares += (weights[at] * (image[at * IMAGE_CHANNELS] - own[at])) ** 2;
    const typicalError = Math.hypot(Math.sqrt(squares / area), LEAST_ERROR);
    const count = Math.max(1, Math.floor((CUT_SHARE * area) / (height * width) + random.uniform()));
    return Array.from({ length: count }, (): Crop => {
      const [{ top, left }] = Array.from({ length: TRIES }, () => {
        // Drawn from beyond the ends, the frame's edges are met about as often as its middle.
        const [top, left] = [frame.height - height, frame.width - width].map((room) =>
          Math.max(
            0,
            Math.min(
              room,
              CONTEXT_STRIDE * Math.round(random.uniform(-0.15, 1.15) * (room / CONTEXT_STRIDE)),
            ),
          ),
        );
        let mass = 0;
        for (let y = top; y < top + height; y += 8)
          for (let x = left; x < left + width; x += 8) mass += own[y * frame.width + x];
        return { top, left, mass: mass * random.uniform() };
      }).sort((a, b) => b.mass - a.mass);
      const cut = (values: Float32Array, depth: number, stride = 1): Float32Array => {
        const [rows, length, row] = [
          height / stride,
          (width / stride) * depth,
          (frame.width / stride) * depth,
        ];
        const piece = new Float32Array(rows * length);
        for (let y = 0, from = (top * row + left * depth) / stride; y < rows; y++, from += row)
          piece.set(values.subarray(from, from + length), y * length);
        return piece;
      };
      // A fan's wedge varies across the crop, so nine places are averaged.
      const missing = new Float32Array(DIRECTIONS);
      for (const y of [0.2, 0.5, 0.8]) {
        for (const x of [0.2, 0.5, 0.8])
          frame
            .missingAt(top + y * height, left + x * width)
            .forEach((lacks, d) => (missing[d] += lacks / 9));
      }
      return {
        ...{ height, width, typicalError, missing, gapVoxels: frame.gapVoxels },
        floor: Math.max(MEASURED_WEIGHT, stage.kept ** 2),
        image: cut(image, IMAGE_CHANNELS),
        context: cut(framing.context as Float32Array, CONTEXT_CHANNELS, CONTEXT_STRIDE),
        truth: cut(own, 1),
        weight: cut(weights, 1),
      };
    });
  });
}

/** Half a turn leaves the missing directions as they are, so it doubles the data for nothing. It works in place. */
export function halfTurn({ image, context, truth, weight }: Crop): void {
  const turn = (values: Float32Array, depth: number): void => {
    for (let low = 0, high = values.length - depth; low < high; low += depth, high -= depth) {
      for (let k = 0; k < depth; k++) {
        const held = values[low + k];
        values[low + k] = values[high + k];
        values[high + k] = held;
      }
    }
  };
  turn(image, IMAGE_CHANNELS);
  turn(context, CONTEXT_CHANNELS);
  truth.reverse();
  weight.reverse();
}
