/** How much of an error one subset's step may remove. */

/** Of an error that every subset sees. The whole of it would leave no room for rays that gain more than the probe's. */
const MOST_SHARED = 0.75;

/**
 * An error that one subset alone sees coasts on the momentum through the others' turns. If it is met at every
 * `turns`-th step, it overshoots ever further unless that step removes less than this of it.
 */
export const stableShare = (turns: number): number => Math.min(1, 4 / (turns + 2));

/**
 * Coarse errors show in more of the subsets, and so bear a longer step than the finest do. This is how many times as
 * long, for a wave `fineness` times as fine as the finest that every subset sees.
 */
export function sharedGain(fineness: number, subsets: number): number {
  return Math.max(1, Math.min(MOST_SHARED, stableShare(fineness)) / stableShare(subsets));
}
