/** Moves slices between a volume, whose z is innermost, and the frames that a CNN takes and gives. */
import type { Framing } from '../cnn';
import type { KernelBlend } from './addon';

/** Neighbouring slices of a volume as frames, `stride` values apart. */
export interface Frames {
  values: Float32Array;
  stride: number;
  firstSlice: number;
  count: number;
}

/** Tile by tile, both the reads and the writes stay in cache however the frame is turned. */
const TILE = 16;

/** Each pixel of the plane followed by its place in the frame. */
const routes = new WeakMap<Framing, Int32Array>();

export function routeOf(framing: Framing): Int32Array {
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

/** The frames' padding is left as it is. */
export function toFrames(
  { first, firstWeight, second, secondWeight }: KernelBlend,
  framing: Framing,
  { values, stride, firstSlice, count }: Frames,
): void {
  const route = routeOf(framing);
  const slices = first.length / framing.places.length;
  for (let at = 0; at < route.length; at += 2) {
    let to = route[at + 1];
    for (let from = route[at] * slices + firstSlice, end = from + count; from < end; from++, to += stride)
      values[to] = firstWeight * first[from] + secondWeight * second[from];
  }
}

export function fromFrames(
  { values, stride, firstSlice, count }: Frames,
  framing: Framing,
  volume: Float32Array,
): void {
  const route = routeOf(framing);
  const slices = volume.length / framing.places.length;
  for (let at = 0; at < route.length; at += 2) {
    let from = route[at + 1];
    for (let to = route[at] * slices + firstSlice, end = to + count; to < end; to++, from += stride)
      volume[to] = values[from];
  }
}
