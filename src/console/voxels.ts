import { callFloats } from './api.js';
import { indexAt, type Layout, placeMm, type Plane, type Point, point } from './planes.js';

/** One volume in memory. It is fetched slice by slice, so the first image does not wait for the rest. */
export class Voxels {
  private readonly slices = new Map<number, Float32Array>();

  constructor(
    readonly layout: Layout,
    private readonly pathOf: (sliceNumber: number) => string,
  ) {}

  get loadedShare(): number {
    return this.slices.size / this.layout.size[2];
  }

  /** Fetches the missing slice that is nearest to a height. Call it only while there is one. */
  async loadNear(zMm: number): Promise<void> {
    const [columns, rows, count] = this.layout.size;
    const wanted = indexAt(this.layout, 2, zMm);
    const missing = Array.from({ length: count }, (_, z) => z).filter((z) => !this.slices.has(z));
    const z = missing.reduce((a, b) => (Math.abs(b - wanted) < Math.abs(a - wanted) ? b : a));
    this.slices.set(z, await callFloats(this.pathOf(z + 1), columns * rows));
  }

  /** NaN outside the volume, and where it has not come yet. */
  valueAt(at: Point): number {
    const [x, y, z] = point((axis) => indexAt(this.layout, axis, at[axis]));
    const [columns, rows] = this.layout.size;
    const isInside = x >= 0 && x < columns && y >= 0 && y < rows;
    return (isInside ? this.slices.get(z)?.[y * columns + x] : undefined) ?? NaN;
  }

  /** `[down, across]`, both ascending, with NaN as in `valueAt`. */
  cut({ across, down, normal }: Plane, through: Point): Float32Array {
    const { size } = this.layout;
    const index = indexAt(this.layout, normal, through[normal]);
    if (normal === 2 && this.slices.has(index)) return this.slices.get(index)!;
    const values = new Float32Array(size[across] * size[down]).fill(NaN);
    if (normal === 2 || index < 0 || index >= size[normal]) return values;
    const [first, step] = normal === 1 ? [index * size[0], 1] : [index, size[0]];
    const width = size[across];
    for (const [z, slice] of this.slices)
      for (let k = 0; k < width; k++) values[z * width + k] = slice[first + k * step];
    return values;
  }

  /** Of the voxels of one plane whose centres lie in a circle. */
  statistics(
    plane: Plane,
    centre: Point,
    radiusMm: number,
  ): { mean: number; deviation: number; count: number } {
    const { layout } = this;
    const width = layout.size[plane.across];
    const awayMm = (axis: number, index: number): number => placeMm(layout, axis, index) - centre[axis];
    const inside = this.cut(plane, centre).filter(
      (_, k) =>
        awayMm(plane.across, k % width) ** 2 + awayMm(plane.down, Math.floor(k / width)) ** 2 <=
        radiusMm ** 2,
    );
    const count = inside.length;
    const mean = inside.reduce((sum, value) => sum + value, 0) / count;
    const squares = inside.reduce((sum, value) => sum + (value - mean) ** 2, 0);
    return { mean, deviation: Math.sqrt(squares / Math.max(1, count - 1)), count };
  }
}
