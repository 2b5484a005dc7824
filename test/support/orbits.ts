import { parseScan } from '../../src/geometry/scan';
import { matrixOf, viewVectorsOf } from '../../src/geometry/view-vectors';

/** Turns a vector about one of the axes. */
export function turned(vector, axis, deg) {
  const [a, b, rad] = [(axis + 1) % 3, (axis + 2) % 3, (deg * Math.PI) / 180];
  return vector
    .with(a, vector[a] * Math.cos(rad) - vector[b] * Math.sin(rad))
    .with(b, vector[a] * Math.sin(rad) + vector[b] * Math.cos(rad));
}

export const eachVector = (view, change) =>
  Object.fromEntries(Object.entries(view).map(([name, vector]) => [name, change(vector, name)]));

/** The scan by matrices, after `move(view, angleDeg)` has changed the vectors of each view. */
export function byMatrices(scan, move = (view) => view, detector = scan.detector) {
  const projectionMatrices = viewVectorsOf(scan).map((view, k) =>
    matrixOf(move(view, scan.anglesDeg[k]), detector, scan.beam),
  );
  return parseScan({ ...scan, detector, projectionMatrices });
}

/** A C-arm's faults: the panel sags and tilts, and the whole arm nods. */
export function wobble(view, angleDeg) {
  const wave = (turns, phase) => Math.sin((turns * angleDeg * Math.PI) / 180 + phase);
  const tilt = (vector) => turned(turned(vector, 0, wave(1, 2)), 1, wave(2, 1));
  const centre = view.centre.map(
    (mm, axis) => mm + 1.5 * wave(1, 0) * view.across[axis] + wave(2, 3) * view.down[axis],
  );
  return eachVector(
    { source: view.source, centre, across: tilt(view.across), down: tilt(view.down) },
    (vector) => turned(vector, 0, 0.4 * wave(3, 1)),
  );
}
