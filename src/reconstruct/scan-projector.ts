/** The projector that the methods use, and its exact transpose, in the layouts that users have. */
import type { Image } from '../engines/cpu/addon';
import { CpuEngine } from '../engines/cpu/cpu-engine';
import { warpImage, warpTransposed } from '../engines/cpu/images';
import {
  type Gantry,
  type Geometry,
  type Panel,
  rowMm,
  type Shape,
  sinogramShape,
  sizeOf,
  volumeShape,
  withPanel,
} from '../geometry/geometry';
import { indexAt } from '../geometry/grid';
import { type Orbit, orbitOf } from '../geometry/orbit';
import { type Frame, pointInPatient } from '../geometry/orbit-frame';
import { type Grid, parseScan, type Scan } from '../geometry/scan';
import { applied, inverse, type Matrix, plus } from '../geometry/space';
import { ShortarcError } from '../support/errors';
import { gridInOrbit, outputGrid } from './prepare/output-grid';
import { forTrilinearTaps } from './prepare/trilinear';

export interface ScanProjector {
  /** The scan's volume. */
  grid: Grid;
  /** From attenuation per mm, `[z, y, x]`, to line integrals, `[views, rows, columns]`. */
  project(volume: Float32Array): Float32Array;
  /** The transpose of `project`. It is not an inverse: `reconstruct` is. */
  adjoint(projections: Float32Array): Float32Array;
}

/** One linear step, and its transpose. */
type Stage = Record<'forward' | 'backward', (input: Float32Array) => Float32Array>;

/** The pixels around a place that cubic interpolation reads. */
const MARGIN_PIXELS = 2;

export function createProjector(description: Scan): ScanProjector {
  const scan = parseScan(description);
  const orbit = orbitOf(scan);
  const grid = outputGrid(scan, orbit);
  const inOrbit = gridInOrbit(grid, orbit);
  const margins = marginsOf(scan, orbit);
  const { columns, rows } = orbit.gantry.detector;
  const upright = withPanel(orbit.gantry, { columns: columns + 2 * margins[0], rows: rows + 2 * margins[1] });
  const geometry = {
    ...(scan.beam === 'cone' ? upright : withPanel(upright, { rows: inOrbit.size[2] })),
    grid: inOrbit,
  };
  const stages = [
    ...(orbit.frame.axes ? [turning(grid, orbit.frame, inOrbit)] : []),
    projecting(geometry),
    ontoRows(geometry, upright),
    ...(orbit.homographies ? [ontoStored(upright.detector, margins, orbit.homographies, scan.detector)] : []),
  ];
  const checked = (values: Float32Array, shape: number[]): Float32Array => {
    if (values instanceof Float32Array && values.length === sizeOf(shape)) return values;
    throw new ShortarcError(
      'invalid-input',
      `the projector needs a Float32Array of ${shape.join(' x ')} values`,
    );
  };
  const stored = [scan.anglesDeg.length, scan.detector.rows, scan.detector.columns];
  return {
    grid,
    project: (volume) =>
      stages.reduce((values, { forward }) => forward(values), checked(volume, grid.size.toReversed())),
    adjoint: (projections) =>
      stages.reduceRight((values, { backward }) => backward(values), checked(projections, stored)),
  };
}

/** The stage of a sparse matrix, whose entries `forEntries` lists. */
function sparse(
  outputs: number,
  inputs: number,
  forEntries: (visit: (output: number, input: number, weight: number) => void) => void,
): Stage {
  return {
    forward(input) {
      const result = new Float32Array(outputs);
      forEntries((to, from, weight) => (result[to] += weight * input[from]));
      return result;
    },
    backward(output) {
      const result = new Float32Array(inputs);
      forEntries((to, from, weight) => (result[from] += weight * output[to]));
      return result;
    },
  };
}

function turning(grid: Grid, frame: Frame, inOrbit: Grid): Stage {
  return sparse(sizeOf(inOrbit.size), sizeOf(grid.size), (visit) =>
    forTrilinearTaps(inOrbit, (point) => pointInPatient(frame, point), grid, visit),
  );
}

