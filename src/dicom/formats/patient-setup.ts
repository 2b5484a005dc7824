/** From a gantry that is fixed in the room (IEC 61217) to the patient who lies in it. */
import { signedDeg } from '../../geometry/geometry';
import { cross, type Matrix, type Vector } from '../../geometry/space';
import { named } from '../encoding/dictionary';
import type { PlaneVector } from '../layout';
import { quoted, unsupported } from '../refusals';
import type { Reading, View } from './format';
import { turned } from './poses';
import { uniformCode } from './views';

/** The scan angle when the source is overhead, for a patient who is supine, prone, or on the left or right side. */
const OVERHEAD_DEG: Partial<Record<string, number>> = { S: 180, P: 0, DL: 90, DR: -90 };

/** How the patient lies in the gantry. */
export interface PatientSetup {
  patientPosition: string;
  /** At gantry angle 0 the source is overhead; at 90 it is on the right of someone who faces the gantry. */
  angleDeg(gantryDeg: number): number;
  /** Gantry x and y (into the bore) in the detector's plane, along the scan's columns and rows. */
  inPlane(vector: PlaneVector): PlaneVector;
  /** The room's X (right), Y (into the bore) and Z (up) in the patient's axes, with the couch straight. */
  roomAxes: Matrix;
}

export function patientSetupOf(views: View[], reading: Reading): PatientSetup {
  const stated = uniformCode(views, 'PatientPosition');
  if (!stated) reading.assume(`${named('PatientPosition')} is missing; head first and supine was assumed.`);
  const patientPosition = stated ?? 'HFS';
  const [, end, side = ''] = /^(HF|FF)(S|P|DL|DR)$/.exec(patientPosition) ?? [];
  const overheadDeg =
    OVERHEAD_DEG[side] ??
    unsupported(
      `${named('PatientPosition')} is ${quoted(patientPosition)}: the patient must lie along the axis`,
    );
  const sign = end === 'HF' ? 1 : -1;
  const [bore, up]: Vector[] = [[0, 0, sign], turned([0, 1, 0], [0, 0, 1], overheadDeg)];
  return {
    patientPosition,
    roomAxes: [cross(bore, up), bore, up],
    angleDeg: (gantryDeg) => signedDeg(overheadDeg + sign * gantryDeg),
    inPlane: ([x, y]) => [-sign * x, -sign * y],
  };
}
