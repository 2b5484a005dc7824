/** Moves slices between a volume, whose z is innermost, and the frames that a CNN takes and gives. */
import type { Framing } from '../cnn';
import type { Blend } from '../engine';
import { kernels } from './addon';
import type { CpuTensor } from './memory';

/** Neighbouring slices of a volume as frames, `stride` values apart. */
export interface Frames {
  values: Float32Array;
  stride: number;
  firstSlice: number;
  count: number;
}

/** Slices moved in and out together: z is innermost, and this many share a cache line. */
export const SLICES_AT_ONCE = 16;
/** Large frames lie this much further apart, or the same pixel of each would fall on one set of the cache. */
export const CACHE_LINE_FLOATS = 16;
/** Tile by tile, both the reads and the writes stay in cache however the frame is turned. */
const TILE = 16;

/** Each pixel of the plane followed by its place in the frame. */
const routes = new WeakMap<Framing, Int32Array>();

function routeOf(framing: Framing): Int32Array {
  const known = routes.get(framing);
  if (known) return known;
  const { height, width, places } = framing;
  const pixelAt = new Int32Array(height * width).fill(-1);
  for (let pixel = 0; pixel < places.length; pixel++) pixelAt[places[pixel]] = pixel;
  const route = new Int32Array(2 * places.length);
  for (let top = 0, at = 0; top < height; top += TILE) {
    for (let left = 0; left < width; left += TILE) {
      for (let y = top; y < Math.min(height, top + TILE); y++) {
        for (let place = y * width + left; place < y * width + Math.min(width, left + TILE); place++) {
          if (pixelAt[place] < 0) continue;
          route[at++] = pixelAt[place];
          route[at++] = place;
        }
      }
    }
  }
  routes.set(framing, route);
  return route;
}

/** Writes frames of `[height, width, channels]`. Their padding is left as it is. */
export function toFrames(channels: Blend<CpuTensor>[], framing: Framing, frames: Frames): void {
  const { addon, machine } = kernels();
  const terms = channels.flatMap(([first, second = [0, first[1]]]) =>
    [first, second].map(([weight, { data }]): [number, Float32Array] => [weight, data]),
  );
  addon.toFrames(machine, terms, { ...frames, route: routeOf(framing), slices: channels[0][0][1].shape[2] });
}

export function fromFrames(frames: Frames, framing: Framing, { shape, data }: CpuTensor): void {
  const { addon, machine } = kernels();
  addon.fromFrames(machine, { ...frames, route: routeOf(framing), slices: shape[2] }, data);
}
