/** What the misfit of each round says of a run. A round takes every subset once. */

/** Noise and the prior move the misfit a little. This much above its lowest, the momentum has overshot. */
const OVERSHOOT = 1.25;
/** Overshooting to this much above the best of the whole run, the step itself is too long. */
const RUNAWAY = 2;
/** No value turns negative, so a long step can also stick, this much above the misfit that it started from. */
const STUCK = 4;
/** The run is over when two rounds in a row end this close to the one before last. The subsets make them alternate. */
const SETTLED = 1e-5;

export interface Verdict {
  misfit: number;
  hasOvershot: boolean;
  isTooLong: boolean;
}

export class MisfitWatch {
  private start?: number;
  private best = Infinity;
  /** Since the last overshoot. */
  private lowest = Infinity;
  private last = Infinity;
  private beforeLast = Infinity;
  private calmRounds = 0;

  get hasSettled(): boolean {
    return this.calmRounds >= 2;
  }

  /** From each subset's misfit. */
  see(round: number[]): Verdict {
    const misfit = round.reduce((sum, own) => sum + own, 0);
    this.start ??= round.length * round[0];
    const hasOvershot = misfit > OVERSHOOT * this.lowest;
    const isStuck = misfit > STUCK * this.start && OVERSHOOT * misfit > this.last;
    const isTooLong = isStuck || (hasOvershot && misfit > RUNAWAY * this.best);
    this.best = Math.min(this.best, misfit);
    this.calmRounds = Math.abs(misfit - this.beforeLast) <= SETTLED * misfit ? this.calmRounds + 1 : 0;
    this.lowest = hasOvershot ? misfit : Math.min(this.lowest, misfit);
    [this.last, this.beforeLast] = [misfit, this.last];
    return { misfit, hasOvershot, isTooLong };
  }
}
