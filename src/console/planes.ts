/** The three planes, and where a grid's voxels lie. Axes 0, 1 and 2 run to the patient's left, back and head. */
export type Point = [number, number, number];

export interface Layout {
  size: Point;
  voxelMm: Point;
  /** Its centre. */
  offsetMm: Point;
}

export interface Plane {
  name: string;
  /** The axes that run to the right on the screen, down or up it, and through it. */
  across: number;
  down: number;
  normal: number;
  /** -1 when its axis runs up the screen. */
  downSign: 1 | -1;
  sides: Record<'top' | 'bottom' | 'left' | 'right', string>;
}

/** Seen from the feet, from the front and from the patient's left. */
export const PLANES: Plane[] = [
  {
    name: 'Axial',
    across: 0,
    down: 1,
    normal: 2,
    downSign: 1,
    sides: { top: 'A', bottom: 'P', left: 'R', right: 'L' },
  },
  {
    name: 'Coronal',
    across: 0,
    down: 2,
    normal: 1,
    downSign: -1,
    sides: { top: 'H', bottom: 'F', left: 'R', right: 'L' },
  },
  {
    name: 'Sagittal',
    across: 1,
    down: 2,
    normal: 0,
    downSign: -1,
    sides: { top: 'H', bottom: 'F', left: 'A', right: 'P' },
  },
];

export function point(along: (axis: number) => number): Point {
  return [along(0), along(1), along(2)];
}

export function placeMm({ size, voxelMm, offsetMm }: Layout, axis: number, index: number): number {
  return (index - (size[axis] - 1) / 2) * voxelMm[axis] + offsetMm[axis];
}

/** Of the nearest voxel, which may lie outside the grid. */
export function indexAt({ size, voxelMm, offsetMm }: Layout, axis: number, mm: number): number {
  return Math.round((mm - offsetMm[axis]) / voxelMm[axis] + (size[axis] - 1) / 2);
}

/** The centre of the grid's nearest voxel. */
export function snapped(layout: Layout, at: Point): Point {
  return point((axis) =>
    placeMm(layout, axis, Math.max(0, Math.min(layout.size[axis] - 1, indexAt(layout, axis, at[axis])))),
  );
}

export function distanceMm(from: Point, to: Point): number {
  return Math.hypot(...point((axis) => to[axis] - from[axis]));
}
