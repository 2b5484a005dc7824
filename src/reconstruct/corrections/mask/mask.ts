/** One mask of the pixels that measure nothing in any view, from the tags, the calibration, the flat field and the scan. */
import { type PixelWindow, withWindow } from '../../../geometry/scan-edits';
import type { Acquisition } from '../../types';
import type { FlatField } from '../flat-field';
import { type Axis, axisOf } from '../survey/axis';
import { countOf, cut, meanImage, type Size } from '../survey/image';
import { findDefects } from './defects';
import { fillerOf } from './fill';
import { findOutliers } from './outliers';
import { markShutters } from './shutters';
import { markSilent } from './silent';
import { refuseInput } from '../../../support/errors';

export interface PixelFaults {
  /** Over the whole detector. */
  mask: Uint8Array;
  /** Around all that is measured. */
  window: PixelWindow;
  /** Within the window: the sectors with their holes filled, and the offsets of single gains, which they no longer hold. */
  sectors: Float32Array[];
  offsets: Float32Array;
  /** A masked patch on the axis might be metal. */
  doubtful: boolean;
}

/** More pixels than this that are always at the ceiling are overexposed, and not hot. */
const MOST_HOT_SHARE = 0.02;

/** `sectors` hold line integrals, and `read` is the mean view as it was read. Unless `masks`, only gains are looked for. */
export function pixelFaultsOf(
  acquisition: Omit<Acquisition, 'values'>,
  sectors: Float32Array[],
  read: Float32Array,
  axis: Axis,
  field: FlatField | undefined,
  masks: boolean,
): PixelFaults {
  const { scan, unmeasured, flatField, darkField, saturation = 65535 } = acquisition;
  const { detector } = scan;
  const mask =
    masks && field && flatField ? findDefects(detector, flatField, darkField) : new Uint8Array(read.length);
  let doubtful = false;
  if (masks) {
    for (let at = 0; at < mask.length; at++) if (unmeasured?.[at] || field?.open[at] === 0) mask[at] = 1;
    const mean = meanImage(sectors);
    doubtful = markSilent(sectors, mean, detector.columns, axis, mask);
    markShutters({ sectors, mean, read }, detector, mask, axis);
    if (field) markHot(read, saturation, field, mask);
  }

  const window = windowOf(mask, detector);
  const size = { rows: window.bottom - window.top, columns: window.right - window.left };
  const pixels = size.rows * size.columns;
  const isWhole = pixels === mask.length;
  const inside = isWhole ? mask : cut(mask, detector.columns, window, new Uint8Array(pixels));
  if (!isWhole)
    sectors = sectors.map((lines) => cut(lines, detector.columns, window, new Float32Array(pixels)));
  if (inside.includes(1)) sectors.forEach(fillerOf(inside, size));

  const innerAxis = isWhole ? axis : axisOf(withWindow(scan, window));
  const { broken, offsets } = findOutliers(sectors, size, innerAxis, scan.beam === 'cone');
  if (masks && broken.includes(1)) {
    for (let at = 0; at < pixels; at++) broken[at] |= inside[at];
    // The filling needs a measured pixel on every side of the window.
    const kept = windowOf(broken, size);
    if ((kept.bottom - kept.top) * (kept.right - kept.left) === pixels) {
      sectors.forEach(fillerOf(broken, size));
      for (let row = 0; row < size.rows; row++) {
        const line = broken.subarray(row * size.columns, (row + 1) * size.columns);
        mask.set(line, (window.top + row) * detector.columns + window.left);
      }
    }
  }
  return { mask, window, sectors, offsets, doubtful };
}

function markHot(read: Float32Array, ceiling: number, { dark, open }: FlatField, mask: Uint8Array): void {
  const hot: number[] = [];
  for (let at = 0; at < read.length; at++)
    if (
      !mask[at] &&
      read[at] > 0.9999 * ceiling &&
      read[at] < 1.0001 * ceiling &&
      dark[at] + open[at] < 0.97 * ceiling
    )
      hot.push(at);
  if (hot.length <= MOST_HOT_SHARE * read.length) for (const at of hot) mask[at] = 1;
}

function windowOf(mask: Uint8Array, { rows, columns }: Size): PixelWindow {
  const window = { top: rows, bottom: 0, left: columns, right: 0 };
  for (let row = 0; row < rows; row++) {
    const line = mask.subarray(row * columns, (row + 1) * columns);
    if (!line.includes(0)) continue;
    window.top = Math.min(window.top, row);
    window.bottom = row + 1;
    window.left = Math.min(window.left, line.indexOf(0));
    window.right = Math.max(window.right, line.lastIndexOf(0) + 1);
  }
  if (window.right - window.left < Math.min(2, columns)) {
    refuseInput(
      `${countOf(mask)} of the ${mask.length} pixels have no signal or lie behind a shutter: check that the beam was on, and the flat field, dark field and airIntensity`,
    );
  }
  return window;
}
