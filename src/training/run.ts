/** The state of a training run, saved often enough that little is lost when it stops. */
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import type { Weights } from '../engines/cnn';
import { ShortarcError } from '../support/errors';
import { freshOptimizer, type OptimizerState } from './optimizer';
import type { Recipe } from './recipe';
import type { Score } from '../evaluation/score';

const CHECKPOINT_FILE = 'checkpoint.bin';
const FORMAT_VERSION = 1;
const SAVE_EVERY_MS = 30_000;

export type Progress =
  | { stage: 'simulate'; done: number; total: number }
  | { stage: 'train' | 'iterate'; block: number; done: number; total: number; loss?: number }
  | ({ stage: 'validate'; block: number; each: Score[] } & Score);

export interface RunState {
  formatVersion: number;
  /** What must not change between sittings. */
  identity: string;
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
  private savedAtMs = Date.now();

  /** `data` is a fingerprint of the CT. A run may be resumed with other `blocks`, `steps` and `newScansAt`. */
  constructor(
    private readonly folder: string,
    readonly recipe: Recipe,
    data: string,
    readonly report: (progress: Progress) => void,
  ) {
    const identity = JSON.stringify({
      ...recipe,
      steps: 0,
      newScansAt: undefined,
      architecture: { ...recipe.architecture, blocks: 0 },
      data,
    });
    const path = join(folder, CHECKPOINT_FILE);
    this.state = existsSync(path)
      ? (deserialize(readFileSync(path)) as RunState)
      : {
          formatVersion: FORMAT_VERSION,
          identity,
          weights: {},
          block: 0,
          step: 0,
          optimizer: freshOptimizer(),
          history: [],
        };
    if (this.state.formatVersion !== FORMAT_VERSION || this.state.identity !== identity) {
      throw new ShortarcError(
        'invalid-option',
        `${path} is from another recipe, other CT or a newer Shortarc: choose another folder`,
      );
    }
  }

  /** The steps that the present block gets. */
  get blockSteps(): number {
    const { steps } = this.recipe;
    return steps[Math.min(this.state.block, steps.length - 1)];
  }

  /** Calls `takeStep`, which gives the loss, for the steps of the present block that are left. */
  descend(takeStep: (step: number, steps: number) => number): void {
    const { state, blockSteps: total } = this;
    while (state.step < total) {
      const loss = takeStep(state.step, total);
      state.step++;
      if (Date.now() - this.savedAtMs > SAVE_EVERY_MS || state.step === total) this.save();
      this.report({ stage: 'train', block: state.block, done: state.step, total, loss });
    }
  }

  finishBlock(validation?: Score): void {
    const { state } = this;
    state.history.push({ steps: state.step, validation });
    Object.assign(state, { block: state.block + 1, step: 0, optimizer: freshOptimizer() });
    this.save();
  }

  private save(): void {
    const path = join(this.folder, CHECKPOINT_FILE);
    mkdirSync(this.folder, { recursive: true });
    writeFileSync(`${path}.part`, serialize(this.state), { flush: true });
    renameSync(`${path}.part`, path);
    this.savedAtMs = Date.now();
  }
}
