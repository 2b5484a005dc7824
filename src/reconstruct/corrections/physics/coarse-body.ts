/** A quick reconstruction of all that the beam crosses. It is iterative, so it holds for any arc and any truncation. */
import { CpuEngine } from '../../../engines/cpu/cpu-engine';
import { type Geometry, magnification, rowAt, toRadians } from '../../../geometry/geometry';
import { placeMm } from '../../../geometry/grid';
import { orbitOf } from '../../../geometry/orbit';
import { directionIn, pointIn } from '../../../geometry/orbit-frame';
import { type ViewVectors, viewVectorsOf } from '../../../geometry/view-vectors';
import { clamp, mean } from '../../../support/statistics';
import { analytic } from '../../methods/fbp';
import { outputGrid } from '../../prepare/output-grid';
import { draftProblem } from '../../prepare/problem';
import { DataTerm } from '../../solver/data-term';
import { solve } from '../../solver/solver';
import { type CoarseScan, forViews } from './coarse-scan';
import { REFERENCE_WATER_PER_MM } from './materials';
import type { Body } from './transport';

const STEPS = 30;

/** In the coordinates of `coarseBody`. */
export function viewsInOrbit({ scan }: Pick<CoarseScan, 'scan'>): ViewVectors[] {
  const { frame } = orbitOf(scan);
  return viewVectorsOf(scan).map(({ source, centre, across, down }) => ({
    source: pointIn(frame, source),
    centre: pointIn(frame, centre),
    across: directionIn(frame, across),
    down: directionIn(frame, down),
  }));
}

/** The beam's height at the axis. */
export function beamHeightMm({ scan }: Pick<CoarseScan, 'scan'>): number {
  const { gantry } = orbitOf(scan);
  return (gantry.detector.rows * gantry.detector.rowPitchMm) / magnification(gantry);
}

/**
 * `lines` are those of one energy. A voxel is `voxelInPixels` coarse pixels wide, as seen at the axis. The body goes on
 * as it leaves the beam, for `beyondBeamMm`.
 */
export function coarseBody(
  coarse: CoarseScan,
  lines: Float32Array,
  voxelInPixels: number,
  beyondBeamMm = 0,
): Body {
  const { scan, unmeasured } = coarse;
  const { gantry } = orbitOf(scan);
  const sideMm = (voxelInPixels * gantry.detector.columnPitchMm) / magnification(gantry);
  const grid = outputGrid({ ...scan, volume: { voxelMm: [sideMm, sideMm, sideMm] } });
  const draft = draftProblem(scan, REFERENCE_WATER_PER_MM, grid);
  forViews(coarse, lines, ({ values }, view) => {
    const shares = unmeasured.subarray(view * values.length, (view + 1) * values.length);
    draft.add(values, view, Uint8Array.from(shares, Math.round));
  });
  const problem = draft.finish();
  const engine = new CpuEngine();
  const data = new DataTerm(engine, problem);
  const [values] = engine.download(solve(engine, data, analytic(engine, problem), { steps: STEPS }));
  engine.close();
  carryOnAlongZ(problem.geometry, values);
  const spareMm = (problem.geometry.grid.size[2] * sideMm - beamHeightMm(coarse)) / 2;
  return { grid: problem.geometry.grid, values, beyondMm: Math.max(0, beyondBeamMm - spareMm) };
}

/** Above and below what most views saw of it, each line of voxels repeats its last value. */
function carryOnAlongZ(geometry: Geometry, values: Float32Array): void {
  const { grid, detector, poses } = geometry;
  const [nx, ny, nz] = grid.size;
  const some = poses.filter((_, view) => view % Math.ceil(poses.length / 12) === 0);
  for (let pixel = 0; pixel < nx * ny; pixel++) {
    const [x, y] = [placeMm(grid, 0, pixel % nx), placeMm(grid, 1, Math.floor(pixel / nx))];
    // A voxel's row grows evenly with its slice.
    const seen = some.map((pose) => {
      const beyondMm = x * Math.sin(toRadians(pose.angleDeg)) - y * Math.cos(toRadians(pose.angleDeg));
      const [first, second] = [0, 1].map((z) => rowAt(geometry, placeMm(grid, 2, z), pose, beyondMm));
      return [0, detector.rows - 1].map((row) => (row - first) / (second - first));
    });
    const low = clamp(Math.ceil(mean(seen.map(([lowest]) => lowest)) + 0.5), 0, nz - 1);
    const high = clamp(Math.floor(mean(seen.map(([, highest]) => highest)) - 0.5), low, nz - 1);
    const line = values.subarray(pixel * nz, (pixel + 1) * nz);
    line.fill(line[low], 0, low).fill(line[high], high);
  }
}
