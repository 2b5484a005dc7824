/** The solver's steps on one grid, and the noise that their misfit shows. Its constants are part of the model format. */
import type { Engine, Tensor } from '../../engines/engine';
import { LineCoverage } from '../../geometry/line-coverage';
import { excessMisfitMm, imageNoise, trustOf } from '../methods/image-noise';
import { oversharpness, voxelMeans } from '../methods/voxel-means';
import { DataTerm } from '../solver/data-term';
import { solveFading } from '../solver/haze';
import { solve, type Steps } from '../solver/solver';
import { variationPrior } from '../solver/variation';
import type { Level } from './levels';

/** A coarse grid soon meets detail that it cannot fit, so a long warm-up only helps on the finest. */
const WARM_UP_STEPS = { coarse: 48, finest: 144 };
/** In a merge. The cleaner the data, the longer they are worth following. A coarse step costs little. */
const STEPS = { coarse: { noisy: 20, clean: 140 }, finest: { noisy: 12, clean: 80 } };
const MOST_CLOSING_STEPS = 110;
/** Shares of the misfit that a step takes off. A slower fall than the second is no longer worth a step. */
const FALL = { fast: 0.02, slow: 0.0015 };
/** A short run is after coarse errors, which show in any few views. */
export const MOST_SUBSETS = 8;
/** In units of water: the weights of total variation. A heavy one fills much of the wedge before the first block. */
const SMOOTHING = { first: 6e-3, least: 7e-5, perNoise: 0.03 };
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
  private readonly isComplete: boolean;
  /** Of every round so far. */
  private readonly misfitsMm: number[] = [];
  private readonly onRound = (misfitMm: number): void => void this.misfitsMm.push(misfitMm);

  constructor(
    private readonly engine: Engine<T>,
    private readonly level: Level,
    private readonly grid: 'coarse' | 'finest',
    /** Whether the grid holds the part of a body that the detector cuts off. */
    private readonly holdsOverhang: boolean,
  ) {
    // A coarse grid cannot follow the data's detail anyway.
    const sharpness = grid === 'finest' ? trustOf(this.noise) : 0;
    this.data = new DataTerm(engine, level, { sharpness, mostSubsets: MOST_SUBSETS });
    this.isComplete = new LineCoverage(level.geometry, level.field).missing().arcDeg === 0;
  }

  /** In units of water, as `imageNoise` gives it. */
  get noise(): number {
    return imageNoise(this.level, this.misfitMm, MISFIT_GAIN);
  }

  warmUp(start: T): T {
    return this.smoothed(start, this.untilFitted(WARM_UP_STEPS[this.grid]), SMOOTHING.first);
  }

  /** Before a grid's first block. On the finest it has all the fine detail to find, which Res_z would take for noise. */
  open(start: T): T {
    if (this.grid === 'coarse') return this.smoothed(start, this.untilFitted(STEPS.coarse.noisy), 0);
    const { steps, level } = this;
    const most = (): number => (this.misfitMm > level.noise.overallMm ? STEPS.finest.clean : steps);
    return this.smoothed(start, this.whileFalling(FALL.fast, steps, most), 0);
  }

  run(start: T, leeway: T): T {
    return this.smoothed(start, this.untilFitted(this.steps), 0, leeway);
  }

  /** The last block's. The CNN smooths away measured detail along with the noise, so `z` is drawn back to the data. */
  close(z: T, leeway: T): T {
    const { engine, level } = this;
    // A misfit that is small, and yet well above the noise, is detail that more steps will bring.
    const most = (): number =>
      excessMisfitMm(level, this.misfitMm) > level.noise.overallMm
        ? MOST_CLOSING_STEPS * trustOf(imageNoise(level, this.misfitMm)) ** 2
        : 0;
    const steps = this.whileFalling(FALL.slow, this.steps / 2, most);
    const fitted = solve(engine, this.data, z, { steps, leeway, onRound: this.onRound });
    const sharp = oversharpness(level, this.misfitMm);
    // What sharp edges leave unfitted says nothing against the data.
    const trust = trustOf(imageNoise(level, (1 - sharp) * this.misfitMm));
    const blend = engine.combine([
      [1 - trust, z],
      [trust, fitted],
    ]);
    engine.release(fitted);
    return voxelMeans(engine, level.geometry, blend, sharp);
  }

  release(): void {
    this.data.release();
  }

  private get misfitMm(): number {
    return this.misfitsMm.at(-1) ?? 0;
  }

  /** Until the first misfit is known, the data count as noisy. */
  private get steps(): number {
    const trust = this.misfitMm && trustOf(imageNoise(this.level, this.misfitMm));
    const { noisy, clean } = STEPS[this.grid];
    const pairs = Math.round((noisy + trust ** 2 * (clean - noisy)) / 2);
    // The first round's misfit is what Res_z left, and only the second's tells of the data.
    return 2 * Math.max(pairs, this.data.subsets.length);
  }

  /** Steps that no longer lower the misfit still fill the wedge, if there is one. */
  private untilFitted(steps: number): Steps {
    return this.isComplete ? this.whileFalling(FALL.slow, 0, () => steps) : steps;
  }

  /** Beyond the `fewest` steps, a run goes on only while each takes the share `fall` off the misfit. */
  private whileFalling(fall: number, fewest: number, most: () => number): Steps {
    const first = this.misfitsMm.length;
    return () => {
      const [beforeMm, lastMm] = this.misfitsMm.slice(first).slice(-2);
      const hasStalled = lastMm > (1 - fall) ** this.data.subsets.length * beforeMm;
      return hasStalled ? fewest : Math.max(fewest, most());
    };
  }

  /** The weight of total variation falls from `firstWeight`, if that is more than its usual one. */
  private smoothed(start: T, steps: Steps, firstWeight: number, leeway?: T): T {
    const { engine, level } = this;
    const unfit = Math.min(1, (excessMisfitMm(level, this.misfitMm) / UNFIT.fullMm) ** 2);
    const perNoise = SMOOTHING.perNoise + unfit * UNFIT.weight;
    const weight = SMOOTHING.least + perNoise * imageNoise(level, this.misfitMm);
    const prior = variationPrior(
      engine,
      level.geometry,
      (done) => weight * Math.max(1, firstWeight / weight) ** (1 - done),
    );
    const run = { steps, prior, leeway, onRound: this.onRound };
    return this.holdsOverhang
      ? solveFading(engine, level, this.data, start, run)
      : solve(engine, this.data, start, run);
  }
}
