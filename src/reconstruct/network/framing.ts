/**
 * What Res_z sees of a scan. The eight symmetries of the square bring the middle of any arc into one 45 degree
 * sector without resampling, so a model need not learn every direction. The context tells it the rest.
 */
import { CONTEXT_STRIDE, type Framing } from '../../engines/cnn';
import { coverageOf, viewGapVoxels } from '../../geometry/coverage';
import { toRadians } from '../../geometry/geometry';
import { placeMm } from '../../geometry/grid';
import { DIRECTIONS, missingDirections } from '../../geometry/missing-directions';
import { clamp } from '../../support/statistics';
import { CONTEXT_CHANNELS } from './design';
import { axisPitchMm, type Level } from './levels';

/** Where a block stands in a run. */
export interface Stage {
  /** The blocks before it, on this grid and in all. */
  onLevel: number;
  inAll: number;
  isFinest: boolean;
  /** The share of its result that no data step will touch: 0 for all but the last. */
  kept: number;
  /** In units of water, as `imageNoise` gives it. */
  noise: number;
}

/** In units of water. Less noise than this makes no difference. */
const NEGLIGIBLE_NOISE = 0.004;
/** The context is zero at these. */
const USUAL = { missingShare: 0.25, gapVoxels: 3, voxelMm: 2 };
/** Smaller and larger voxels than were trained on count as these. */
const VOXELS_MM = [0.5, 8] as const;

/** A level's slices as the CNN has them. */
export class Frame {
  readonly height: number;
  readonly width: number;
  readonly gapVoxels: number;
  private readonly places: Int32Array;
  private readonly context: Float32Array;
  private readonly missing: ReturnType<typeof missingDirections>;
  private readonly swap: boolean;
  private readonly flips: [x: boolean, y: boolean];

  /** Half a turn leaves the missing directions as they are, but varies the CNN's own errors. */
  constructor(
    private readonly level: Level,
    multiple: number,
    halfTurned: boolean,
  ) {
    const { geometry } = level;
    const { grid } = geometry;
    const [nx, ny] = grid.size;
    const middleRad = toRadians(coverageOf(geometry).middleDeg);
    const [beamX, beamY] = [Math.sin(middleRad), -Math.cos(middleRad)];
    const swap = (this.swap = Math.abs(beamX) > Math.abs(beamY));
    const [flipX, flipY] = (this.flips = [beamX < 0 !== halfTurned, beamY < 0 !== halfTurned]);
    [this.width, this.height] = (swap ? [ny, nx] : [nx, ny]).map((n) => Math.ceil(n / multiple) * multiple);
    this.places = new Int32Array(nx * ny).map((_, pixel) => {
      const [x, y] = [pixel % nx, Math.floor(pixel / nx)];
      const [a, b] = [flipX ? nx - 1 - x : x, flipY ? ny - 1 - y : y];
      return swap ? a * this.width + b : b * this.width + a;
    });
    this.missing = missingDirections(geometry);
    this.gapVoxels = viewGapVoxels(geometry, grid);

    const [voxelMm] = grid.voxelMm;
    const ofScan = [
      Math.log(clamp(this.gapVoxels / USUAL.gapVoxels, 1 / 8, 8)),
      Math.log(clamp(voxelMm, ...VOXELS_MM) / USUAL.voxelMm),
      2 * Math.log(clamp(axisPitchMm(geometry) / voxelMm, 0.4, 2)),
    ];
    const waves = [Math.cos, Math.sin].map((wave) =>
      Float32Array.from({ length: DIRECTIONS }, (_, k) => wave((2 * Math.PI * (k + 0.5)) / DIRECTIONS)),
    );
    this.context = new Float32Array((this.height * this.width * CONTEXT_CHANNELS) / CONTEXT_STRIDE ** 2);
    for (let row = (CONTEXT_STRIDE - 1) / 2, at = 0; row < this.height; row += CONTEXT_STRIDE) {
      for (let column = (CONTEXT_STRIDE - 1) / 2; column < this.width; column += CONTEXT_STRIDE) {
        const missing = this.missingAt(row, column);
        let [share, cos, sin] = [0, 0, 0];
        for (let k = 0; k < DIRECTIONS; k++) {
          share += missing[k] / DIRECTIONS;
          cos += (missing[k] * waves[0][k]) / DIRECTIONS;
          sin += (missing[k] * waves[1][k]) / DIRECTIONS;
        }
        this.context.set([4 * (share - USUAL.missingShare), 4 * cos, 4 * sin, ...ofScan], at);
        at += CONTEXT_CHANNELS;
      }
    }
  }

  /** 1 for each direction in which no ray passes this place. Direction d runs along (sin d, -cos d) of the frame. */
  missingAt(row: number, column: number): Uint8Array {
    const { swap, flips } = this;
    const { grid } = this.level.geometry;
    const [xMm, yMm] = (swap ? [row, column] : [column, row]).map((index, axis) =>
      placeMm(grid, axis, flips[axis] ? grid.size[axis] - 1 - index : index),
    );
    const missing = this.missing(xMm, yMm);
    if (flips[0] !== flips[1]) missing.reverse();
    // Swapping the axes takes d to 90 degrees less d.
    if (swap) for (const half of [0, DIRECTIONS / 2]) missing.subarray(half, half + DIRECTIONS / 2).reverse();
    return missing;
  }

  framing({ onLevel, inAll, isFinest, kept, noise }: Stage): Framing {
    const { height, width, places } = this;
    const ofStage = [
      Math.log(1 + noise / NEGLIGIBLE_NOISE) / 2 - 0.5,
      2 / (1 + onLevel) - 1,
      2 / (1 + inAll),
      Number(isFinest) - 0.5,
      2 * kept,
    ];
    const context = this.context.slice();
    for (let end = CONTEXT_CHANNELS; end <= context.length; end += CONTEXT_CHANNELS)
      context.set(ofStage, end - ofStage.length);
    return { height, width, places, context };
  }
}
