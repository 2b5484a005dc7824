/**
 * The discretisation that both engines share: Joseph's method (IEEE TMI 1(3), 1982). A ray crosses the grid
 * slab by slab along the axis it runs closest to, and interpolates between two voxel columns in each slab.
 *
 * A cone-beam ray also climbs in z. The slabs of a short segment are summed first and resampled along z once,
 * at the segment's middle, with a footprint one slice wide or one row wide, whichever is wider. Its obliquity
 * is how much longer it is than its shadow from above.
 */
import { columnMm, forColumnRays, type Geometry, rowMm, toRadians } from '../geometry/geometry';
import { centreOf } from '../geometry/grid';

/** The values of one ray in the table, in the order that the kernels read them. */
export const RAY = {
  /** 0 when the slabs are along x, 1 when along y. */
  axis: 0,
  /** The voxel index across the slab, plus 1 for the zero border, in slab 0; and its change per slab. */
  cross: 1,
  crossStep: 2,
  /** The ray's length within one slab, seen from above. */
  lengthMm: 3,
  /** The share of the way from source to detector, in slab 0; and its change per slab. */
  depth: 4,
  depthStep: 5,
  /** The slabs in which the ray touches the grid, the end excluded. */
  firstSlab: 6,
  endSlab: 7,
} as const;
export const RAY_FIELDS = 8;

/** A segment never starts at or behind the source. */
export const MIN_DEPTH = 0.01;
const MAX_SEGMENT_SLABS = 16;
const MAX_CLIMB_SLICES = 0.75;

/** `[view, column, RAY_FIELDS]`. */
export function rayTable(geometry: Geometry): Float32Array {
  const { size, voxelMm } = geometry.grid;
  const [centreX, centreY] = centreOf(geometry.grid);
  const table = new Float32Array(geometry.poses.length * geometry.detector.columns * RAY_FIELDS);
  let at = 0;
  forColumnRays(geometry, (columns, { angleDeg, toAxisMm }) => {
    for (const { fanRad, offAxisMm, reachMm } of columns) {
      const turn = toRadians(angleDeg) + fanRad;
      const sin = Math.sin(turn);
      const cos = Math.cos(turn);
      // The point of the ray nearest the axis, and the ray's direction, in voxels.
      const pointX = (offAxisMm * cos - centreX) / voxelMm[0];
      const pointY = (offAxisMm * sin - centreY) / voxelMm[1];
      const towardsX = sin / voxelMm[0];
      const towardsY = -cos / voxelMm[1];
      const axis = Math.abs(towardsX) >= Math.abs(towardsY) ? 0 : 1;
      const slabs = size[axis];
      const across = size[1 - axis] + 1;
      const slabMm = 1 / (axis ? towardsY : towardsX);
      const sideways = axis ? towardsX : towardsY;
      const toFirstSlabMm = (-(slabs - 1) / 2 - (axis ? pointY : pointX)) * slabMm;
      const cross = (axis ? pointX : pointY) + toFirstSlabMm * sideways + across / 2;
      const crossStep = sideways * slabMm;
      table[at + RAY.axis] = axis;
      table[at + RAY.cross] = cross;
      table[at + RAY.crossStep] = crossStep;
      table[at + RAY.lengthMm] = Math.abs(slabMm);
      table[at + RAY.depth] = (toAxisMm * Math.cos(fanRad) + toFirstSlabMm) / reachMm;
      table[at + RAY.depthStep] = slabMm / reachMm;
      setSlabRange(table, at, cross, crossStep, across, slabs);
      at += RAY_FIELDS;
    }
  });
  return table;
}

type PoseField =
  'sines' | 'cosines' | 'toAxisMm' | 'toDetectorMm' | 'firstColumnMm' | 'firstRowMm' | 'heightMm';

/** What the engines read of each view. The source's height counts from the middle of the grid. */
export function poseTable(geometry: Geometry): Record<PoseField, number[]> {
  const { poses, grid } = geometry;
  return {
    sines: poses.map(({ angleDeg }) => Math.sin(toRadians(angleDeg))),
    cosines: poses.map(({ angleDeg }) => Math.cos(toRadians(angleDeg))),
    toAxisMm: poses.map(({ toAxisMm }) => toAxisMm),
    toDetectorMm: poses.map(({ toDetectorMm }) => toDetectorMm),
    firstColumnMm: poses.map((pose) => columnMm(geometry, 0, pose)),
    firstRowMm: poses.map((pose) => rowMm(geometry, 0, pose)),
    heightMm: poses.map(({ heightMm }) => heightMm - centreOf(grid)[2]),
  };
}

/** How far each ray runs within the grid, seen from above, `[view, column]`. */
export function chordsMm(geometry: Geometry): Float32Array {
  const table = rayTable(geometry);
  return new Float32Array(table.length / RAY_FIELDS).map((_, ray) => {
    const at = ray * RAY_FIELDS;
    return (table[at + RAY.endSlab] - table[at + RAY.firstSlab]) * table[at + RAY.lengthMm];
  });
}

/** The most slabs, a power of two, over which the steepest ray climbs no more than `MAX_CLIMB_SLICES`. */
export function segmentSlabs(geometry: Geometry): number {
  const { voxelMm } = geometry.grid;
  const { poses, detector } = geometry;
  const slopes = poses.flatMap((pose) =>
    [0, detector.rows - 1].map((row) => Math.abs(rowMm(geometry, row, pose)) / pose.toDetectorMm),
  );
  const climbPerSlab = (Math.max(...slopes) * Math.hypot(voxelMm[0], voxelMm[1])) / voxelMm[2];
  let slabs = MAX_SEGMENT_SLABS;
  while (slabs > 1 && (slabs - 1) * climbPerSlab > MAX_CLIMB_SLICES) slabs /= 2;
  return slabs;
}

/** The slabs in which `cross + slab * step` lies within (0, limit). If there are none, both ends stay 0. */
function setSlabRange(
  table: Float32Array,
  at: number,
  cross: number,
  step: number,
  limit: number,
  slabs: number,
): void {
  const level = Math.abs(step) < 1e-9;
  if (level && !(cross > 0 && cross < limit)) return;
  const first = level ? 0 : Math.max(0, Math.ceil(((step > 0 ? 0 : limit) - cross) / step));
  const end = level ? slabs : Math.min(slabs, Math.floor(((step > 0 ? limit : 0) - cross) / step) + 1);
  if (first >= end) return;
  table[at + RAY.firstSlab] = first;
  table[at + RAY.endSlab] = end;
}
