/** What every file of plain images has in common. */
import type { PlaneVector } from '../../dicom/layout';
import { damaged, unsupported } from '../../dicom/refusals';
import type { EachView } from '../../reconstruct/types';
import { checkLimit, LIMITS } from '../../support/limits';
import type { SampleType } from './samples';

export type StackFormatName = 'npy' | 'tiff' | 'metaimage' | 'nrrd' | 'nifti' | 'xim' | 'his';

/** Frames, rows and columns. */
export type Shape = [number, number, number];

/** Where a file puts its pixels, in mm along the first two axes of ITK's space. */
export interface Placement {
  /** Of the first pixel. */
  originMm: PlaneVector;
  /** Unit vectors from one column to the next, and from one row to the next. */
  across: PlaneVector;
  down: PlaneVector;
}

export interface Stack {
  shape: Shape;
  type: SampleType;
  /** Between columns, then between rows. */
  pitchMm?: PlaneVector;
  /** It refuses a placement that is not in the detector's plane, which matters only to a caller that uses it. */
  placement?: () => Placement;
  /** The count at which a detector's own format clips. Other formats do not say what they hold. */
  saturation?: number;
  /** The stored values are this less the count. */
  invertedFrom?: number;
  /** The tube's output in each frame. */
  exposures?: number[];
  kvp?: number;
  eachFrame: EachView;
}

export function checkedShape(shape: Shape): Shape {
  const [frames, rows, columns] = shape;
  if (!shape.every((length) => Number.isInteger(length) && length > 0))
    damaged(`it gives its size as ${columns} x ${rows} x ${frames}`);
  checkLimit('views', frames, LIMITS.views);
  checkLimit('detector rows or columns', Math.max(rows, columns), LIMITS.axisLength);
  checkLimit('detector samples', frames * rows * columns, LIMITS.detectorSamples);
  return shape;
}

/** From the lengths of an image's axes, the fastest first. */
export function shapeOfAxes(lengths: number[]): Shape {
  const [columns, rows, frames = 1, ...more] = lengths;
  if (lengths.length < 2 || more.some((length) => length !== 1))
    unsupported(`it is ${lengths.join(' x ')}, not columns x rows x views`);
  return checkedShape([frames, rows, columns]);
}

/** From an image's origin and the step along each of its axes, in mm. */
export function placeOf(origin: number[], steps: number[][]): Pick<Stack, 'pitchMm' | 'placement'> {
  const [columnPitchMm, rowPitchMm] = steps.map((step) => Math.hypot(...step));
  if (![columnPitchMm, rowPitchMm].every((pitchMm) => pitchMm > 0 && pitchMm < Infinity)) return {};
  const placement = (): Placement => {
    const [across, down, onward = [0, 0]] = steps.map((step) => step.map((mm) => mm / Math.hypot(...step)));
    if ([across[2], down[2], onward[0], onward[1]].some((cosine) => Math.abs(cosine) > 1e-6))
      unsupported("the stack's direction turns its frames out of the plane of the first two axes");
    if (!(Math.abs(across[0] * down[1] - across[1] * down[0]) > 0.5 && origin.every(Number.isFinite)))
      damaged("the stack's origin or direction is not possible");
    return { originMm: [origin[0], origin[1]], across: [across[0], across[1]], down: [down[0], down[1]] };
  };
  return { pitchMm: [columnPitchMm, rowPitchMm], placement };
}

/** For a format whose stored values stand for `slope * value + intercept`. */
export function rescaled<Frames extends Stack>(stack: Frames, slope: number, intercept: number): Frames {
  const eachFrame: EachView = (take) => {
    const values = new Float32Array(stack.shape[1] * stack.shape[2]);
    return stack.eachFrame((frame, index) => {
      for (let i = 0; i < values.length; i++) values[i] = slope * frame[i] + intercept;
      take(values, index);
    });
  };
  return { ...stack, eachFrame };
}
