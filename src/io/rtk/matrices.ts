/** From RTK's views and an image's pixels to the matrices of the scan description. */
import { arrangedPair, type PlaneVector } from '../../dicom/layout';
import { unsupported } from '../../dicom/refusals';
import type { Detector } from '../../geometry/scan';
import { applied, cross, inverse, type Matrix, transposed, triple, type Vector } from '../../geometry/space';
import type { ProjectionMatrix } from '../../geometry/view-vectors';
import { ShortarcError } from '../../support/errors';
import type { InputReading, ProjectionInput } from '../projection-input';
import { jawOver, matrixOfView, type RtkView } from './view';

/** The most by which a stated pitch may differ from a file's, as a share of it. */
const PITCH_TOLERANCE = 1e-3;

type Pitches = Pick<Detector, 'columnPitchMm' | 'rowPitchMm'>;

export function rtkMatrices(
  views: RtkView[],
  input: ProjectionInput,
  pitches: Pitches,
  reading: InputReading,
): ProjectionMatrix[] {
  const toDetector = pixelsOnDetector(input, pitches, reading);
  checkJaws(views, toDetector, arrangedPair([input.shape[1], input.shape[2]], input.layout));
  const stated = reading.given.patientPosition ?? input.source?.PatientPosition;
  if (!stated) reading.assume('patientPosition was not given; head first and supine was assumed.');
  const [toPixels, axes] = [inverse(toDetector), patientAxes(String(stated || 'HFS'))];
  return views.map((view) => {
    const inPatient = matrixOfView(view).map((line) => [
      ...applied(
        axes,
        triple((k) => line[k]),
      ),
      line[3],
    ]);
    return toPixels.map((weights) =>
      [0, 1, 2, 3].map((k) => weights.reduce((sum, weight, row) => sum + weight * inPatient[row][k], 0)),
    );
  });
}

/** It takes (column, row, 1) of the arranged image to (u, v, 1). RTK knows only the image as it is stored. */
function pixelsOnDetector(input: ProjectionInput, pitches: Pitches, reading: InputReading): Matrix {
  const { shape, layout } = input;
  const placement = input.placement?.();
  for (const key of ['columnPitchMm', 'rowPitchMm'] as const) {
    const own = input.scan.detector?.[key];
    if (placement && own && Math.abs(pitches[key] / own - 1) > PITCH_TOLERANCE) {
      const values = `detector.${key} is ${pitches[key]}, but the stack's spacing is ${own}`;
      throw new ShortarcError('invalid-scan', `${values}, and with RTK's geometry that places the pixels`);
    }
  }
  if (!placement)
    reading.assume("The images state no origin, so their middle was taken as the origin of RTK's detector.");

  const { across = [1, 0], down = [0, 1] } = placement ?? {};
  const [alongColumns, alongRows] = layout.transposed ? [down, across] : [across, down];
  const step = ([u, v]: PlaneVector, mm: number, reversed: boolean): Vector =>
    reversed ? [-mm * u, -mm * v, 0] : [mm * u, mm * v, 0];
  const columnStep = step(alongColumns, pitches.columnPitchMm, layout.reverseColumns);
  const rowStep = step(alongRows, pitches.rowPitchMm, layout.reverseRows);
  const [columns, rows] = arrangedPair([shape[1], shape[2]], layout);
  // Only DICOM is rearranged, and it has no placement.
  const [u, v] =
    placement?.originMm ?? [0, 1].map((k) => -((columns - 1) * columnStep[k] + (rows - 1) * rowStep[k]) / 2);
  return transposed([columnStep, rowStep, [u, v, 1]]);
}

function checkJaws(views: RtkView[], toDetector: Matrix, [columns, rows]: PlaneVector): void {
  const corners = [0, columns - 1].flatMap((column) =>
    [0, rows - 1].map((row) => applied(toDetector, [column, row, 1])),
  );
  views.forEach((view, k) => {
    const jaw = corners.map(([u, v]) => jawOver(view, u, v)).find(Boolean);
    if (jaw) unsupported(`${jaw} shades the detector in view ${k}: cut the stack to the open field`);
  });
}

/** The patient's left, back and head, in the room. */
function patientAxes(patientPosition: string): Matrix {
  const [, end, side] =
    /^(HF|FF)(S|P|DL|DR)$/.exec(patientPosition.trim()) ?? unsupported('the patient must lie along the axis');
  const head: Vector = [0, end === 'HF' ? 1 : -1, 0];
  const vertical: Vector = [0, 0, side === 'S' || side === 'DL' ? -1 : 1];
  return side.startsWith('D')
    ? [vertical, cross(head, vertical), head]
    : [cross(vertical, head), vertical, head];
}
