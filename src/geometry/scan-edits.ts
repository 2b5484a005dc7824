/** The description of a part of a scan: some of its views, or a window of its detector. */
import type { PartialScan } from './scan';

/** Keeps the given views, in that order. */
export function withViews<Part extends PartialScan>(scan: Part, views: readonly number[]): Part {
  const part = { ...scan };
  const pick = <Value>(values: Value[]): Value[] => views.map((view) => values[view]);
  if (scan.anglesDeg) part.anglesDeg = pick(scan.anglesDeg);
  if (scan.projectionMatrices) part.projectionMatrices = pick(scan.projectionMatrices);
  if (scan.relativeExposure) part.relativeExposure = pick(scan.relativeExposure);
  return part;
}

/** Pixels of a view, from its top left. The ends are excluded. */
export interface PixelWindow {
  top: number;
  bottom: number;
  left: number;
  right: number;
}

/** Keeps a window of the detector, whose pixels may be joined in squares of `bin`. The rays stay where they are. */
export function withWindow<Part extends PartialScan>(
  scan: Part,
  { top, bottom, left, right }: PixelWindow,
  bin = 1,
): Part {
  const {
    columns = right,
    rows = bottom,
    columnOffsetMm = 0,
    rowOffsetMm = 0,
    columnPitchMm,
    rowPitchMm,
  } = scan.detector ?? {};
  const [across, down] = [Math.floor((right - left) / bin), Math.floor((bottom - top) / bin)];
  const moved = (line: number[], last: number[], first: number): number[] =>
    line.map((value, k) => (value - (first + (bin - 1) / 2) * last[k]) / bin);
  return {
    ...scan,
    ...(scan.projectionMatrices && {
      projectionMatrices: scan.projectionMatrices.map(([column, row, w]) => [
        moved(column, w, left),
        moved(row, w, top),
        w,
      ]),
    }),
    detector: {
      ...scan.detector,
      columns: across,
      rows: down,
      ...(columnPitchMm && { columnPitchMm: bin * columnPitchMm }),
      ...(rowPitchMm && { rowPitchMm: bin * rowPitchMm }),
      columnOffsetMm: columnOffsetMm + (left + (across * bin - columns) / 2) * (columnPitchMm ?? 0),
      rowOffsetMm: rowOffsetMm - (top + (down * bin - rows) / 2) * (rowPitchMm ?? 0),
    },
  };
}
