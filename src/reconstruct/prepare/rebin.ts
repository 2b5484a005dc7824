import { distancesMm, type Gantry, halfDiagonalMm, magnification, rowMm } from '../../geometry/geometry';
import type { Grid } from '../../geometry/scan';
import { ShortarcError } from '../../support/errors';
import { clamp } from '../../support/statistics';

/** Pixels are binned until they are about this share of a voxel. Finer ones only cost time and alias their noise. */
const FINEST_PIXEL = 0.75;
/** Rows that are stored together, since they share a cache line of the sinogram. */
const BAND_ROWS = 16;

export interface Rebinned {
  gantry: Gantry;
  /** `[view, column, row]`, rows ascending in z. */
  sinogram: Float32Array;
  /** The slices of the grid that the detector sees, the end excluded. */
  slices: [number, number];
}

/** Equal cells along z, given by the lower edge of the first. */
interface Cells {
  startMm: number;
  pitchMm: number;
  count: number;
}

/**
 * Brings `[views, rows, columns]` into a geometry's layout, times `scale`. Parallel and fan beams get one row for
 * each slice that they see. A cone keeps the rows that cross the grid.
 */
export function rebin(scan: Gantry, lines: Float32Array, grid: Grid, scale: number): Rebinned {
  const { detector } = scan;
  const columnBin = binning(
    grid.voxelMm.slice(0, 2),
    detector.columnPitchMm / magnification(scan),
    detector.columns,
  );
  const columns = Math.floor(detector.columns / columnBin);
  const spareColumns = detector.columns - columns * columnBin;
  const firstColumn = spareColumns >> 1;
  const slices = seenSlices(scan, grid);
  const cells = scan.beam === 'cone' ? coneRows(scan, grid) : sliceRows(grid, slices);

  const views = scan.anglesDeg.length;
  const sinogram = new Float32Array(views * columns * cells.count);
  const shares = Array.from({ length: cells.count }, (_, cell) => sharesOf(scan, cells, cell));
  const band = new Float32Array(BAND_ROWS * columns);
  for (let view = 0; view < views; view++) {
    for (let first = 0; first < cells.count; first += BAND_ROWS) {
      const count = Math.min(BAND_ROWS, cells.count - first);
      band.fill(0, 0, count * columns);
      for (let k = 0; k < count; k++) {
        for (const [row, share] of shares[first + k]) {
          const from = (view * detector.rows + detector.rows - 1 - row) * detector.columns + firstColumn;
          const line = band.subarray(k * columns, (k + 1) * columns);
          addBins(line, lines.subarray(from), columnBin, (share * scale) / columnBin);
        }
      }
      storeAcross(band, count, columns, sinogram.subarray(view * columns * cells.count + first), cells.count);
    }
  }

  const binned = {
    shape: detector.shape,
    columns,
    columnPitchMm: detector.columnPitchMm * columnBin,
    columnOffsetMm: detector.columnOffsetMm + (firstColumn - spareColumns / 2) * detector.columnPitchMm,
    rows: cells.count,
    rowPitchMm: cells.pitchMm,
    rowOffsetMm: cells.startMm + (cells.count * cells.pitchMm) / 2,
  };
  const { beam, anglesDeg, sourceToAxisMm, sourceToDetectorMm } = scan;
  return {
    gantry: { beam, anglesDeg, sourceToAxisMm, sourceToDetectorMm, detector: binned },
    sinogram,
    slices,
  };
}

function addBins(line: Float32Array, pixels: Float32Array, bin: number, weight: number): void {
  for (let column = 0, from = 0; column < line.length; column++) {
    let sum = 0;
    for (let k = 0; k < bin; k++) sum += pixels[from++];
    line[column] += weight * sum;
  }
}

/** `[row, column]` into `[column, row]`, whose columns lie `stride` apart. */
function storeAcross(
  band: Float32Array,
  rows: number,
  columns: number,
  out: Float32Array,
  stride: number,
): void {
  for (let column = 0; column < columns; column++) {
    for (let from = column, to = column * stride, end = to + rows; to < end; from += columns)
      out[to++] = band[from];
  }
}

function binning(voxelMm: number[], pitchMm: number, count: number): number {
  return clamp(Math.floor((FINEST_PIXEL * Math.min(...voxelMm)) / pitchMm), 1, Math.ceil(count / 8));
}

function seenSlices(scan: Gantry, { size, voxelMm }: Grid): [number, number] {
  const toSlices = 1 / (voxelMm[2] * (scan.beam === 'cone' ? magnification(scan) : 1));
  const [low, high] = [-0.5, scan.detector.rows - 0.5].map(
    (row) => rowMm(scan, row) * toSlices + size[2] / 2,
  );
  const [first, end] = [Math.max(0, Math.floor(low + 1e-3)), Math.min(size[2], Math.ceil(high - 1e-3))];
  if (first >= end)
    throw new ShortarcError('invalid-scan', 'no detector row sees the volume: check rowOffsetMm');
  return [first, end];
}

function sliceRows({ size, voxelMm }: Grid, [first, end]: [number, number]): Cells {
  return { startMm: (first - size[2] / 2) * voxelMm[2], pitchMm: voxelMm[2], count: end - first };
}

function coneRows(scan: Gantry, grid: Grid): Cells {
  const { rows, rowPitchMm } = scan.detector;
  const [toAxisMm, toDetectorMm] = distancesMm(scan);
  const reachMm =
    ((grid.size[2] / 2 + 2) * grid.voxelMm[2] * toDetectorMm) / (toAxisMm - halfDiagonalMm(grid));
  const rowAt = (zMm: number): number => clamp((zMm - rowMm(scan, -0.5)) / rowPitchMm, 0, rows);
  const [first, end] = [Math.floor(rowAt(-reachMm)), Math.ceil(rowAt(reachMm))];
  const bin = binning([grid.voxelMm[2]], rowPitchMm / magnification(scan), end - first);
  const count = Math.floor((end - first) / bin);
  return {
    startMm: rowMm(scan, first + ((end - first - count * bin) >> 1) - 0.5),
    pitchMm: bin * rowPitchMm,
    count,
  };
}

/** The rows that overlap a cell, each with its share of the cell's mean. */
function sharesOf(scan: Gantry, cells: Cells, cell: number): [number, number][] {
  const { rows, rowPitchMm } = scan.detector;
  const [low, high] = [cell, cell + 1].map((edge) =>
    clamp((cells.startMm + edge * cells.pitchMm - rowMm(scan, -0.5)) / rowPitchMm, 0, rows),
  );
  const shares: [number, number][] = [];
  for (let row = Math.floor(low); row < high; row++) {
    const share = (Math.min(high, row + 1) - Math.max(low, row)) / (high - low);
    if (share > 1e-6) shares.push([row, share]);
  }
  return shares;
}
