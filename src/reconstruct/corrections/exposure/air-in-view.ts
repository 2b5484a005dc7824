/** The exposure as the air beside the object shows it, which is how a CT scanner uses its reference channels. */
import { mean } from '../../../support/statistics';
import { median, rootMeanSquare, spreadOf } from '../survey/robust';

/** The tiles of the views that were kept, in the order of the arc. */
export interface Tiles {
  /** For each view, `[band, strip]` as line integrals. */
  lines: Float32Array[];
  alongDeg: number[];
  strips: number;
  /** 1 for each tile that has an unmeasured pixel. */
  masked: Uint8Array;
  /** 1 for each tile that clips in some view. */
  clipped: Uint8Array;
}

export interface AirInView {
  /** For each view, the line integral that air reads. */
  levels: number[];
  /** How much that differs from place to place, as it does with scatter. */
  unevenness: number;
}

/** Tiles that see air agree within this. */
const AGREEMENT = 0.02;
const MOST_TILES = 6;
/** Scatter next to the object makes air brighter than it is at the side, by up to about this. */
const NEAR_BRIGHTEST = 0.1;
/** A level that would slope away to nothing within this many widths of the detector belongs to a wide, light object. */
const LEAST_WIDTHS = 2;
const FAINTEST_SHADOW = 0.05;
const LARGE_SHADOW = 0.2;

/** Air is what is level at a side of the detector, and brighter than the rest, in every view. */
export function airInView({ lines, strips, masked, clipped }: Tiles): AirInView | undefined {
  const measured = Array.from(masked.keys()).filter((tile) => !masked[tile]);
  const series = (tile: number): number[] => lines.map((view) => view[tile]);
  const means = new Float64Array(masked.length);
  for (const view of lines)
    for (let tile = 0; tile < means.length; tile++) means[tile] += view[tile] / lines.length;
  const brightest = Math.min(...measured.map((tile) => means[tile]));

  const agrees = (tile: number, outer: number): boolean => {
    if (clipped[tile] || Math.abs(means[tile] - means[outer]) > AGREEMENT) return false;
    const gaps = lines.map((view) => view[tile] - view[outer]);
    const noise = spreadOf(gaps.slice(1).map((gap, k) => gap - gaps[k])) / Math.SQRT2;
    return gaps.every((gap) => Math.abs(gap) < AGREEMENT + 6 * noise);
  };
  const patches: number[][] = [];
  for (let first = 0; first < masked.length; first += strips) {
    const band = measured.filter((tile) => tile >= first && tile < first + strips);
    for (const inwards of [band, band.toReversed()]) {
      if (!(means[inwards[0]] < brightest + NEAR_BRIGHTEST) || clipped[inwards[0]]) continue;
      let count = 1;
      while (count < Math.min(MOST_TILES, inwards.length) && agrees(inwards[count], inwards[0])) count++;
      if (count > 1) patches.push(inwards.slice(0, count));
    }
  }
  if (!patches.length) return undefined;

  const columns = patches.flat().map(series);
  const levels = lines.map((_, view) => median(columns.map((tile) => tile[view])));
  const level = mean(levels);
  const slope = mean(
    patches.map((tiles) => (means[tiles.at(-1)!] - means[tiles[0]]) / Math.abs(tiles.at(-1)! - tiles[0])),
  );
  if (level > AGREEMENT && slope * strips * LEAST_WIDTHS > level) return undefined;
  // A slab that fills the view is level too, and grows thicker as it turns.
  const shadows = measured.map((tile) => means[tile] - level);
  const isSteady = Math.max(...levels) - Math.min(...levels) < FAINTEST_SHADOW;
  const hasShadow = lines.some((view, k) =>
    measured.some((tile) => view[tile] - levels[k] > FAINTEST_SHADOW),
  );
  if (!(isSteady ? hasShadow : mean(shadows) > LARGE_SHADOW || Math.min(...levels) < AGREEMENT))
    return undefined;
  return { levels, unevenness: rootMeanSquare(patches.flat().map((tile) => means[tile] - level)) };
}
