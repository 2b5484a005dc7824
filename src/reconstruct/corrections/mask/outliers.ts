/**
 * Single pixels, columns and rows that stand out from their neighbours all along the arc: the unresponsive and the
 * large stripes of Vo, Atwood and Drakopoulos (Opt Express 26(22), 2018).
 */
import { type Axis, isNearAxis } from '../survey/axis';
import { meanImage, type Size } from '../survey/image';
import { median, spreadIndices, spreadOf } from '../survey/robust';

export interface Outliers {
  /** Pixels that do not follow the signal. */
  broken: Uint8Array;
  /** For those that do, at another gain: what it adds to a line integral. */
  offsets: Float32Array;
}

const WIDEST = 4;
/** Three sound pixels on each side show how smooth the picture is there. */
const SUPPORT = 3;
const LEAST_OFFSET = 0.004;
/** A pixel further off than this is not trusted to be linear. */
const MOST_OFFSET = 0.3;
const LEAST_BREAK = 0.05;
/** No wire that is thinner than a pixel is this dark. */
const DARKEST_WIRE = 4;
/** How many times the roughness around it an outlier must stand out. The wall of a tube reaches about 2. */
const CLEAR = 5;
const MOST_SECTORS = 0.75;
const WHOLE_ROW_SHARE = 0.9;

/** `sectors` hold line integrals with no holes. The offsets that are found are taken out of them. */
export function findOutliers(sectors: Float32Array[], size: Size, axis: Axis, isCone: boolean): Outliers {
  const { rows, columns } = size;
  const found = { broken: new Uint8Array(rows * columns), offsets: new Float32Array(rows * columns) };
  if (sectors.length < 4) return found;
  const mean = meanImage(sectors);
  alongRows(sectors, mean, size, (row, start, end) => isNearAxis(axis, row, start, end), found);
  alongColumns(sectors, mean, size, axis, isCone, found.broken);
  if (rows < 2) return found;

  // A faint column only shows in the mean over its rows.
  const profiles = sectors.map((lines) => profileOf(lines, size, found.broken));
  const inProfile = { broken: new Uint8Array(columns), offsets: new Float32Array(columns) };
  const isStill = (_: number, start: number, end: number): boolean => isNearAxis(axis, rows / 2, start, end);
  if (axis.upright) alongRows(profiles, meanImage(profiles), { rows: 1, columns }, isStill, inProfile);
  for (let column = 0; column < columns; column++) {
    const [offset, broken] = [inProfile.offsets[column], inProfile.broken[column]];
    let brokenRows = 0;
    for (let at = column; at < mean.length; at += columns) brokenRows += found.broken[at];
    const isBroken = broken || (rows >= 8 && brokenRows > rows / 2);
    for (let at = column; (offset || isBroken) && at < mean.length; at += columns) {
      if (isBroken) found.broken[at] = 1;
      found.offsets[at] += offset;
      for (const lines of sectors) lines[at] -= offset;
    }
  }
  return found;
}

/** The `k`th of `width` pixels from `first`, less the cubic through the two pixels on each side of them. */
function deviation(lines: Float32Array, first: number, width: number, step: number, k: number): number {
  const [before, after] = [lines[first - step], lines[first + width * step]];
  const slope = (after - before) / (width + 1);
  const bendBefore = before - lines[first - 2 * step] - slope;
  const bendAfter = slope - (lines[first + (width + 1) * step] - after);
  const [x, rest] = [k + 1, width - k];
  const bend = ((rest + 1) * bendBefore + (x + 1) * bendAfter) / ((width + 2) * (width + 3));
  return lines[first + k * step] - (before + x * slope + x * rest * bend);
}

/** How far the pixels on the two sides are from one smooth curve. White noise gives about 3 times its spread. */
function roughness(lines: Float32Array, first: number, width: number, step: number): number {
  const before = first - step;
  const after = first + width * step;
  const slopeBefore = lines[before] - lines[before - step];
  const slopeAfter = lines[after + step] - lines[after];
  return Math.max(
    Math.abs(slopeBefore - (lines[before - step] - lines[before - 2 * step])),
    Math.abs(slopeAfter - (lines[after + 2 * step] - lines[after + step])),
    Math.abs(lines[after] - lines[before] - ((width + 1) * (slopeBefore + slopeAfter)) / 2) / 2,
  );
}

