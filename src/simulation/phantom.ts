/** Objects made of ellipsoids, whose line integrals are known exactly. This shares no code with the projectors. */
import type { Rays } from '../geometry/geometry';
import type { Grid } from '../geometry/scan';
import { inner, plus, type Vector } from '../geometry/space';
import { pixelOf, viewVectorsOf } from '../geometry/view-vectors';
import type { Random } from '../support/random';

export interface Ellipsoid {
  centreMm: Vector;
  radiiMm: Vector;
  /** About z, from +x towards +y. */
  turnDeg?: number;
  /** Added to whatever lies beneath, starting from air: a water body is 1000. */
  hu: number;
}

export const WATER_PER_MM = 0.02;

const ellipsoid = (centreMm: Vector, radiiMm: Vector, hu: number, turnDeg = 0): Ellipsoid => ({
  centreMm,
  radiiMm,
  hu,
  turnDeg,
});

/** A chest, 300 mm wide and longer than any detector. Its heart is on the left, and a nodule in the right lung. */
export const bodyPhantom: readonly Ellipsoid[] = [
  ellipsoid([0, 0, 0], [150, 105, 900], 900),
  ellipsoid([0, 0, 0], [139, 95, 880], 140),
  ellipsoid([-70, 2, 10], [42, 62, 130], -850, -10),
  ellipsoid([78, 12, 10], [34, 54, 125], -850, 14),
  ellipsoid([12, -36, -5], [33, 30, 55], 130, 30),
  ellipsoid([17, 28, 0], [11, 11, 500], 180),
  ellipsoid([-3, 60, 0], [18, 16, 600], 650),
  ellipsoid([-3, 60, 0], [14, 12, 590], -420),
  ellipsoid([-3, 85, 0], [5, 8, 400], 550),
  ellipsoid([0, -84, 0], [15, 5, 100], 500),
  ellipsoid([-76, -14, 0], [7, 7, 7], 830),
  ...[-50, -15, 20, 55, 125, 160, 195, 230].map((deg) => {
    const [cos, sin] = [Math.cos((deg * Math.PI) / 180), Math.sin((deg * Math.PI) / 180)];
    return ellipsoid([129 * cos, 86 * sin, 0], [4, 9, 60], 650, deg);
  }),
];

/** A test object of the kind that physicists scan: a body of plastic or water with inserts, beads and holes. */
export function randomPhantom(random: Random, radiusMm: number, lengthMm: number): Ellipsoid[] {
  const width = radiusMm * random.uniform(0.5, 0.95);
  const height = width * (random.chance(0.5) ? 1 : random.uniform(0.6, 1));
  const body = random.chance(0.5) ? 1000 : random.uniform(600, 1800);
  const parts = [ellipsoid([0, 0, 0], [width, height, 100 * lengthMm], body, random.uniform(0, 180))];
  for (let tries = random.logUniform(4, 60); tries > 0; tries--) {
    const size = height * random.logUniform(0.02, 0.4);
    const [distance, direction] = [
      (height - size) * Math.sqrt(random.uniform()),
      random.uniform(0, 2 * Math.PI),
    ];
    const [x, y] = [distance * Math.cos(direction), distance * Math.sin(direction)];
    const touches = ({ centreMm, radiiMm }: Ellipsoid): boolean =>
      Math.hypot(centreMm[0] - x, centreMm[1] - y) < radiiMm[0] + size;
    if (parts.slice(1).some(touches)) continue;
    const radii: Vector = [
      size,
      size * (random.chance(0.5) ? 1 : random.uniform(0.2, 1)),
      size * random.logUniform(1, 30),
    ];
    const hu = random.pick([-body, random.uniform(-200, 200), random.uniform(-body, 1500)]);
    parts.push(ellipsoid([x, y, random.uniform(-0.5, 0.5) * lengthMm], radii, hu, random.uniform(0, 180)));
  }
  return parts;
}

/** Maps a vector into the frame in which the ellipsoid is the unit ball. */
function toBall({ radiiMm, turnDeg = 0 }: Ellipsoid): (x: number, y: number, z: number) => Vector {
  const [cos, sin] = [Math.cos((turnDeg * Math.PI) / 180), Math.sin((turnDeg * Math.PI) / 180)];
  return (x, y, z) => [(x * cos + y * sin) / radiiMm[0], (y * cos - x * sin) / radiiMm[1], z / radiiMm[2]];
}

