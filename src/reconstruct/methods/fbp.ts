import type { Engine, Operator, Tensor } from '../../engines/engine';
import { coverageOf, sidesMm } from '../../geometry/coverage';
import {
  columnRays,
  discOn,
  distancesMm,
  type Gantry,
  type Geometry,
  magnification,
  obliquity,
  sinogramShape,
  toRadians,
} from '../../geometry/geometry';
import type { Grid } from '../../geometry/scan';
import type { Problem } from '../prepare/problem';
import { rampTaps } from './ramp';
import { redundancyWeights } from './redundancy';

/**
 * FBP, or for a cone FDK (Feldkamp, Davis and Kress, JOSA A 1(6), 1984), as a linear operator. It gives zero beyond
 * `radiusMm` from the axis.
 */
export function filteredBackprojection<T extends Tensor>(
  engine: Engine<T>,
  geometry: Geometry,
  measured: Gantry = geometry,
  radiusMm = Infinity,
): Operator<T> {
  const [views, columns, rows] = sinogramShape(geometry);
  const { viewWidthsDeg } = coverageOf(geometry.anglesDeg);
  const cosines = columnRays(geometry).map(({ fanRad }) => Math.cos(fanRad));
  const weights = redundancyWeights(geometry, measured).map(
    (weight, at) => weight * cosines[at % columns] * toRadians(viewWidthsDeg[Math.floor(at / columns)]),
  );
  const perRay = engine.upload(weights, [views, columns, 1]);
  const perPixel =
    geometry.beam === 'cone'
      ? engine.upload(
          obliquity(geometry).map((factor) => 1 / factor),
          [1, columns, rows],
        )
      : undefined;
  const { grid } = geometry;
  const mask =
    radiusMm < Infinity
      ? engine.upload(discOn(grid, radiusMm, 0), [grid.size[1], grid.size[0], 1])
      : undefined;
  return engine
    .projector(geometry)
    .filteredBackprojection({ perRay, perPixel, taps: filterTaps(geometry), mask });
}

/** The analytic reconstruction of a problem, with truncated lines carried on. */
export function analytic<T extends Tensor>(
  engine: Engine<T>,
  problem: Problem,
  grid: Grid = problem.geometry.grid,
  radiusMm = Infinity,
): T {
  const { gantry, margins } = problem.truncation.margins();
  const [views, columns, rows] = sinogramShape(problem.geometry);
  // Beyond the lines' ends an FBP is bright. Iterating from that would darken the inside to make up for it.
  const reachMm = problem.truncated ? Math.min(radiusMm, sidesMm(gantry)[1]) : radiusMm;
  const reconstruct = filteredBackprojection(engine, { ...gantry, grid }, problem.geometry, reachMm);
  return engine.scope(() => {
    const parts = [margins[0], { columns, values: problem.sinogram }, margins[1]]
      .filter((part) => part.columns > 0)
      .map((part) => engine.upload(part.values, [views, part.columns, rows]));
    return reconstruct(parts.length > 1 ? engine.joinColumns(parts) : parts[0]);
  });
}

function filterTaps(geometry: Geometry): Float32Array {
  const { columns, columnPitchMm, shape } = geometry.detector;
  const [voxelX, voxelY] = geometry.grid.voxelMm;
  // Detail finer than the grid would come back as noise, so the ramp fades out around the grid's own limit.
  const gridLimit = (0.5 * columnPitchMm) / magnification(geometry) / Math.min(voxelX, voxelY);
  const fade = (cycles: number): number =>
    Math.cos((Math.PI / 2) * Math.min(1, Math.max(0, 2 * (cycles / gridLimit - 1)))) ** 2;
  const stepRad = shape === 'arc' ? columnPitchMm / distancesMm(geometry)[1] : 0;
  return rampTaps(columns, (response, cycles) => response * fade(cycles)).map(
    (tap, n) => (tap / columnPitchMm) * (n * stepRad > 0 ? ((n * stepRad) / Math.sin(n * stepRad)) ** 2 : 1),
  );
}
