/** The X-Ray Collimator and Display Shutter modules (PS3.3 C.8.7.3 and C.7.6.11). Both count pixels from 1. */
import { checkLimit } from '../../support/limits';
import { type Keyword, named } from '../encoding/dictionary';
import type { PlaneVector } from '../layout';
import { damaged, quoted, unsupported } from '../refusals';
import type { Opening } from './exposed-field';
import type { View } from './format';

type Device = 'Collimator' | 'Shutter';

const MOST_VERTICES = 1024;

export function collimatorOpenings(views: View[]): Opening[] {
  return views.flatMap((view) =>
    (['Collimator', 'Shutter'] as const).flatMap((device) =>
      view.attributes.codes(`${device}Shape`).map((shape) => openingOf(view, device, shape)),
    ),
  );
}

function openingOf(view: View, device: Device, shape: string): Opening {
  const { attributes } = view;
  const lacking = (keyword: Keyword): never =>
    damaged(`${named(`${device}Shape`)} is ${shape}, but ${named(keyword)} is missing or incomplete`);
  if (shape === 'RECTANGULAR') return rectangle(view, device);
  if (shape === 'CIRCULAR') {
    const [row, column] =
      attributes.pair(`CenterOfCircular${device}`) ?? lacking(`CenterOfCircular${device}`);
    const radius = attributes.number(`RadiusOfCircular${device}`) ?? lacking(`RadiusOfCircular${device}`);
    // The radius counts pixels along a row, and pixels need not be square.
    const [rowMm, columnMm] = attributes.pair('ImagerPixelSpacing') ??
      attributes.pair('ImagePlanePixelSpacing') ?? [1, 1];
    return { centre: [row - 1, column - 1], radii: [radius * (columnMm / rowMm || 1), radius] };
  }
  if (shape !== 'POLYGONAL') unsupported(`${named(`${device}Shape`)} is ${quoted(shape)}`);
  const vertices = attributes.numbers(`VerticesOfThePolygonal${device}`) ?? [];
  if (vertices.length < 6 || vertices.length % 2) lacking(`VerticesOfThePolygonal${device}`);
  checkLimit('vertices of a collimator or shutter', vertices.length / 2, MOST_VERTICES);
  const corners = Array.from({ length: vertices.length / 2 }, (_, k): PlaneVector => [
    vertices[2 * k] - 1,
    vertices[2 * k + 1] - 1,
  ]);
  return { corners };
}

/** A collimator's edge is the first pixel that is obscured (C.8.7.3.1.1), and a shutter's the last that is shown. */
function rectangle({ attributes, pixels }: View, device: Device): Opening {
  const shown = device === 'Shutter' ? 1 : 0;
  const [top, left] = (['UpperHorizontal', 'LeftVertical'] as const).map(
    (side) => (attributes.number(`${device}${side}Edge`) ?? -1) - 1 - shown,
  );
  const [bottom, right] = (['LowerHorizontal', 'RightVertical'] as const).map(
    (side, axis) =>
      (attributes.number(`${device}${side}Edge`) ?? [pixels.rows, pixels.columns][axis] + 1) - 1 + shown,
  );
  if (bottom <= top || right <= left)
    damaged(`the edges that go with ${named(`${device}Shape`)} leave no pixel open`);
  return {
    corners: [
      [top, left],
      [top, right],
      [bottom, right],
      [bottom, left],
    ],
  };
}
