/**
 * Lag: a detector lets go of some of each frame's signal in later frames. With a response that is a sum of decays, it is
 * undone by a recursion (Hsieh, Gurmen and King, IEEE Trans Med Imaging 19(9), 2000).
 */
import type { Acquisition, Correction } from '../types';
import { refuseInput } from '../../support/errors';

type Decays = NonNullable<Acquisition['lag']>;

const heldShare = (decays: Decays): number => decays.reduce((sum, { share }) => sum + share, 0);

export function checkLag(decays: Decays): void {
  if (decays.every(({ share, ratePerFrame }) => share >= 0 && ratePerFrame > 0) && heldShare(decays) < 1)
    return;
  refuseInput('lag needs positive rates, and shares that are not negative and add up to less than 1');
}

export function lagCorrection(decays: Decays): Correction {
  const size = 100 * heldShare(decays);
  return {
    name: 'lag',
    size,
    unit: '% of the signal',
    message: `The ${size.toFixed(1)}% of each frame's signal that the detector holds back was returned to that frame.`,
  };
}

/** Gives a function that corrects each view of one pass in turn, in place. The detector starts at rest. */
export function lagRemover(decays: Decays, dark: Float32Array): (view: Float32Array) => void {
  const gain = 1 / (1 - heldShare(decays));
  const traps = decays.map(({ share, ratePerFrame }) => ({
    share,
    kept: Math.exp(-ratePerFrame),
    held: new Float32Array(dark.length),
  }));
  return (view) => {
    for (const { kept, held } of traps)
      for (let at = 0; at < view.length; at++) view[at] -= (1 - kept) * held[at];
    for (let at = 0; at < view.length; at++) view[at] = dark[at] + gain * (view[at] - dark[at]);
    for (const { share, kept, held } of traps)
      for (let at = 0; at < view.length; at++) held[at] = kept * held[at] + share * (view[at] - dark[at]);
  };
}
