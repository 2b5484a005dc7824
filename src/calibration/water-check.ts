/**
 * How true a cylinder of water comes out. A short arc or a narrow field spoils any picture of it, however right the line
 * integrals are. So the picture is the true disc, plus the FDK of the scan, less the FDK of the true disc.
 */
import { CpuEngine } from '../engines/cpu/cpu-engine';
import { forColumnRays, meanPose, rowMm, toRadians } from '../geometry/geometry';
import { placeMm } from '../geometry/grid';
import { orbitOf } from '../geometry/orbit';
import type { Grid } from '../geometry/scan';
import type { CorrectedViews } from '../reconstruct/corrections/detector';
import { analytic } from '../reconstruct/methods/fbp';
import { outputGrid } from '../reconstruct/prepare/output-grid';
import { draftProblem, type Problem } from '../reconstruct/prepare/problem';
import { Truncation } from '../reconstruct/prepare/truncation';
import type { Picture } from '../support/png';
import { mean } from '../support/statistics';
import { chordMm, type Cylinder, discOf } from './cylinder';

export const WATER_LIMITS_HU = { mean: 25, uniformity: 40 } as const;

export interface WaterReading {
  /** The middle slice in HU. */
  picture: Picture;
  /** Of five regions: one in the middle, and four around it. */
  meanHu: number;
  /** The most that an outer region differs from the middle one. */
  uniformityHu: number;
}

const [PICTURE_VOXELS, SLICE_IN_VOXELS] = [128, 5];
/** As shares of the radius that is both in the water and in the field: how far out the outer regions lie, and each one's radius. */
const [OUTER_AT, REGION] = [0.7, 0.15];
const AIR_MM = 5;

function idealProblem(problem: Problem, cylinder: Cylinder): Problem {
  const { geometry } = problem;
  const { columns, rows } = geometry.detector;
  const sinogram = new Float32Array(problem.sinogram.length);
  forColumnRays(geometry, (rays, pose, view) =>
    rays.forEach(({ fanRad, offAxisMm, reachMm }, column) => {
      const turn = toRadians(pose.angleDeg) + fanRad;
      const levelMm = chordMm(cylinder, { normal: [Math.cos(turn), Math.sin(turn)], offAxisMm, slant: 1 });
      for (let row = 0; row < rows; row++)
        sinogram[(view * columns + column) * rows + row] =
          levelMm * Math.hypot(1, rowMm(geometry, row, pose) / reachMm);
    }),
  );
  return { ...problem, sinogram, truncation: new Truncation(geometry, sinogram, AIR_MM) };
}

export async function readWater(
  { scan, eachView }: Pick<CorrectedViews, 'scan' | 'eachView'>,
  waterPerMm: number,
  cylinder: Cylinder,
): Promise<WaterReading> {
  const field = outputGrid({ ...scan, volume: { size: [PICTURE_VOXELS, PICTURE_VOXELS, 1] } });
  const sideMm = Math.min(field.voxelMm[0], (1.2 * cylinder.diameterMm) / PICTURE_VOXELS);
  const asked: Grid = { size: field.size, voxelMm: [sideMm, sideMm, SLICE_IN_VOXELS * sideMm] };
  const draft = draftProblem(scan, waterPerMm, asked, false);
  await eachView(draft.add);
  const problem = draft.finish();
  const grid: Grid = { ...asked, offsetMm: [0, 0, meanPose(orbitOf(scan).gantry).heightMm] };
  const engine = new CpuEngine();
  const [real, ideal] = engine.download(
    ...[problem, idealProblem(problem, cylinder)].map((one) => analytic(engine, one, grid, Infinity, 'hann')),
  );
  engine.close();

  const placeOf = (at: number): number[] => [
    placeMm(grid, 0, at % PICTURE_VOXELS),
    placeMm(grid, 1, Math.floor(at / PICTURE_VOXELS)),
  ];
  const values = discOf(cylinder, grid).map((water, at) =>
    Math.hypot(...placeOf(at)) > problem.field.radiusMm ? -1000 : 1000 * (water + real[at] - ideal[at] - 1),
  );
  const radiusMm = Math.min(
    cylinder.diameterMm / 2,
    problem.field.radiusMm - Math.hypot(cylinder.xMm, cylinder.yMm),
  );
  const [middle, ...outer] = [
    [0, 0],
    [1, 0],
    [0, 1],
    [-1, 0],
    [0, -1],
  ].map(([x, y]) => {
    const centre = [cylinder.xMm + OUTER_AT * radiusMm * x, cylinder.yMm + OUTER_AT * radiusMm * y];
    const within = (at: number): boolean =>
      Math.hypot(...placeOf(at).map((mm, axis) => mm - centre[axis])) <= REGION * radiusMm;
    return mean([...values.filter((_, at) => within(at))]);
  });
  return {
    picture: { width: PICTURE_VOXELS, height: PICTURE_VOXELS, values },
    meanHu: mean([middle, ...outer]),
    uniformityHu: Math.max(...outer.map((hu) => Math.abs(hu - middle))),
  };
}
