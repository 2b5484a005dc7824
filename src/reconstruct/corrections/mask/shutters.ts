/** Shutters and jaws of any convex shape that no tag states, and borders that were padded. Each ends in a step that never moves. */
import type { Axis } from '../survey/axis';
import type { Size } from '../survey/image';

/** A blade lets through less than 14%, with its scatter, and less than a quarter of what is beside it. */
const SHADED_LINE = 2;
const BLADE_STEP = 1.5;
/** The most that a blade's penumbra takes, as a share of the detector. */
const PENUMBRA_SHARE = 0.01;
/** The least step from a painted border, and how many times steeper it is than the next three. */
const PAINT_STEP = 0.03;
const PAINT_ABRUPTNESS = 6;
/** No blade at the top or bottom covers more than this share. An object may well end further in. */
const DEEPEST_SHARE = 0.4;

/** Pixels from the detector's edge inwards. */
interface Path {
  start: number;
  step: number;
  length: number;
}

export interface StillImages {
  /** Line integrals, for each sector and on average. */
  sectors: Float32Array[];
  mean: Float32Array;
  /** The mean view as it was read. Without it, only blades are looked for. */
  read?: Float32Array;
}

/** With no `axis`, nothing is in the beam. */
export function markShutters(
  images: StillImages,
  { rows, columns }: Size,
  mask: Uint8Array,
  axis?: Axis,
): void {
  const { mean, read } = images;
  const mark = (path: Path, penumbra: number): void => {
    const depth = Math.max(bladeDepth(images, path, penumbra), paintDepth(images, path));
    for (let k = 0; k < depth; k++) mask[path.start + k * path.step] = 1;
  };
  const penumbraOf = (count: number): number => Math.max(2, Math.round(PENUMBRA_SHARE * count));

  for (let row = 0; row < rows; row++) {
    for (const step of [1, -1]) {
      // What reaches the axis may be an object.
      const edge = step > 0 ? 0 : columns - 1;
      const length = Math.floor(
        axis?.upright ? Math.min(columns, -step * axis.distance(edge, row)) : columns / 2,
      );
      mark({ start: row * columns + edge, step, length }, penumbraOf(columns));
    }
  }

  for (const step of [columns, -columns]) {
    const first = step > 0 ? 0 : (rows - 1) * columns;
    const outermost = mean.subarray(first, first + columns);
    const isShaded = outermost.every((line) => line > SHADED_LINE);
    const isPainted = outermost.every(
      (line, k) => read?.[first + k] === read?.[first] && Math.abs(line) > PAINT_STEP,
    );
    if (!isShaded && !isPainted) continue;
    const length = Math.floor(DEEPEST_SHARE * rows);
    const paths = Array.from({ length: columns }, (_, column) => ({ start: first + column, step, length }));
    // The end of a wide object has only air beyond it.
    const hasShadow = !axis || paths.some(({ start }) => Math.abs(mean[start + length * step]) > PAINT_STEP);
    if (hasShadow) for (const path of paths) mark(path, penumbraOf(rows));
  }
}

/** How many pixels lie behind a blade or in its penumbra. */
function bladeDepth({ sectors, mean }: StillImages, { start, step, length }: Path, penumbra: number): number {
  const fall = (lines: Float32Array, k: number, span: number): number =>
    lines[start + k * step] - lines[start + (k + span) * step];
  // All of a blade's shadow is darker than what follows it. Behind a thick patient, a dead pixel ends in a step too.
  let lightest = Infinity;
  for (let k = 0; k + penumbra + 1 < length && mean[start + k * step] > SHADED_LINE; k++) {
    lightest = Math.min(lightest, mean[start + k * step]);
    if (
      lightest - mean[start + (k + penumbra) * step] < BLADE_STEP / 2 ||
      fall(mean, k, penumbra) < BLADE_STEP ||
      sectors.some((lines) => fall(lines, k, penumbra) < BLADE_STEP)
    )
      continue;
    let end = k + 1;
    const isFalling = (at: number): boolean =>
      fall(mean, at, 1) > BLADE_STEP / 15 / penumbra ||
      mean[start + k * step] - mean[start + at * step] < BLADE_STEP;
    while (end + 1 < length && end <= k + 3 * penumbra && isFalling(end)) end++;
    // The bore of a tube goes on growing brighter.
    return end > k + 3 * penumbra ? 0 : end;
  }
  return 0;
}

/** How many pixels hold one value in every view, if the picture starts at once after them. The shadow of an object curves. */
function paintDepth({ sectors, read }: StillImages, { start, step, length }: Path): number {
  if (!read) return 0;
  let depth = 1;
  while (depth < length && read[start + depth * step] === read[start]) depth++;
  if (depth + 3 >= length) return 0;
  const first = start + depth * step;
  const isAbrupt = (lines: Float32Array): boolean => {
    const jump = Math.abs(lines[first] - lines[first - step]);
    for (let at = first; at !== first + 3 * step; at += step)
      if (PAINT_ABRUPTNESS * Math.abs(lines[at + step] - lines[at]) > jump) return false;
    return jump > PAINT_STEP && Math.abs(lines[start] - sectors[0][start]) < PAINT_STEP / 10;
  };
  return sectors.filter(isAbrupt).length >= 0.75 * sectors.length ? depth : 0;
}
