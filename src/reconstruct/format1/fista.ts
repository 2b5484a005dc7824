import type { Blend, Engine, Tensor } from '../../engines/engine';

/** `turn` counts the steps of a run. */
export type Step<T> = (volume: Blend<T>, turn: number) => T;

/**
 * Repeats a proximal gradient step with Nesterov's momentum (Beck and Teboulle, 2009). A lower `damping` is faster
 * over a few steps and oscillates over many. `start` stays the caller's.
 */
export function fista<T extends Tensor>(
  engine: Engine<T>,
  start: T,
  steps: number,
  step: Step<T>,
  damping = 3,
): T {
  let [previous, current] = [start, step([[1, start]], 0)];
  const drop = (tensor: T): void => void (tensor !== start && engine.release(tensor));
  for (let k = 1; k < steps; k++) {
    const momentum = k / (k + damping);
    const ahead: Blend<T> = [
      [1 + momentum, current],
      [-momentum, previous],
    ];
    const next = step(ahead, k);
    drop(previous);
    [previous, current] = [current, next];
  }
  drop(previous);
  return current;
}
