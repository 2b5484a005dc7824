export interface Timed {
  /** The steps that are done. */
  step: number;
  /** Of all threads, over all sittings. */
  processorSeconds?: number;
}

/**
 * Gives the steps that a run will have: the recipe's, or as many as fit into `minutes` of processor time at its pace
 * so far. Each call brings the run's `processorSeconds` up to date.
 */
export function paceOf(run: Timed, steps: number, minutes?: number): () => number {
  const [before, start] = [run.processorSeconds ?? 0, process.cpuUsage()];
  let isOver = before >= 60 * (minutes ?? Infinity);
  return () => {
    if (isOver) return run.step;
    const { user, system } = process.cpuUsage(start);
    const seconds = (run.processorSeconds = before + (user + system) / 1e6);
    if (minutes === undefined) return steps;
    isOver = seconds >= 60 * minutes;
    return isOver ? run.step : Math.ceil(((run.step + 1) * 60 * minutes) / Math.max(seconds, 1e-3));
  };
}