/** From `[z, y, x]` to the engine's sinogram. */
function projecting(geometry: Geometry): Stage {
  const [nx, ny, nz] = geometry.grid.size;
  const order = sparse(nx * ny * nz, nx * ny * nz, (visit) => {
    for (let pixel = 0; pixel < nx * ny; pixel++)
      for (let z = 0; z < nz; z++) visit(pixel * nz + z, z * nx * ny + pixel, 1);
  });
  const engine = new CpuEngine();
  const projector = engine.projector(geometry);
  const run = (operator: 'project' | 'adjoint', values: Float32Array, shape: Shape): Float32Array => {
    const [result] = engine.download(projector[operator](engine.upload(values, shape)));
    engine.close();
    return result;
  };
  return {
    forward: (volume) => run('project', order.forward(volume), volumeShape(geometry)),
    backward: (sinogram) => order.backward(run('adjoint', sinogram, sinogramShape(geometry))),
  };
}

/** To `[views, rows, columns]` with the head at the top. A row of a parallel or fan beam is the mean of its slices. */
function ontoRows(geometry: Geometry, upright: Gantry): Stage {
  const [[views, columns, depth], { rows }] = [sinogramShape(geometry), upright.detector];
  const shares = Array.from({ length: rows }, (_, row): [number, number][] => {
    if (geometry.beam === 'cone') return [[row, 1]];
    const [low, high] = [row - 0.5, row + 0.5].map(
      (edge) => indexAt(geometry.grid, 2, rowMm(upright, edge)) + 0.5,
    );
    const slices = Array.from({ length: depth }, (_, z): [number, number] => [
      z,
      (Math.min(high, z + 1) - Math.max(low, z)) / (high - low),
    ]);
    return slices.filter(([, share]) => share > 1e-6);
  });
  return sparse(views * rows * columns, views * columns * depth, (visit) => {
    for (let view = 0; view < views; view++) {
      shares.forEach((slices, row) => {
        const start = (view * rows + rows - 1 - row) * columns;
        for (const [z, share] of slices)
          for (let column = 0; column < columns; column++)
            visit(start + column, (view * columns + column) * depth + z, share);
      });
    }
  });
}

/** The columns and rows that the upright detector needs on each side, to hold the corners of the real one. */
function marginsOf({ detector }: Scan, { gantry, homographies = [] }: Orbit): number[] {
  const corners = homographies.flatMap((homography) =>
    [0, detector.columns - 1].flatMap((column) =>
      [0, detector.rows - 1].map((row) => applied(inverse(homography), [column, row, 1])),
    ),
  );
  return [gantry.detector.columns, gantry.detector.rows].map((count, axis) => {
    const beyond = corners.map(
      (corner) => Math.abs(corner[axis] / corner[2] - (count - 1) / 2) - (count - 1) / 2,
    );
    return corners.length && Math.ceil(Math.max(0, ...beyond)) + MARGIN_PIXELS;
  });
}

function ontoStored(upright: Panel, margins: number[], homographies: Matrix[], stored: Panel): Stage {
  const backs = homographies
    .map(inverse)
    .map(([x, y, w]): Matrix => [plus(x, w, margins[0]), plus(y, w, margins[1]), w]);
  const imageOf = ({ columns, rows }: Panel, all: Float32Array, view: number): Image => ({
    columns,
    rows,
    values: all.subarray(view * columns * rows, (view + 1) * columns * rows),
  });
  return {
    forward(input) {
      const result = new Float32Array(backs.length * stored.columns * stored.rows);
      backs.forEach((back, view) =>
        warpImage(back, imageOf(upright, input, view), imageOf(stored, result, view)),
      );
      return result;
    },
    backward(output) {
      const result = new Float32Array(backs.length * upright.columns * upright.rows);
      backs.forEach((back, view) =>
        warpTransposed(back, imageOf(upright, result, view), imageOf(stored, output, view)),
      );
      return result;
    },
  };
}
