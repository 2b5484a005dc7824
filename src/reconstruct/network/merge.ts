/** The solver's steps on one grid, and the noise that their misfit shows. Its constants are part of the model format. */
import type { Engine, Tensor } from '../../engines/engine';
import { excessMisfitMm, imageNoise, trustOf } from '../methods/image-noise';
import { DataTerm } from '../solver/data-term';
import { solve } from '../solver/solver';
import { variationPrior } from '../solver/variation';
import type { Level } from './levels';

/** A coarse grid soon meets detail that it cannot fit, so a long warm-up only helps on the finest. */
const WARM_UP_STEPS = { coarse: 64, finest: 144 };
/** In a merge. The cleaner the data, the longer they are worth following. A coarse step costs little. */
const STEPS = { coarse: { noisy: 20, clean: 140 }, finest: { noisy: 10, clean: 80 } };
/** A short run is after coarse errors, which show in any few views. */
export const MOST_SUBSETS = 8;
/** In units of water: the weights of total variation. A heavy one fills much of the wedge before the first block. */
const SMOOTHING = { first: 3e-3, least: 7e-5, perNoise: 0.03 };
/**
 * A misfit beyond the noise adds to the weight, and fully from this size in mm of water. A small one is mostly steps
 * that are yet to be taken. A large one is data that no volume fits, whose streaks Res_z cannot tell from edges.
 */
const UNFIT = { fullMm: 1, weight: 0.1 };
/** To Res_z, a misfit beyond the noise counts this many times over, since it would sharpen the streaks that it leaves. */
const MISFIT_GAIN = 2;

/** Each run leaves its start to the caller. */
export class Merge<T extends Tensor> {
  private readonly data: DataTerm<T>;
  private misfitMm = 0;

  constructor(
    private readonly engine: Engine<T>,
    private readonly level: Level,
    private readonly grid: 'coarse' | 'finest',
  ) {
    // A coarse grid cannot follow the data's detail anyway.
    const sharpness = grid === 'finest' ? trustOf(this.noise) : 0;
    this.data = new DataTerm(engine, level, { sharpness, mostSubsets: MOST_SUBSETS });
  }

  /** In units of water, as `imageNoise` gives it. */
  get noise(): number {
    return imageNoise(this.level, this.misfitMm, MISFIT_GAIN);
  }

  warmUp(start: T): T {
    return this.smoothed(start, WARM_UP_STEPS[this.grid], SMOOTHING.first);
  }

  run(start: T, leeway?: T): T {
    return this.smoothed(start, this.steps, 0, leeway);
  }

  /** On the data alone. */
  fit(start: T, leeway: T): T {
    return solve(this.engine, this.data, start, { steps: this.steps / 2, leeway });
  }

  release(): void {
    this.data.release();
  }

  /** Until the first misfit is known, the data count as noisy. */
  private get steps(): number {
    const trust = this.misfitMm && trustOf(imageNoise(this.level, this.misfitMm));
    const { noisy, clean } = STEPS[this.grid];
    const pairs = Math.round((noisy + trust ** 2 * (clean - noisy)) / 2);
    // The first round's misfit is what Res_z left, and only the second's tells of the data.
    return 2 * Math.max(pairs, this.data.subsets.length);
  }

  /** The weight of total variation falls from `firstWeight`, if that is more than its usual one. */
  private smoothed(start: T, steps: number, firstWeight: number, leeway?: T): T {
    const { engine, level } = this;
    const unfit = Math.min(1, (excessMisfitMm(level, this.misfitMm) / UNFIT.fullMm) ** 2);
    const perNoise = SMOOTHING.perNoise + unfit * UNFIT.weight;
    const weight = SMOOTHING.least + perNoise * imageNoise(level, this.misfitMm);
    const prior = variationPrior(
      engine,
      level,
      (done) => weight * Math.max(1, firstWeight / weight) ** (1 - done),
    );
    return solve(engine, this.data, start, {
      steps,
      prior,
      leeway,
      onRound: (misfitMm) => (this.misfitMm = misfitMm),
    });
  }
}
