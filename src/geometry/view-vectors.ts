/**
 * A view of a flat detector as four vectors, as in ASTRA's `cone_vec`, and as a projection matrix. Every orbit other
 * than the plain circle is described this way, in patient mm.
 */
import { type Panel, type Pose, poseOnCircle, type Rays, toRadians } from './geometry';
import { refuseScan } from './refusal';
import type { Beam } from './scan';
import {
  applied,
  cross,
  determinant,
  inner,
  inverse,
  plus,
  times,
  transposed,
  triple,
  unit,
  type Vector,
} from './space';

export interface ViewVectors {
  /** For a parallel beam, any other point on the ray through `centre`. */
  source: Vector;
  /** The middle of the detector. */
  centre: Vector;
  /** From one column to the next, and from one row to the next. */
  across: Vector;
  down: Vector;
}

/** Three rows of four. It takes (x, y, z, 1) to w (column, row, 1), with pixel centres at whole numbers from 0. */
export type ProjectionMatrix = number[][];

type Pixels = { columns: number; rows: number };

/** Of a matrix's determinant to the lengths of its rows. Below it, the rows hardly span a space. */
const FLATTEST = 1e-9;

/** The views of a scan with a flat detector, from its matrices if it has them, and else from its circle. */
export function viewVectorsOf(scan: Rays): ViewVectors[] {
  const { projectionMatrices, detector, anglesDeg = [] } = scan;
  return projectionMatrices
    ? projectionMatrices.map((matrix, view) => vectorsOfMatrix(matrix, view, scan))
    : anglesDeg.map((angleDeg) => vectorsOfPose(poseOnCircle(scan, angleDeg), scan.beam, detector));
}

export function vectorsOfPose(pose: Pose, beam: Beam, { columnPitchMm, rowPitchMm }: Panel): ViewVectors {
  const [sin, cos] = [Math.sin(toRadians(pose.angleDeg)), Math.cos(toRadians(pose.angleDeg))];
  const towards: Vector = [sin, -cos, 0];
  const source = plus([0, 0, pose.heightMm], towards, -pose.toAxisMm);
  const aside: Vector = [cos * pose.columnOffsetMm, sin * pose.columnOffsetMm, pose.rowOffsetMm];
  return {
    source: beam === 'parallel' ? plus(source, aside) : source,
    centre: plus(plus(source, aside), towards, pose.toDetectorMm),
    across: [cos * columnPitchMm, sin * columnPitchMm, 0],
    down: [0, 0, -rowPitchMm],
  };
}

/** Where a place on the detector lies. `column` and `row` need not be whole. */
export function pixelOf(
  { centre, across, down }: ViewVectors,
  { columns, rows }: Pixels,
  column: number,
  row: number,
): Vector {
  return plus(plus(centre, across, column - (columns - 1) / 2), down, row - (rows - 1) / 2);
}

export function matrixOf(view: ViewVectors, detector: Pixels, beam: Beam = 'cone'): ProjectionMatrix {
  const { source, centre, across, down } = view;
  const corner = pixelOf(view, detector, 0, 0);
  const [origin, depth] =
    beam === 'parallel' ? [corner, plus(centre, source, -1)] : [source, plus(corner, source, -1)];
  const rows = inverse(transposed([across, down, depth])).map((row) => [...row, -inner(row, origin)]);
  return beam === 'parallel' ? rows.with(2, [0, 0, 0, 1]) : rows;
}

/** A parallel beam's matrix has a w that is the same everywhere. */
export function beamOfMatrix([, , last]: ProjectionMatrix): Beam {
  return Math.hypot(...last.slice(0, 3)) <= FLATTEST * Math.abs(last[3]) ? 'parallel' : 'cone';
}

function vectorsOfMatrix(matrix: ProjectionMatrix, view: number, { beam, detector }: Rays): ViewVectors {
  const refuse = (cause: string): never => refuseScan(`projectionMatrices[${view}] ${cause}`);
  if (beamOfMatrix(matrix) !== beam) refuse(`is not that of a ${beam} beam`);
  // The isocentre lies in front of the source, which fixes the sign.
  const w = matrix[2][3];
  const rows = triple((row) => triple((axis) => matrix[row][axis] / w));
  const shift = triple((row) => matrix[row][3] / w);
  if (beam === 'parallel') rows[2] = unit(cross(rows[1], rows[0]));
  const lengths = rows.reduce((product, row) => product * Math.hypot(...row), 1);
  if (!(Math.abs(determinant(rows)) > FLATTEST * lengths))
    refuse('is singular, or puts the isocentre beside the source');

  const back = inverse(rows);
  const [across, down] = transposed(back);
  const middle: Vector = [(detector.columns - 1) / 2, (detector.rows - 1) / 2, 1];
  if (beam === 'parallel') {
    const centre = applied(back, plus(middle, shift, -1));
    return { source: plus(centre, rows[2], -1), centre, across, down };
  }
  // A matrix does not say how far away the detector is. The size of a pixel does.
  const scale = detector.columnPitchMm / Math.hypot(...across);
  const source = times(applied(back, shift), -1);
  return {
    source,
    centre: plus(source, applied(back, middle), scale),
    across: times(across, scale),
    down: times(down, scale),
  };
}
