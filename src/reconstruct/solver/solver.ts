/** Proximal gradient steps on ordered subsets, with Nesterov's momentum (Beck and Teboulle, 2009). */
import type { Blend, Engine, Tensor } from '../../engines/engine';
import type { DataTerm } from './data-term';
import { MisfitWatch } from './misfit-watch';

/** What is known of a volume beside the data. It follows a step of length `step`, when `done` of the run is over. */
export type Prior<T> = (volume: T, step: number, done: number) => T;

/** The most steps of a run. Each takes one subset. A function is asked before each, so it can follow the misfit. */
export type Steps = number | (() => number);

export interface Run<T> {
  steps: Steps;
  /** The result is never negative, with or without one. */
  prior?: Prior<T>;
  /** From 0 to 1: the share of each data step that a voxel takes. A shorter step is no less stable. */
  leeway?: T;
  /** Called with each round's misfit. A round takes every subset once. */
  onRound?: (misfitMm: number) => void;
  /** Called with the share of the steps that are done. */
  onStep?: (done: number) => void;
}

/** The momentum after k steps is k / (k + this). */
const DAMPING = 1;

/** `start` stays the caller's. */
export function solve<T extends Tensor>(
  engine: Engine<T>,
  data: Pick<DataTerm<T>, 'step' | 'subsets' | 'inMm'>,
  start: T,
  { steps, prior, leeway, onRound, onStep }: Run<T>,
): T {
  const { subsets } = data;
  const drop = (tensor: T): void => void (tensor !== start && engine.release(tensor));
  const most = typeof steps === 'number' ? (): number => steps : steps;
  const misfits: T[] = [];
  let [previous, current, step] = [start, start, data.step];
  let coasted = 0;
  const watch = new MisfitWatch();
  for (let turn = 0; turn < most() && !watch.hasSettled; turn++) {
    const momentum = coasted / (coasted++ + DAMPING);
    const ahead: Blend<T> = [
      [1 + momentum, current],
      [-momentum, previous],
    ];
    const stepped = subsets[turn % subsets.length](ahead, step, prior ? undefined : 0, misfits, leeway);
    if (previous !== current) drop(previous);
    [previous, current] = [current, prior ? prior(stepped, step, turn / most()) : stepped];
    if (prior) engine.release(stepped);
    onStep?.((turn + 1) / most());
    if (misfits.length < subsets.length) continue;

    const round = engine.download(...misfits).map(([value]) => value);
    engine.release(...misfits.splice(0));
    const { misfit, hasOvershot, isTooLong } = watch.see(round);
    if (isTooLong) step /= 2;
    // Restarting the momentum is from O'Donoghue and Candès, Found Comput Math 15, 2015.
    if (hasOvershot) coasted = 0;
    onRound?.(data.inMm(misfit));
  }
  engine.release(...misfits);
  drop(previous);
  return current;
}
