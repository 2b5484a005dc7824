import type { Field } from '../../geometry/field';
import { type Geometry, type Rays, sinogramShape } from '../../geometry/geometry';
import { indexAt, placeMm } from '../../geometry/grid';
import { orbitOf } from '../../geometry/orbit';
import type { Grid } from '../../geometry/scan';
import { triple } from '../../geometry/space';
import { forSample, quantile } from '../../support/statistics';
import { hullOf } from './hull';
import { estimateNoise, type Noise } from './noise';
import { gridInOrbit } from './output-grid';
import { SinogramBuilder } from './sinogram-builder';
import { SIDES, Truncation } from './truncation';
import { workingGrid } from './working-grid';

/** What every method solves. Volumes are in units of water, so that air is 0 and water is 1. */
export interface Problem {
  /** In the orbit's frame, on the working grid, which has the output's voxels and holds the whole object. */
  geometry: Geometry;
  /** In mm of water, `[view, column, row]`. */
  sinogram: Float32Array;
  /** Like the sinogram: 0 where it was filled in and not measured, and else 1. */
  mask?: Float32Array;
  /** The share of the sinogram's sum that was filled in. */
  filledShare: number;
  /** In the orbit's frame too. */
  output: Grid;
  /** The slices of the output that were measured, the end excluded. */
  slices: [number, number];
  field: Field;
  /** How far from the axis the object seems to reach. */
  objectRadiusMm: number;
  noise: Noise;
  truncation: Truncation;
  truncated: boolean;
}

/** A shadow starts above the noise, and above this share of the longest path. */
const AIR_SHARE = 0.02;
const AIR_SIGMAS = 6;

export interface ProblemDraft {
  /** Takes a view of line integrals, `[rows, columns]`. */
  add(view: Float32Array, index: number, unmeasured?: Uint8Array): void;
  finish(): Problem;
}

/** `grid` is in patient coordinates. FBP has no use for a mask, which is as large as the sinogram. */
export function draftProblem(scan: Rays, waterPerMm: number, grid: Grid, keepsMask = true): ProblemDraft {
  const orbit = orbitOf(scan);
  const output = gridInOrbit(grid, orbit);
  const builder = new SinogramBuilder(scan.detector, orbit, output, 1 / waterPerMm, keepsMask);
  const finish = (): Problem => {
    const {
      sinogram,
      mask,
      filledIn,
      rebinning: { gantry, slices },
    } = builder;
    const noise = estimateNoise(sinogram, sinogramShape(gantry), waterPerMm);
    const airMm = Math.max(AIR_SHARE * quantile(sinogram, 0.999), AIR_SIGMAS * noise.inAirMm);
    const truncation = new Truncation(gantry, sinogram, airMm);
    const hull = hullOf(gantry, sinogram, truncation, airMm);
    return {
      geometry: { ...gantry, grid: workingGrid(gantry, output, hull) },
      sinogram,
      mask,
      filledShare: filledIn && filledIn / sampledSum(sinogram),
      output,
      slices,
      field: truncation.field,
      objectRadiusMm: hull.radiusMm,
      noise,
      truncation,
      truncated: gantry.poses.some((_, view) => SIDES.some((side) => truncation.overhangMm(view, side) > 0)),
    };
  };
  return { add: builder.add.bind(builder), finish };
}

/** `lines` is `[views, rows, columns]`. */
export function problemOf(scan: Rays, lines: Float32Array, waterPerMm: number, grid: Grid): Problem {
  const { add, finish } = draftProblem(scan, waterPerMm, grid);
  const size = scan.detector.rows * scan.detector.columns;
  for (let start = 0; start < lines.length; start += size)
    add(lines.subarray(start, start + size), start / size);
  return finish();
}

/** Where the working grid's first voxel lies in the output grid, along x, y and z. */
export function workingOrigin({ geometry, output, slices }: Problem, grid: Grid = geometry.grid): number[] {
  const origin = triple((axis) => Math.round(indexAt(output, axis, placeMm(grid, axis, 0))));
  return geometry.beam === 'cone' ? origin : origin.with(2, slices[0]);
}

function sampledSum(values: Float32Array): number {
  let [sum, count] = [0, 0];
  forSample(values.length, (at) => ((sum += values[at]), count++));
  return (sum * values.length) / count;
}
