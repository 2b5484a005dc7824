/**
 * An object wider than the detector. Each cut-off line is carried on as the water cylinder that meets it with the
 * same value and slope (Hsieh et al., Med Phys 31(9), 2004). Their correction of the total mass is left out.
 */
import { coverageOf, isWithin } from '../../geometry/coverage';
import { type Field, fieldOf, isLopsided } from '../../geometry/field';
import {
  edgeRays,
  type Gantry,
  magnification,
  meanPose,
  sinogramShape,
  toDegrees,
  withPanel,
} from '../../geometry/geometry';
import { clamp } from '../../support/statistics';

export const SIDES = [0, 1] as const;
export type Side = (typeof SIDES)[number];

/** The extension stops short of this angle from the central ray, on an arc. */
const WIDEST_FAN_RAD = 1.15;
const ROUNDING_COLUMNS = 1e-6;

/** A line's value at the detector's edge, and its slope outwards per mm at the axis. */
interface Edge {
  valueMm: number;
  slope: number;
}

/** A detector with columns added on both sides, which carry every line on until it ends. */
export interface Extension {
  gantry: Gantry;
  /** Writes one whole view of it, `[column, row]`. */
  fill(view: number, out: Float32Array): void;
}

export class Truncation {
  readonly field: Field;
  private readonly pitchMm: number;
  private readonly fitted: number;
  private readonly shortSide: Side;
  /** For each view, whether opposite views measure what lies past its short side. */
  private readonly covered: boolean[] = [];

  constructor(
    private readonly gantry: Gantry,
    private readonly sinogram: Float32Array,
    /** Anything thinner counts as air. */
    private readonly airMm: number,
  ) {
    const { poses, detector } = gantry;
    this.pitchMm = detector.columnPitchMm / magnification(gantry);
    this.fitted = Math.min(detector.columns, Math.max(4, Math.round(detector.columns / 40)));
    this.shortSide = fieldOf(gantry).longSign > 0 ? 0 : 1;
    this.field = fieldOf(
      gantry,
      poses.some((_, view) => this.overhangMm(view, this.shortSide) > 0),
    );
    if (!isLopsided(this.field)) return;
    const [{ spans }, fanDeg] = [coverageOf(gantry), toDegrees(edgeRays(gantry)[this.shortSide].fanRad)];
    this.covered = poses.map(({ angleDeg }) => isWithin(spans, angleDeg + 180 + 2 * fanDeg));
  }

  /** How far the object seems to reach past one side of a view, in mm at the axis. */
  overhangMm(view: number, side: Side): number {
    let longestMm = 0;
    for (let row = 0; row < this.gantry.detector.rows; row++) {
      const edge = this.edge(view, row, side);
      if (edge) longestMm = Math.max(longestMm, lengthMm(edge));
    }
    return longestMm;
  }

  extension(): Extension {
    const { gantry, sinogram, pitchMm } = this;
    const [, columns, rows] = sinogramShape(gantry);
    const added = this.addedColumns();
    const fill = (view: number, out: Float32Array): void => {
      out.fill(0).set(sinogram.subarray(view * columns * rows, (view + 1) * columns * rows), added[0] * rows);
      for (const side of SIDES) {
        for (let row = 0; added[side] && row < rows; row++) {
          const edge = this.edge(view, row, side);
          for (let k = 1, value = 1; edge && value && k <= added[side]; k++)
            value = out[(side ? added[0] + columns - 1 + k : added[0] - k) * rows + row] = valueMm(
              edge,
              k * pitchMm,
            );
        }
      }
    };
    const shiftMm = ((added[1] - added[0]) / 2) * gantry.detector.columnPitchMm;
    return { gantry: withPanel(gantry, { columns: columns + added[0] + added[1] }, shiftMm), fill };
  }

  private addedColumns(): number[] {
    const { poses, detector } = this.gantry;
    const { columnOffsetMm, toDetectorMm } = meanPose(this.gantry);
    const offset = columnOffsetMm / detector.columnPitchMm;
    const widest =
      detector.shape === 'arc' ? (WIDEST_FAN_RAD * toDetectorMm) / detector.columnPitchMm : Infinity;
    // The filter spreads each view over the whole field, also where this view's detector stopped short of it.
    const sag =
      Math.max(...poses.map((pose) => Math.abs(pose.columnOffsetMm - columnOffsetMm))) /
      detector.columnPitchMm;
    return SIDES.map((side) => {
      const reach = detector.columns / 2 + (side ? offset : -offset);
      const overhang = Math.max(...poses.map((_, view) => this.overhangMm(view, side))) / this.pitchMm;
      const toField = sag + (side === this.shortSide && isLopsided(this.field) ? 2 * Math.abs(offset) : 0);
      const wanted = Math.max(toField, Math.min(overhang, detector.columns));
      return wanted < ROUNDING_COLUMNS ? 0 : Math.ceil(clamp(widest - reach, 0, wanted));
    });
  }

  /** A straight line through the outermost columns; nothing when they see air. */
  private edge(view: number, row: number, side: Side): Edge | undefined {
    const { columns, rows } = this.gantry.detector;
    const at = (inwards: number): number =>
      this.sinogram[(view * columns + (side ? columns - 1 - inwards : inwards)) * rows + row];
    if ((side === this.shortSide && this.covered[view]) || at(0) <= this.airMm) return undefined;
    const middle = (this.fitted - 1) / 2;
    let [moment, spread] = [0, 1e-9];
    for (let k = 0; k < this.fitted; k++) {
      moment += (middle - k) * at(k);
      spread += (middle - k) ** 2;
    }
    return { valueMm: at(0), slope: Math.min(0, moment / spread / this.pitchMm) };
  }
}

/** The square of a cylinder's chord is a parabola in the distance, with a second derivative of -8. */
function valueMm({ valueMm: chordMm, slope }: Edge, outMm: number): number {
  return Math.sqrt(Math.max(0, chordMm ** 2 + 2 * chordMm * slope * outMm - 4 * outMm ** 2));
}

function lengthMm({ valueMm: chordMm, slope }: Edge): number {
  return (chordMm * (slope + Math.hypot(slope, 2))) / 4;
}
