/** Gathers the views of a scan into a sinogram as they come: each is set upright and binned, and then forgotten. */
import type { Image } from '../../engines/cpu/addon';
import { warpImage } from '../../engines/cpu/images';
import { sinogramShape, sizeOf } from '../../geometry/geometry';
import type { Orbit } from '../../geometry/orbit';
import type { Grid } from '../../geometry/scan';
import { Rebinning } from './rebin';

/** A binned sample counts as measured if at least this share of it was. */
const MOSTLY = 0.5;
const SAMPLED_VIEWS = 32;

export class SinogramBuilder {
  readonly rebinning: Rebinning;
  /** `[view, column, row]`. */
  readonly sinogram: Float32Array;
  /** Like the sinogram, 0 where it was filled in. It is made when the first such sample comes. */
  mask?: Float32Array;
  /** The sum of the line integrals that were filled in. */
  filledIn = 0;
  private readonly upright: Required<Image>;
  private readonly marks: Float32Array;
  private readonly binnedMarks: Float32Array;

  constructor(
    private readonly stored: Pick<Image, 'columns' | 'rows'>,
    private readonly orbit: Orbit,
    grid: Grid,
    private readonly scale: number,
    private readonly keepsMask: boolean,
  ) {
    const { columns, rows } = orbit.gantry.detector;
    this.rebinning = new Rebinning(orbit.gantry, grid);
    const shape = sinogramShape(this.rebinning.gantry);
    this.sinogram = new Float32Array(sizeOf(shape));
    this.upright = {
      columns,
      rows,
      values: new Float32Array(columns * rows),
      unmeasured: new Uint8Array(columns * rows),
    };
    this.marks = new Float32Array(columns * rows);
    this.binnedMarks = new Float32Array(shape[1] * shape[2]);
  }

  add(view: Float32Array, index: number, unmeasured?: Uint8Array): void {
    const { upright, binnedMarks } = this;
    // Without a mask to keep, a few views are enough to tell how much was filled in.
    const stride = this.keepsMask ? 1 : Math.ceil(this.orbit.gantry.poses.length / SAMPLED_VIEWS);
    if (index % stride) unmeasured = undefined;
    const homography = this.orbit.homographies?.[index];
    if (homography) {
      const lacking = warpImage(homography, { ...this.stored, values: view, unmeasured }, upright);
      [view, unmeasured] = [upright.values, lacking ? upright.unmeasured : undefined];
    }
    const start = index * binnedMarks.length;
    const binned = this.sinogram.subarray(start, start + binnedMarks.length);
    this.rebinning.apply(view, binned, this.scale);
    if (!unmeasured || index % stride) return;
    this.marks.set(unmeasured);
    this.rebinning.apply(this.marks, binnedMarks);
    for (let at = 0; at < binned.length; at++) {
      if (1 - binnedMarks[at] >= MOSTLY) continue;
      this.filledIn += stride * binned[at];
      if (this.keepsMask) (this.mask ??= new Float32Array(this.sinogram.length).fill(1))[start + at] = 0;
    }
  }
}
