/** Where a written volume lies: about the isocentre, or in the coordinates that the input shares with a planning CT. */
import type { Vector } from '../geometry/space';
import { ShortarcError } from '../support/errors';
import { named } from './encoding/dictionary';
import type { SourceIdentity } from './identity';
import { damaged } from './refusals';

export const FRAMES_OF_REFERENCE = ['new', 'source'] as const;
export type FrameOfReference = (typeof FRAMES_OF_REFERENCE)[number];

/** Without Patient Position, the patient's axes are only assumed. */
const NEEDED = ['FrameOfReferenceUID', 'IsocenterPosition', 'PatientPosition'] as const;

/** The isocentre's place in the chosen frame. */
export function originMm(source: SourceIdentity | undefined, choice: FrameOfReference = 'new'): Vector {
  if (!FRAMES_OF_REFERENCE.includes(choice))
    throw new ShortarcError(
      'invalid-option',
      `the frame of reference must be ${FRAMES_OF_REFERENCE.join(' or ')}`,
    );
  if (choice === 'new') return [0, 0, 0];
  const lacking = NEEDED.filter((keyword) => !source?.[keyword]);
  if (lacking.length > 0) {
    damaged(
      `the volume cannot be placed in the input's frame of reference: ${lacking.map(named).join(', ')} ` +
        'must be in every view, with one value',
    );
  }
  const [x, y, z] = (source?.IsocenterPosition ?? '').split('\\').map(Number);
  return [x, y, z];
}

/** Call before the work, so that a refusal costs no reconstruction. */
export function checkFrameOfReference(source: SourceIdentity | undefined, choice?: FrameOfReference): void {
  originMm(source, choice);
}
