/** The counts that a simulated scanner reads of a patient, or of what a physicist puts into it. */
import type { Grid, Scan } from '../geometry/scan';
import { withViews } from '../geometry/scan-edits';
import { triple } from '../geometry/space';
import { BONE_IN_WATERS, boneShare } from '../reconstruct/corrections/physics/materials';
import type { Acquisition } from '../reconstruct/types';
import { ShortarcError } from '../support/errors';
import { Random } from '../support/random';
import { averageOnto, type Subject } from './anatomy';
import { signalsOf, type Target } from './beam';
import { bodyPhantom, drawEllipsoids, type Ellipsoid, projectEllipsoids } from './phantom';
import { readOut, type Scanner, trueScanOf } from './scanner';
import { simulateLines } from './simulate';

/** A patient is scanned some time after the commissioning, which the others are for. */
export type Scanned = { patient: Subject } | { waterMm: number } | 'ball' | 'air' | 'dark';

const FIELD_FRAMES = 32;
const SCATTER_VOXEL_MM = 8;
const LONG_MM = 1e5;
/** Set up by eye. */
const WATER_CENTRE_MM: Ellipsoid['centreMm'] = [-2, 3, 0];
/** Steel attenuates as about this much water does. */
const BALL: Ellipsoid = { centreMm: [0, 0, 0], radiiMm: [4, 4, 4], hu: 35_000 };

export function chestSubject(): Subject {
  const grid: Grid = { size: [160, 112, 160], voxelMm: [2, 2, 2] };
  return { grid, values: drawEllipsoids(bodyPhantom, grid) };
}

/** `seed` is that of the noise. Air and dark are a few frames. */
export function simulateCounts(scanner: Scanner, described: Scan, scanned: Scanned, seed = 0): Acquisition {
  if (described.beam !== 'cone' || described.detector.shape !== 'flat')
    throw new ShortarcError('invalid-scan', 'a simulated scanner has a cone beam and a flat panel');
  const isField = scanned === 'air' || scanned === 'dark';
  const isPatient = typeof scanned === 'object' && 'patient' in scanned;
  const scan = isField
    ? {
        ...withViews(described, [...described.anglesDeg.keys()].slice(0, FIELD_FRAMES)),
        relativeExposure: undefined,
      }
    : described;
  const real = trueScanOf(scanner, scan);
  const values = signalsOf(scanner, real, targetOf(scanned, real));
  if (scanned === 'dark') values.fill(0);
  // A panel is at its steady state by the time that its air scan is taken.
  readOut(isField ? { ...scanner, lag: undefined } : scanner, scan, values, isPatient, new Random(seed));
  return { scan, values, quantity: 'intensity', kvp: scanner.kvp };
}

function targetOf(scanned: Scanned, scan: Scan): Target {
  const pathsOf = (...parts: Ellipsoid[]): Float32Array =>
    projectEllipsoids(parts, { ...scan, waterPerMm: 1 });
  if (typeof scanned === 'string') return { waterMm: scanned === 'ball' ? pathsOf(BALL) : pathsOf() };
  if ('waterMm' in scanned) {
    const radiusMm = scanned.waterMm / 2;
    const cylinder: Ellipsoid = {
      centreMm: WATER_CENTRE_MM,
      radiiMm: [radiusMm, radiusMm, LONG_MM],
      hu: 1000,
    };
    const across = Math.ceil(radiusMm) + 8;
    const grid: Grid = { size: [across, across, 1], voxelMm: [2, 2, 400] };
    return {
      waterMm: pathsOf(cylinder),
      body: coarsened({ grid, values: drawEllipsoids([cylinder], grid) }),
    };
  }
  const { grid, values } = scanned.patient;
  const [waterMm, boneMm] = [
    values.map((waters) => waters - BONE_IN_WATERS * boneShare(waters)),
    values.map((waters) => boneShare(waters)),
  ].map((part) => simulateLines({ grid, values: part }, scan, 1));
  return { waterMm, boneMm, body: coarsened(scanned.patient) };
}

function coarsened(subject: Subject): Subject {
  const { size, voxelMm } = subject.grid;
  const coarse = triple((axis) => Math.max(SCATTER_VOXEL_MM, voxelMm[axis]));
  return averageOnto(subject, {
    size: triple((axis) => Math.ceil((size[axis] * voxelMm[axis]) / coarse[axis])),
    voxelMm: coarse,
  });
}
