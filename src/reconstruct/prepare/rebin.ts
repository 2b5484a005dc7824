import {
  type Gantry,
  magnification,
  meanPose,
  rowAt,
  rowHeightMm,
  rowMm,
  withPanel,
} from '../../geometry/geometry';
import { farthestMm, indexAt, placeMm } from '../../geometry/grid';
import type { Grid } from '../../geometry/scan';
import { ShortarcError } from '../../support/errors';
import { clamp } from '../../support/statistics';

/** Pixels are binned until they are about this share of a voxel. Finer ones only cost time and alias their noise. */
const FINEST_PIXEL = 0.75;
/** Rows that are stored together, since they share a cache line of the sinogram. */
const BAND_ROWS = 16;

/** Equal cells along z, given by the lower edge of the first. */
interface Cells {
  startMm: number;
  pitchMm: number;
  count: number;
}

/**
 * Brings views of `[rows, columns]` into a geometry's layout. Parallel and fan beams get one row for each slice that
 * they see. A cone keeps the rows that cross the grid.
 */
export class Rebinning {
  readonly gantry: Gantry;
  /** The slices of the grid that the detector sees, the end excluded. */
  readonly slices: [number, number];
  private readonly columnBin: number;
  private readonly firstColumn: number;
  /** For each new row, the old ones in it. */
  private readonly shares: [row: number, share: number][][];
  private readonly band: Float32Array;
  /** Each new pixel is one old one, so it can be stored straight away. */
  private readonly isUnbinned: boolean;

  constructor(
    private readonly given: Gantry,
    grid: Grid,
  ) {
    const { detector } = given;
    this.columnBin = binning(
      grid.voxelMm.slice(0, 2),
      detector.columnPitchMm / magnification(given),
      detector.columns,
    );
    const columns = Math.floor(detector.columns / this.columnBin);
    const spareColumns = detector.columns - columns * this.columnBin;
    this.firstColumn = spareColumns >> 1;
    this.slices = seenSlices(given, grid);
    const cells = given.beam === 'cone' ? coneRows(given, grid) : sliceRows(grid, this.slices);
    this.shares = Array.from({ length: cells.count }, (_, cell) => sharesOf(given, cells, cell));
    this.isUnbinned =
      this.columnBin === 1 &&
      this.shares.every((own, k, [first]) => own.length === 1 && own[0][0] === first[0][0] + k);
    this.band = new Float32Array(BAND_ROWS * columns);
    this.gantry = withPanel(
      given,
      {
        columns,
        columnPitchMm: detector.columnPitchMm * this.columnBin,
        rows: cells.count,
        rowPitchMm: cells.pitchMm,
      },
      (this.firstColumn - spareColumns / 2) * detector.columnPitchMm,
      cells.startMm + (cells.count * cells.pitchMm) / 2 - meanPose(given).rowOffsetMm,
    );
  }

  /** Writes one view, times `scale`, as `[column, row]` with rows ascending in z. */
  apply(view: Float32Array, out: Float32Array, scale = 1): void {
    const { band, columnBin } = this;
    const [{ columns, rows }, given] = [this.gantry.detector, this.given.detector];
    for (let first = 0; first < rows; first += BAND_ROWS) {
      const count = Math.min(BAND_ROWS, rows - first);
      if (this.isUnbinned) {
        const from = (given.rows - 1 - this.shares[first][0][0]) * given.columns;
        storeAcross(
          { values: view, from, step: -given.columns, rows: count, columns },
          scale,
          out.subarray(first),
          rows,
        );
        continue;
      }
      band.fill(0, 0, count * columns);
      for (let k = 0; k < count; k++) {
        for (const [row, share] of this.shares[first + k]) {
          const from = (given.rows - 1 - row) * given.columns + this.firstColumn;
          addBins(
            band.subarray(k * columns, (k + 1) * columns),
            view.subarray(from),
            columnBin,
            (share * scale) / columnBin,
          );
        }
      }
      storeAcross(
        { values: band, from: 0, step: columns, rows: count, columns },
        1,
        out.subarray(first),
        rows,
      );
    }
  }
}

function addBins(line: Float32Array, pixels: Float32Array, bin: number, weight: number): void {
  const { length } = line;
  // The usual sizes are written out, since an inner loop of one or two turns is mostly overhead.
  if (bin === 1) for (let column = 0; column < length; column++) line[column] += weight * pixels[column];
  else if (bin === 2)
    for (let column = 0; column < length; column++)
      line[column] += weight * (pixels[2 * column] + pixels[2 * column + 1]);
  else {
    for (let column = 0, from = 0; column < length; column++) {
      let sum = 0;
      for (let k = 0; k < bin; k++) sum += pixels[from++];
      line[column] += weight * sum;
    }
  }
}

/** Rows that start at `from`, and lie `step` apart. */
interface Band {
  values: Float32Array;
  from: number;
  step: number;
  rows: number;
  columns: number;
}

/** Into `[column, row]`, whose columns lie `stride` apart. */
function storeAcross(
  { values, from, step, rows, columns }: Band,
  scale: number,
  out: Float32Array,
  stride: number,
): void {
  for (let column = 0; column < columns; column++) {
    for (let at = from + column, to = column * stride, end = to + rows; to < end; at += step)
      out[to++] = scale * values[at];
  }
}

function binning(voxelMm: number[], pitchMm: number, count: number): number {
  return clamp(Math.floor((FINEST_PIXEL * Math.min(...voxelMm)) / pitchMm), 1, Math.ceil(count / 8));
}

function seenSlices(scan: Gantry, grid: Grid): [number, number] {
  const { size } = grid;
  const [low, high] = [-0.5, scan.detector.rows - 0.5].map(
    (row) => indexAt(grid, 2, rowHeightMm(scan, row)) + 0.5,
  );
  const [first, end] = [Math.max(0, Math.floor(low + 1e-3)), Math.min(size[2], Math.ceil(high - 1e-3))];
  if (first >= end)
    throw new ShortarcError(
      'invalid-scan',
      'no detector row sees the volume: check rowOffsetMm and volume.offsetMm',
    );
  return [first, end];
}

function sliceRows(grid: Grid, [first, end]: [number, number]): Cells {
  return { startMm: placeMm(grid, 2, first - 0.5), pitchMm: grid.voxelMm[2], count: end - first };
}

function coneRows(scan: Gantry, grid: Grid): Cells {
  const { rows, rowPitchMm } = scan.detector;
  const endsMm = [-2.5, grid.size[2] + 1.5].map((slice) => placeMm(grid, 2, slice));
  const edges = scan.poses.flatMap((pose) =>
    [-1, 1].flatMap((side) =>
      endsMm.map((zMm) => clamp(rowAt(scan, zMm, pose, side * farthestMm(grid)) + 0.5, 0, rows)),
    ),
  );
  const [first, end] = [Math.floor(Math.min(...edges)), Math.ceil(Math.max(...edges))];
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
