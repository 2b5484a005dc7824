/** Linear filters of a crop, as matrix products, which the `cpu` engine does faster than an FFT here would be. */
import { SSIM_WINDOW } from '../evaluation/score';
import { DIRECTIONS } from '../geometry/missing-directions';
import { matrixProduct, temporary } from './temporaries';

/** In cycles a voxel. The data steps make no headway beyond this. */
const FINEST = 0.62;
/** A mean chord is shorter than the grid, which widens what each view tells. */
const VIEW_REACH = 1.25;
/** In cycles a crop. Coarser waves than this have no direction to speak of, and truncation hides them too. */
const COARSEST = 2;

/** What was measured of a crop. */
export interface Sampling {
  /** For each of `DIRECTIONS`, the share of the crop that no such ray passes. */
  missing: Float32Array;
  /** How far neighbouring views part over the grid's width. */
  gapVoxels: number;
  /** No frequency keeps less of its power than this. */
  floor: number;
}

const square = (size: number, of: (row: number, column: number) => number): Float32Array =>
  new Float32Array(size * size).map((_, at) => of(Math.floor(at / size), at % size));

/** The filters of crops of one size. Both are symmetric, so each is its own transpose. They give temporaries. */
export class PlaneFilters {
  private static readonly known = new Map<string, PlaneFilters>();
  private readonly hartley: Float32Array[];
  private readonly bands: Float32Array[];
  private readonly cycles: Float32Array;
  /** The direction of the rays that measure each frequency. */
  private readonly directions: Uint8Array;
  /** What the data steps would remove of each frequency if its rays were dense. */
  private readonly removable: Float32Array;

  private constructor(
    private readonly height: number,
    private readonly width: number,
  ) {
    const radius = (SSIM_WINDOW.length - 1) / 2;
    this.bands = [height, width].map((size) =>
      square(size, (row, column) => SSIM_WINDOW[radius + row - column] ?? 0),
    );
    this.hartley = [height, width].map((size) =>
      square(
        size,
        (row, column) => Math.sin((2 * Math.PI * row * column) / size + Math.PI / 4) * Math.sqrt(2 / size),
      ),
    );
    this.cycles = new Float32Array(height * width);
    this.directions = new Uint8Array(height * width);
    this.removable = this.cycles.map((_, at) => {
      const [y, x] = [Math.floor(at / width) / height, (at % width) / width].map((f) => f - Math.round(f));
      const cycles = (this.cycles[at] = Math.hypot(y, x));
      // A frequency and its negative must count alike.
      const turns = (y < 0 || (y === 0 && x < 0) ? Math.atan2(-y, -x) : Math.atan2(y, x)) / Math.PI;
      this.directions[at] = Math.floor(turns * DIRECTIONS) % DIRECTIONS;
      // The highest frequency has no sign, and so no direction.
      if (y === -0.5 || x === -0.5) return 0;
      return (
        (1 - Math.min(1, cycles / FINEST) ** 4) *
        (1 - Math.exp(-((Math.hypot(y * height, x * width) / COARSEST) ** 2)))
      );
    });
  }

  static of(height: number, width: number): PlaneFilters {
    const key = `${height} x ${width}`;
    if (!this.known.has(key)) this.known.set(key, new PlaneFilters(height, width));
    return this.known.get(key) as PlaneFilters;
  }

  /** By SSIM's window. */
  blur(plane: Float32Array): Float32Array {
    return this.alongBoth(plane, this.bands);
  }

  /**
   * Keeps the part of an error that the data steps leave: the missing wedge, what falls between sparse views, and the
   * finest detail. Trained on that part, a CNN may correct an artefact just where it sees one, and leave it to the
   * data steps to carry the correction along the streak.
   */
  surviving({ missing, gapVoxels, floor }: Sampling): (error: Float32Array) => Float32Array {
    const { height, width, cycles, directions, removable } = this;
    const denseCycles = VIEW_REACH / gapVoxels;
    const shares = temporary(cycles.length);
    for (let at = 0; at < shares.length; at++) {
      const removed = (1 - missing[directions[at]]) * Math.min(1, denseCycles / cycles[at]) * removable[at];
      shares[at] = Math.sqrt(1 - (1 - floor) * removed);
    }
    return (error) => {
      const [spectrum, filtered] = [this.alongBoth(error, this.hartley), temporary(shares.length)];
      // A product of two Hartley waves holds the frequencies (u, v) and (u, -v), which a wedge treats differently.
      for (let y = 0, at = 0; y < height; y++) {
        for (let x = 0; x < width; x++, at++) {
          const negated = x && width - x;
          const own = shares[at];
          const mirrored = shares[y * width + negated];
          const opposite = spectrum[(y && height - y) * width + negated];
          filtered[at] = ((mirrored + own) * spectrum[at] + (mirrored - own) * opposite) / 2;
        }
      }
      return this.alongBoth(filtered, this.hartley);
    };
  }

  private alongBoth(plane: Float32Array, [down, across]: Float32Array[]): Float32Array {
    return matrixProduct(down, matrixProduct(plane, across, this.width), this.width);
  }
}