/** Exact line integrals, `[views, rows, columns]`, with water at the scan's `waterPerMm`. */
export function projectEllipsoids(
  ellipsoids: readonly Ellipsoid[],
  scan: Rays & { waterPerMm?: number },
): Float32Array {
  const { anglesDeg = [], detector, waterPerMm = WATER_PER_MM } = scan;
  if (scan.projectionMatrices) return projectAlong(ellipsoids, scan, waterPerMm);
  const { rows, columns } = detector;
  const lines = new Float32Array(anglesDeg.length * rows * columns);
  const frames = ellipsoids.map(toBall);
  anglesDeg.forEach((angleDeg, view) => {
    for (let column = 0; column < columns; column++) {
      const { start, towards } = rayFromAbove(scan, angleDeg, column);
      ellipsoids.forEach(({ centreMm, radiiMm, hu }, k) => {
        const [px, py] = frames[k](start[0] - centreMm[0], start[1] - centreMm[1], 0);
        const [dx, dy] = frames[k](towards[0], towards[1], 0);
        if ((px * dy - py * dx) ** 2 >= dx * dx + dy * dy) return;
        for (let row = 0; row < rows; row++) {
          const zMm = (detector.rowOffsetMm ?? 0) - (row - (rows - 1) / 2) * detector.rowPitchMm;
          const riseMm = scan.beam === 'cone' ? zMm : 0;
          const [pz, dz] = [(zMm - riseMm - centreMm[2]) / radiiMm[2], riseMm / radiiMm[2]];
          const [a, b] = [dx * dx + dy * dy + dz * dz, px * dx + py * dy + pz * dz];
          const discriminant = b * b - a * (px * px + py * py + pz * pz - 1);
          if (discriminant <= 0) continue;
          const chordMm =
            (2 * Math.sqrt(discriminant * (towards[0] ** 2 + towards[1] ** 2 + riseMm ** 2))) / a;
          lines[(view * rows + row) * columns + column] += (chordMm * waterPerMm * hu) / 1000;
        }
      });
    }
  });
  return lines;
}

/** The same for views that may lie in any way, and so ray by ray. */
function projectAlong(ellipsoids: readonly Ellipsoid[], scan: Rays, waterPerMm: number): Float32Array {
  const { rows, columns } = scan.detector;
  const views = viewVectorsOf(scan);
  const lines = new Float32Array(views.length * rows * columns);
  for (const part of ellipsoids) {
    const frame = toBall(part);
    views.forEach((view, index) => {
      const [source, centre] = [view.source, view.centre].map((point) =>
        frame(...plus(point, part.centreMm, -1)),
      );
      const inBall = { source, centre, across: frame(...view.across), down: frame(...view.down) };
      for (let pixel = 0; pixel < rows * columns; pixel++) {
        const [end, realEnd] = [inBall, view].map((one) =>
          pixelOf(one, scan.detector, pixel % columns, Math.floor(pixel / columns)),
        );
        const [ray, realRay] =
          scan.beam === 'parallel'
            ? [plus(centre, source, -1), plus(view.centre, view.source, -1)]
            : [plus(end, source, -1), plus(realEnd, view.source, -1)];
        const [a, b] = [inner(ray, ray), inner(ray, end)];
        const discriminant = b * b - a * (inner(end, end) - 1);
        if (discriminant <= 0) continue;
        const chordMm = (2 * Math.sqrt(discriminant * inner(realRay, realRay))) / a;
        lines[index * rows * columns + pixel] += (chordMm * waterPerMm * part.hu) / 1000;
      }
    });
  }
  return lines;
}

/** A point of the ray, and the way from there to the detector. */
function rayFromAbove(scan: Rays, angleDeg: number, column: number): Record<'start' | 'towards', number[]> {
  const { beam, detector, sourceToAxisMm = 0, sourceToDetectorMm = 0 } = scan;
  const [sin, cos] = [Math.sin((angleDeg * Math.PI) / 180), Math.cos((angleDeg * Math.PI) / 180)];
  const at = (along: number, across: number): number[] => [
    along * sin + across * cos,
    across * sin - along * cos,
  ];
  const acrossMm =
    (column - (detector.columns - 1) / 2) * detector.columnPitchMm + (detector.columnOffsetMm ?? 0);
  if (beam === 'parallel') return { start: at(0, acrossMm), towards: at(1, 0) };
  const fanRad = acrossMm / sourceToDetectorMm;
  const towards =
    detector.shape === 'arc'
      ? at(sourceToDetectorMm * Math.cos(fanRad), sourceToDetectorMm * Math.sin(fanRad))
      : at(sourceToDetectorMm, acrossMm);
  return { start: at(-sourceToAxisMm, 0), towards };
}

/** The value at each voxel's centre in units of water, `[y, x, z]`. */
export function drawEllipsoids(ellipsoids: readonly Ellipsoid[], { size, voxelMm }: Grid): Float32Array {
  const values = new Float32Array(size[0] * size[1] * size[2]);
  for (const part of ellipsoids) {
    const frame = toBall(part);
    const fromCentreMm = (index: number, axis: number): number =>
      (index - (size[axis] - 1) / 2) * voxelMm[axis] - part.centreMm[axis];
    const reachMm = Math.max(part.radiiMm[0], part.radiiMm[1]);
    for (let y = 0; y < size[1]; y++) {
      if (Math.abs(fromCentreMm(y, 1)) > reachMm) continue;
      for (let x = 0; x < size[0]; x++) {
        if (Math.abs(fromCentreMm(x, 0)) > reachMm) continue;
        const [a, b] = frame(fromCentreMm(x, 0), fromCentreMm(y, 1), 0);
        const room = 1 - a * a - b * b;
        for (let z = 0; room > 0 && z < size[2]; z++) {
          if ((fromCentreMm(z, 2) / part.radiiMm[2]) ** 2 < room)
            values[(y * size[0] + x) * size[2] + z] += part.hu / 1000;
        }
      }
    }
  }
  return values;
}
