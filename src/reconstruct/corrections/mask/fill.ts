/** Fills the pixels that never measure, in views of line integrals. */
import { eachRun, type Size } from '../survey/image';

/** Measured pixels on both sides of a hole, along one direction. A farther one that is missing repeats the nearer. */
type Bridge = [farBefore: number, before: number, after: number, farAfter: number];

/** Keeps the scale between two rows at 1 where both see air. */
const FAINT_LINE = 0.1;
const MOST_SCALE = 1.5;
const MATCHED_PIXELS = 4;
/** Below this, one direction is as smooth as the other. */
const SMOOTH = 1e-5;

/**
 * A hole is bridged along its row and along its column, and the smoother direction counts for more, so an edge is
 * followed and not crossed. A stretch that reaches the side of the detector has no far end. It carries on the next
 * wider row, scaled to meet its own last pixels, so that the object goes on behind a shutter as it does beside it.
 * Each side must have a measured pixel in its outermost column, and the first and last row one too.
 */
export function fillerOf(mask: Uint8Array, { rows, columns }: Size): (view: Float32Array) => void {
  const bridge = (at: number, step: number, first: number, last: number): Bridge | undefined => {
    let [before, after] = [at - step, at + step];
    while (before >= first && mask[before]) before -= step;
    while (after <= last && mask[after]) after += step;
    if (before < first || after > last) return undefined;
    const beyond = (near: number, far: number): number =>
      far >= first && far <= last && !mask[far] ? far : near;
    return [beyond(before, before - step), before, after, beyond(after, after + step)];
  };

  // Each hole is its pixel and two bridges. The second repeats the first where the column has no far end.
  const holes: number[] = [];
  const depths = [new Int32Array(rows), new Int32Array(rows)];
  eachRun(mask, columns, (start, end, rowStart) => {
    const rowEnd = rowStart + columns;
    if (start === rowStart) depths[0][rowStart / columns] = end - start;
    if (end === rowEnd) depths[1][rowStart / columns] = end - start;
    const across = bridge(start, 1, rowStart, rowEnd - 1);
    for (let at = start; across && at < end; at++) {
      const isLine = mask[at - columns] && mask[at + columns] && end - start === 1;
      holes.push(at, ...across, ...((!isLine && bridge(at, columns, 0, mask.length - 1)) || across));
    }
  });
  const plan = Int32Array.from(holes);

  const open = Array.from({ length: rows }, (_, row) => row).filter((row) => depths[0][row] < columns);
  const margins = depths.flatMap((depth, side) => {
    const widest = open.findIndex((row) => !depth[row]);
    return [open.slice(widest), open.slice(0, widest + 1).reverse()].flatMap((outwards) =>
      outwards.slice(1).flatMap((row, k) => {
        const step = side ? -1 : 1;
        const start = row * columns + (side ? columns - 1 : 0);
        const matched = Math.min(MATCHED_PIXELS, columns - depth[row] - depths[1 - side][row]);
        return depth[row]
          ? [{ start, step, depth: depth[row], matched, shift: (outwards[k] - row) * columns }]
          : [];
      }),
    );
  });

  return (view) => {
    fillHoles(view, plan, columns);
    for (const { start, step, depth, matched, shift } of margins) {
      const first = start + depth * step;
      let [own, other] = [0, 0];
      for (let k = 0; k < matched; k++) {
        own += view[first + k * step];
        other += view[first + k * step + shift];
      }
      const scale = (Math.max(0, own / matched) + FAINT_LINE) / (Math.max(0, other / matched) + FAINT_LINE);
      for (let at = start; at !== first; at += step)
        view[at] = Math.min(scale, MOST_SCALE) * view[at + shift];
    }
    for (let k = 1; k < open.length; k++)
      if (open[k] - open[k - 1] > 1) fillRows(view, columns, open[k - 1], open[k]);
  };
}

function fillHoles(view: Float32Array, plan: Int32Array, columns: number): void {
  for (let hole = 0; hole < plan.length; hole += 9) {
    let sum = 0;
    let weights = 0;
    for (let k = hole + 1; k < hole + 9; k += 4) {
      const span = plan[k + 2] - plan[k + 1];
      const length = span < columns ? span : span / columns;
      const t = (plan[hole] - plan[k + 1]) / span;
      const before = view[plan[k + 1]];
      const after = view[plan[k + 2]];
      const slope = (after - before) / length;
      // How far the slope at each end is from that across the gap.
      const bendBefore = plan[k] === plan[k + 1] ? 0 : before - view[plan[k]] - slope;
      const bendAfter = plan[k + 3] === plan[k + 2] ? 0 : slope - (view[plan[k + 3]] - after);
      // The cubic through four pixels. Across a wide gap its slopes would only carry noise.
      const bend = ((1 - t) * bendBefore + t * bendAfter) * (length <= 4 ? length / (length + 1) : 0);
      const roughness = (Math.abs(bendBefore) + Math.abs(bendAfter) + Math.abs(slope) / 4 + SMOOTH) * length;
      const weight = 1 / (roughness * roughness);
      sum += weight * (before + t * length * (slope + (1 - t) * bend));
      weights += weight;
    }
    view[plan[hole]] = sum / weights;
  }
}

function fillRows(view: Float32Array, columns: number, above: number, below: number): void {
  for (let row = above + 1; row < below; row++) {
    const t = (row - above) / (below - above);
    for (let column = 0; column < columns; column++)
      view[row * columns + column] =
        (1 - t) * view[above * columns + column] + t * view[below * columns + column];
  }
}
