/** Where a run of format 1 stands. */
import type { Weights } from '../../engines/cnn';
import type { Score } from '../../evaluation/score';
import { Checkpoint, type Saved } from '../checkpoint';
import { freshOptimizer, type OptimizerState } from '../optimizer';
import { paceOf, type Timed } from '../pace';
import type { Progress } from '../progress';
import type { Recipe } from './recipe';

const FORMAT_VERSION = 1;

export interface RunState extends Saved, Timed {
  weights: Weights;
  /** Blocks that are finished. */
  block: number;
  /** Steps taken in the next one. */
  step: number;
  optimizer: OptimizerState;
  /** The steps that each finished block had, and its score on the validation patients. */
  history: { steps: number; validation?: Score }[];
}

export class Run {
  readonly state: RunState;
  private readonly checkpoint: Checkpoint<RunState>;

  /** `data` is a fingerprint of the CT. A run may be resumed with other `blocks`, `steps` and `newScansAt`. */
  constructor(
    folder: string,
    readonly recipe: Recipe,
    data: string,
    readonly report: (progress: Progress) => void,
    private readonly minutes?: number,
  ) {
    const identity = JSON.stringify({
      ...recipe,
      steps: 0,
      newScansAt: undefined,
      architecture: { ...recipe.architecture, blocks: 0 },
      data,
    });
    this.checkpoint = new Checkpoint<RunState>(folder, {
      formatVersion: FORMAT_VERSION,
      identity,
      weights: {},
      block: 0,
      step: 0,
      optimizer: freshOptimizer(),
      history: [],
    });
    this.state = this.checkpoint.state;
  }

  /** The steps that the present block gets. */
  get blockSteps(): number {
    const { steps } = this.recipe;
    return steps[Math.min(this.state.block, steps.length - 1)];
  }

  /** Calls `takeStep`, which gives the loss, for the steps of the present block that are left. */
  descend(takeStep: (step: number, steps: number) => number): void {
    const { state } = this;
    const stepsInAll = paceOf(state, this.blockSteps, this.minutes);
    for (let total = stepsInAll(); state.step < total;) {
      const loss = takeStep(state.step, total);
      state.step++;
      total = stepsInAll();
      if (this.checkpoint.isDue || state.step === total) this.checkpoint.save();
      this.report({ stage: 'train', block: state.block, done: state.step, total, loss });
    }
  }

  finishBlock(validation?: Score): void {
    const { state } = this;
    state.history.push({ steps: state.step, validation });
    Object.assign(state, { block: state.block + 1, step: 0, optimizer: freshOptimizer() });
    this.checkpoint.save();
  }
}