function alongRows(
  sectors: Float32Array[],
  mean: Float32Array,
  { rows, columns }: Size,
  isStill: (row: number, start: number, end: number) => boolean,
  { broken, offsets }: Outliers,
): void {
  const inner = spreadIndices(mean.length, 2000).filter(
    (at) => at % columns >= 2 && at % columns < columns - 2,
  );
  const noise = spreadOf(inner.map((at) => deviation(mean, at, 1, 1, 0)));
  const least = Math.max(LEAST_OFFSET, 4 * noise);

  const judge = (first: number, width: number, row: number): boolean => {
    const rough = CLEAR * (roughness(mean, first, width, 1) - 3 * noise);
    for (let k = 0; k < width; k++)
      if (Math.abs(deviation(mean, first, width, 1, k)) < Math.max(least, rough)) return false;
    const roughs = sectors.map((lines) => roughness(lines, first, width, 1));
    const pixels = Array.from({ length: width }, (_, k) =>
      sectors.map((lines) => deviation(lines, first, width, 1, k)),
    );
    const mostly = (holds: boolean[]): boolean => holds.filter(Boolean).length >= MOST_SECTORS * holds.length;
    const steady = pixels.map((deviations) => {
      const offset = median(deviations);
      const isClear = Math.abs(offset) > 1.5 * median(roughs) && Math.abs(offset) < MOST_OFFSET;
      return isClear && mostly(deviations.map((value) => Math.abs(value - offset) < Math.abs(offset) / 4))
        ? offset
        : 0;
    });
    const gross = pixels.map((deviations) =>
      mostly(deviations.map((value, sector) => Math.abs(value) > Math.max(LEAST_BREAK, 3 * roughs[sector]))),
    );
    if (steady.some((offset, k) => !offset && !gross[k])) return false;
    const column = first - row * columns;
    if (isStill(row, column, column + width)) {
      if (!isNoObject(sectors, mean, first, width)) return false;
      steady.fill(0);
    }
    steady.forEach((offset, k) => {
      if (!offset) broken[first + k] = 1;
      offsets[first + k] = offset;
    });
    // The search goes on from pixels that are sound.
    pixels.forEach((deviations, k) => {
      sectors.forEach((lines, sector) => (lines[first + k] -= steady[k] || deviations[sector]));
      mean[first + k] = sectors.reduce((sum, lines) => sum + lines[first + k], 0) / sectors.length;
    });
    return true;
  };

  for (let row = 0; row < rows; row++) {
    const end = (row + 1) * columns - SUPPORT;
    for (let first = row * columns + SUPPORT; first < end; first++) {
      if (Math.abs(mean[first] - 2 * mean[first - 1] + mean[first - 2]) < least / 2) continue;
      for (let width = 1; width <= WIDEST && first + width <= end; width++)
        if (judge(first, width, row)) break;
    }
  }
}

/** On the axis a wire or a bore stands as still as a defect. But it is no brighter than air, and the rest of the object shows through it. */
function isNoObject(sectors: Float32Array[], mean: Float32Array, first: number, width: number): boolean {
  const rangeAt = (at: number): number =>
    Math.max(...sectors.map((lines) => lines[at])) - Math.min(...sectors.map((lines) => lines[at]));
  const beside = Math.min(rangeAt(first - 1), rangeAt(first + width));
  return (
    mean[first] < Math.min(0, mean[first - 1]) - LEAST_BREAK ||
    (beside > LEAST_BREAK && rangeAt(first) < beside / 10) ||
    (width === 1 && deviation(mean, first, 1, 1, 0) > DARKEST_WIRE)
  );
}

/** Finds broken pixels on an upright edge or at the detector's side, and whole rows. A plate is as still as a row, but ends. */
function alongColumns(
  sectors: Float32Array[],
  mean: Float32Array,
  { rows, columns }: Size,
  axis: Axis,
  isCone: boolean,
  broken: Uint8Array,
): void {
  const standsOut = (lines: Float32Array, at: number, width: number, times: number): boolean =>
    Math.abs(deviation(lines, at, width, columns, 0)) >
    Math.max(LEAST_BREAK, times * roughness(lines, at, width, columns));
  const isGross = (at: number, width: number): boolean =>
    standsOut(mean, at, width, CLEAR) &&
    sectors.filter((lines) => standsOut(lines, at, width, 3)).length >= MOST_SECTORS * sectors.length;

  for (let row = SUPPORT; row < rows - SUPPORT; row++) {
    const suspects: number[] = [];
    for (let at = row * columns; at < (row + 1) * columns; at++)
      if (Math.abs(mean[at] - 2 * mean[at - columns] + mean[at - 2 * columns]) > LEAST_BREAK / 2)
        suspects.push(at);
    for (let width = 1; isCone && suspects.length > WHOLE_ROW_SHARE * columns && width <= WIDEST; width++) {
      if (row + width > rows - SUPPORT) break;
      if (suspects.filter((at) => isGross(at, width)).length <= WHOLE_ROW_SHARE * columns) continue;
      broken.fill(1, row * columns, (row + width) * columns);
      break;
    }
    for (const at of suspects) {
      const column = at - row * columns;
      if (!isGross(at, 1) || isNearAxis(axis, row, column, column + 1)) continue;
      const size = (of: number): number => Math.abs(deviation(mean, of, 1, columns, 0));
      const beside = Math.max(column ? size(at - 1) : 0, column + 1 < columns ? size(at + 1) : 0);
      if (size(at) > 2 * CLEAR * beside) broken[at] = 1;
    }
  }
}

function profileOf(lines: Float32Array, { rows, columns }: Size, broken: Uint8Array): Float32Array {
  const profile = new Float32Array(columns);
  for (let row = 0, at = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++, at++)
      profile[column] += lines[broken[at] && row > 0 && !broken[at - columns] ? at - columns : at] / rows;
  }
  return profile;
}
