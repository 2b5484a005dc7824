/** The pixels that the flat and dark fields alone show to be of no use. */
import { clamp, quantile } from '../../../support/statistics';
import type { Size } from '../survey/image';
import { median } from '../survey/robust';
import { linesOf } from '../survey/summaries';
import { markShutters } from './shutters';

/** Of the signal in the bright part of the field. The thickest part of a bowtie lets through more. */
const LEAST_SIGNAL_SHARE = 0.005;
/** A pixel whose signal differs from its neighbours' by this factor is not linear either. */
const WILDEST_GAIN = 1.8;
const REACH = 3;
/** A pixel is hot if its dark level is this share of its signal above the usual one. */
const HOT_SHARE = 0.25;

/** 1 for each pixel that is dead, hot, far from its neighbours' gain or behind a blade, `[rows, columns]`. */
export function findDefects(size: Size, flatField: Float32Array, darkField?: Float32Array): Uint8Array {
  const { rows, columns } = size;
  const open = flatField.map((air, at) => air - (darkField?.[at] ?? 0) || 0);
  const bright = quantile(open, 0.95);
  const usualDark = darkField ? median(darkField) : 0;
  const defects = new Uint8Array(open.length);
  const differs = (a: number, b: number): boolean => a > WILDEST_GAIN * b || b > WILDEST_GAIN * a;
  const near = (row: number, column: number): number =>
    open[clamp(row, 0, rows - 1) * columns + clamp(column, 0, columns - 1)];

  for (let row = 0, at = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++, at++) {
      const signal = open[at];
      const isHot = darkField && darkField[at] - usualDark > HOT_SHARE * signal;
      if (isHot || !(signal > LEAST_SIGNAL_SHARE * bright && signal < Infinity)) defects[at] = 1;
      else if (
        differs(signal, near(row + REACH, column + REACH)) ||
        differs(signal, near(row - REACH, column - REACH))
      ) {
        const around: number[] = [];
        for (let down = -REACH; down <= REACH; down++)
          for (let across = -REACH; across <= REACH; across++) around.push(near(row + down, column + across));
        if (differs(signal, median(around))) defects[at] = 1;
      }
    }
  }
  const lines = linesOf(open.slice(), {
    dark: new Float32Array(open.length),
    open: new Float32Array(open.length).fill(bright),
  });
  markShutters({ sectors: [lines], mean: lines }, size, defects);
  return defects;
}
