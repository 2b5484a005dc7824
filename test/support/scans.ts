import { reconstruct } from '../../src/reconstruct/reconstruct';
import { projectEllipsoids } from '../../src/simulation/phantom';

export const span = (first, last, count) =>
  Array.from({ length: count }, (_, k) => first + ((last - first) * k) / (count - 1));

/** 64 x 64 x 4 voxels of 3 mm, on a detector that sees a radius of about 105 mm. */
export function scanOf(beam, anglesDeg, detector = {}, rest = {}) {
  const scale = beam === 'parallel' ? 1 : 1.5;
  return {
    beam,
    anglesDeg,
    ...(beam !== 'parallel' && { sourceToAxisMm: 600, sourceToDetectorMm: 900 }),
    detector: {
      shape: 'flat',
      columns: 88,
      rows: beam === 'cone' ? 8 : 4,
      columnPitchMm: 2.4 * scale,
      rowPitchMm: 3,
      columnOffsetMm: 0,
      rowOffsetMm: 0,
      ...detector,
    },
    volume: { size: [64, 64, 4], voxelMm: [3, 3, 3] },
    waterPerMm: 0.02,
    ...rest,
  };
}

export const cylinder = (radiusMm, hu = 1000, x = 0, y = 0) => ({
  centreMm: [x, y, 0],
  radiiMm: [radiusMm, radiusMm, 1e5],
  hu,
});

/** No mirror or turn maps it onto itself. */
export const lopsided = [
  { centreMm: [0, 0, 0], radiiMm: [85, 65, 1e5], hu: 1000 },
  cylinder(12, 1000, 45, -20),
  cylinder(15, -800, -30, 25),
];

export const acquire = (objects, scan) => ({
  scan,
  values: projectEllipsoids(objects, scan),
  quantity: 'lineIntegral',
});

export const run = (objects, scan, method = 'analytic', options = {}) =>
  reconstruct(acquire(objects, scan), { method, engine: 'cpu', ...options });

/** Calls `visit(hu, x, y, z)`, in patient mm, for the voxels within `radiusMm` of a point. */
export function near({ size, voxelMm, offsetMm = [0, 0, 0], hu }, point, radiusMm, visit) {
  hu.forEach((value, at) => {
    const index = [at % size[0], Math.floor(at / size[0]) % size[1], Math.floor(at / (size[0] * size[1]))];
    const place = index.map((i, axis) => (i - (size[axis] - 1) / 2) * voxelMm[axis] + offsetMm[axis]);
    if (Math.hypot(...point.map((mm, axis) => mm - place[axis])) <= radiusMm) visit(value, ...place);
  });
}

export function valuesNear(volume, point, radiusMm) {
  const values = [];
  near(volume, point, radiusMm, (value) => values.push(value));
  return values;
}

export function meanNear(volume, point, radiusMm) {
  const values = valuesNear(volume, point, radiusMm);
  return values.reduce((sum, value) => sum + value) / values.length;
}

export const rms = (a, b) =>
  Math.sqrt(a.reduce((sum, value, i) => sum + (value - (b?.[i] ?? 0)) ** 2, 0) / a.length);
