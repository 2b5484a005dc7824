/** Pixels with no signal in any view: dead ones, and those behind a black shutter. */
import { type Axis, isNearAxis } from '../survey/axis';
import { eachRun } from '../survey/image';
import { DARKEST_LINE } from '../survey/summaries';

/** A transmission of 0.03%. */
const SILENT_LINE = 8;
/** Signal stops within one pixel by at least this much. Behind a thick object it fades. */
const SUDDEN = 1.5;
/** What a partly covered pixel, or the curve of a rod, adds to a line integral. */
const RIM = 0.3;
const WIDEST_DEFECT = 3;

/**
 * Marks them in `mask`. Metal on the axis is just as dark in every view, and is told by its rim or its curve. It returns
 * true if it marked a patch on the axis that might yet be metal.
 */
export function markSilent(
  sectors: Float32Array[],
  mean: Float32Array,
  columns: number,
  axis: Axis,
  mask: Uint8Array,
): boolean {
  const silent = new Uint8Array(mean.length);
  for (let at = 0; at < mean.length; at++)
    if (mean[at] > SILENT_LINE && sectors.every((lines) => lines[at] > SILENT_LINE)) silent[at] = 1;
  let doubtful = false;
  eachRun(silent, columns, (start, end, rowStart) => {
    const run = mean.subarray(start, end);
    const borders = [
      { inside: start, step: -1, room: start - rowStart },
      { inside: end - 1, step: 1, room: rowStart + columns - end },
    ].filter(({ room }) => room > 0);
    if (!borders.length && run.some((line) => line < DARKEST_LINE - RIM)) return;
    if (borders.some(({ inside, step }) => mean[inside] - mean[inside + step] < SUDDEN)) return;
    if (borders.length && isNearAxis(axis, rowStart / columns, start - rowStart, end - rowStart)) {
      const hasRim = borders.every(
        ({ inside, step, room }) => room > 1 && mean[inside + step] - mean[inside + 2 * step] > RIM,
      );
      if (hasRim || run[run.length >> 1] - Math.min(run[0], run[run.length - 1]) > RIM) return;
      doubtful ||=
        borders.length === 2 && run.length > WIDEST_DEFECT && mask.subarray(start, end).includes(0);
    }
    mask.fill(1, start, end);
  });
  return doubtful;
}
