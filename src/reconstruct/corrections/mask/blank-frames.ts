/** Frames that hold no picture: the pulse failed, or the frame or a part of it was lost on its way. */
import { median } from '../survey/robust';
import type { Survey } from '../survey/survey';

/** A blank band has less than this share of its usual signal. */
const DIM_SHARE = 0.1;
/** The frames on both sides are this much brighter. An object darkens a band gradually. */
const SUDDEN = 4;
/** A band with less than this share of the brightest band's signal is shaded in every view. */
const SHADED_SHARE = 0.01;
/** The mean line integral of a view that cannot be followed by one of air alone. */
const LARGE_SHADOW = 0.1;

/** `tiles` holds each view's tiles as line integrals. */
export function blankFrames(survey: Survey, tiles: Float32Array[], areIntensities: boolean): Set<number> {
  const { order, uniform, tiling } = survey;
  const blank = new Set<number>();
  const addRuns = (
    isOdd: (view: number) => boolean,
    isBlank: (run: number[], beside: number) => boolean,
  ): void => {
    for (let start = 0, end = 0; start < order.length; start = ++end) {
      while (end < order.length && isOdd(order[end])) end++;
      if (end === start) continue;
      const run = order.slice(start, end);
      const beside = [order[start - 1], order[end]].filter((view) => view !== undefined);
      if (beside.length && beside.every((view) => isBlank(run, view))) run.forEach((view) => blank.add(view));
    }
  };

  addRuns(
    (view) => uniform.has(view),
    (_, beside) => shadowOf(tiles[beside]) > LARGE_SHADOW,
  );
  if (!areIntensities) return blank;
  const signals = tiling.bandRows.map((_, band) =>
    tiles.map((lines) => brightest(lines, band * tiling.strips, (band + 1) * tiling.strips)),
  );
  const usual = signals.map(median);
  signals.forEach((signal, band) => {
    if (usual[band] < SHADED_SHARE * Math.max(...usual)) return;
    addRuns(
      (view) => signal[view] < DIM_SHARE * usual[band],
      (run, beside) => signal[beside] > SUDDEN * median(run.map((view) => signal[view])),
    );
  });
  return blank;
}

const shadowOf = (lines: Float32Array): number =>
  lines.reduce((sum, line) => sum + line) / lines.length - Math.min(...lines);

/** The transmission of the brightest two tiles in a row, since one alone may hold a hot pixel. */
function brightest(lines: Float32Array, start: number, end: number): number {
  let least = end - start > 1 ? Infinity : lines[start];
  for (let tile = start + 1; tile < end; tile++)
    least = Math.min(least, Math.max(lines[tile - 1], lines[tile]));
  return Math.exp(-least);
}
