/**
 * An object wider than the detector. Each cut-off line is carried on as the water cylinder that meets it with the
 * same value and slope (Hsieh et al., Med Phys 31(9), 2004). Their correction of the total mass is left out.
 */
import { isHalfFan } from '../../geometry/coverage';
import { distancesMm, type Gantry, magnification, sinogramShape } from '../../geometry/geometry';
import { clamp } from '../../support/statistics';

export const SIDES = [0, 1] as const;
export type Side = (typeof SIDES)[number];

/** The extension stops short of this angle from the central ray, on an arc. */
const WIDEST_FAN_RAD = 1.15;

/** A line's value at the detector's edge, and its slope outwards per mm at the axis. */
interface Edge {
  valueMm: number;
  slope: number;
}

export class Truncation {
  private readonly pitchMm: number;
  private readonly fitted: number;
  /** The side of a half-fan detector that the opposite views make up for. */
  readonly coveredSide?: Side;

  constructor(
    private readonly gantry: Gantry,
    private readonly sinogram: Float32Array,
    /** Anything thinner counts as air. */
    private readonly airMm: number,
  ) {
    const { columns, columnPitchMm, columnOffsetMm } = gantry.detector;
    this.pitchMm = columnPitchMm / magnification(gantry);
    this.fitted = Math.min(columns, Math.max(4, Math.round(columns / 40)));
    if (isHalfFan(gantry)) this.coveredSide = columnOffsetMm > 0 ? 0 : 1;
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

  /** The columns before and after the sinogram that carry every line on until it ends, and the detector with them. */
  margins(): { gantry: Gantry; margins: { columns: number; values: Float32Array }[] } {
    const { gantry } = this;
    const [views, columns, rows] = sinogramShape(gantry);
    const added = this.addedColumns();
    const margins = SIDES.map((side) => {
      const count = added[side];
      const values = new Float32Array(views * count * rows);
      for (let view = 0; count && view < views; view++) {
        for (let row = 0; row < rows; row++) {
          const edge = this.edge(view, row, side);
          for (let k = 1; edge && k <= count; k++) {
            values[(view * count + (side ? k - 1 : count - k)) * rows + row] = valueMm(
              edge,
              k * this.pitchMm,
            );
          }
        }
      }
      return { columns: count, values };
    });
    const { detector } = gantry;
    const columnOffsetMm = detector.columnOffsetMm + ((added[1] - added[0]) / 2) * detector.columnPitchMm;
    const wide = { ...detector, columns: columns + added[0] + added[1], columnOffsetMm };
    return { gantry: { ...gantry, detector: wide }, margins };
  }

  private addedColumns(): number[] {
    const { anglesDeg, detector } = this.gantry;
    const offset = detector.columnOffsetMm / detector.columnPitchMm;
    const widest =
      detector.shape === 'arc'
        ? (WIDEST_FAN_RAD * distancesMm(this.gantry)[1]) / detector.columnPitchMm
        : Infinity;
    return SIDES.map((side) => {
      const reach = detector.columns / 2 + (side ? offset : -offset);
      const overhang = Math.max(...anglesDeg.map((_, view) => this.overhangMm(view, side))) / this.pitchMm;
      const wanted = side === this.coveredSide ? 2 * Math.abs(offset) : Math.min(overhang, detector.columns);
      return Math.ceil(clamp(widest - reach, 0, wanted));
    });
  }

  /** A straight line through the outermost columns; nothing when they see air. */
  private edge(view: number, row: number, side: Side): Edge | undefined {
    const { columns, rows } = this.gantry.detector;
    const at = (inwards: number): number =>
      this.sinogram[(view * columns + (side ? columns - 1 - inwards : inwards)) * rows + row];
    if (side === this.coveredSide || at(0) <= this.airMm) return undefined;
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
