/** The longest gradient step on the data term that is stable. */
import { CpuEngine } from '../../engines/cpu/cpu-engine';
import type { CpuTensor } from '../../engines/cpu/memory';
import { fieldOf } from '../../geometry/field';
import { type Geometry, magnification, sinogramShape, sizeOf, volumeShape } from '../../geometry/geometry';
import { centreOf, halfDiagonalMm } from '../../geometry/grid';
import { Random } from '../../support/random';
import { dot } from '../../support/statistics';
import { weighting } from './ray-weights';

const POWER_ITERATIONS = 10;
const NORM_MARGIN = 1.05;
const FLAT_ITERATIONS = 4;
/** The most that a step may gain on the shading. Momentum diverges at 4/3. */
const MOST_SHADING_GAIN = 1.2;
const PROBE_SLICES = 8;
/**
 * By power iteration on a thin slab of the geometry. It always runs on the processor, so both engines take the same steps.
 */
export function stableStep(
  full: Geometry,
  viewWidthsDeg: number[],
  sharpness: number,
  mask?: Float32Array,
): number {
  const cone = full.beam === 'cone';
  const slices = cone ? Math.min(PROBE_SLICES, full.grid.size[2]) : 1;
  const slabRows = Math.ceil(
    (2 * slices * full.grid.voxelMm[2] * magnification(full)) / full.detector.rowPitchMm,
  );
  const geometry: Geometry = {
    ...full,
    poses: full.poses.map((pose) => ({ ...pose, heightMm: centreOf(full.grid)[2], rowOffsetMm: 0 })),
    detector: { ...full.detector, rows: cone ? Math.min(slabRows, full.detector.rows) : 1 },
    grid: { ...full.grid, size: [full.grid.size[0], full.grid.size[1], slices] },
  };
  const engine = new CpuEngine();
  const { project, adjoint } = engine.projector(geometry);
  const { taps, shares } = weighting(engine, geometry, viewWidthsDeg, sharpness);
  const filter = engine.columnFilter(taps);
  const [views, columns, rows] = sinogramShape(full);
  const counted = mask && engine.upload(roughestRow(mask, rows), [views, columns, 1]);
  const times = (lines: CpuTensor, factors?: CpuTensor): CpuTensor =>
    factors ? engine.multiply(lines, factors) : lines;
  const weigh = (lines: CpuTensor): CpuTensor => times(times(filter(times(lines, counted)), counted), shares);
  const shape = volumeShape(geometry);
  const eigenvalueFrom = (start: Float32Array, rounds: number): number => {
    let vector = engine.upload(start, shape);
    for (let round = 0; round < rounds; round++) {
      const unit = engine.combine([[1 / Math.sqrt(dot(vector.data, vector.data)), vector]]);
      engine.release(vector);
      vector = engine.scope(() => adjoint(weigh(project(unit))));
      engine.release(unit);
    }
    return Math.sqrt(dot(vector.data, vector.data));
  };
  const random = new Random(0);
  const noise = new Float32Array(sizeOf(shape)).map(() => random.uniform(-1, 1));
  const step = 1 / (NORM_MARGIN * eigenvalueFrom(noise, POWER_ITERATIONS));
  if (!mask && fieldOf(geometry).shortMm >= halfDiagonalMm(geometry.grid)) return step;
  // A detector narrower than the grid gains most on a smooth shading, of which noise may hold too little to find it.
  return Math.min(step, MOST_SHADING_GAIN / eigenvalueFrom(noise.fill(1), FLAT_ITERATIONS));
}

/** The filter turns each edge of a mask into a spike, so the row with the most edges is the least stable. */
function roughestRow(mask: Float32Array, rows: number): Float32Array {
  const roughness = new Float64Array(rows);
  for (let start = rows; start < mask.length; start += rows)
    for (let row = 0; row < rows; row++)
      roughness[row] += (mask[start + row] - mask[start + row - rows]) ** 2;
  const row = roughness.indexOf(Math.max(...roughness));
  // A row that is masked all over has no edges, and must not stand for the others.
  return new Float32Array(mask.length / rows).map((_, ray) => (roughness[row] ? mask[ray * rows + row] : 1));
}
