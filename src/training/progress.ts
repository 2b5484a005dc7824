import type { Score } from '../evaluation/score';

/** Only format 1 trains one `block` at a time. */
export type Progress =
  | { stage: 'simulate'; done: number; total: number }
  | { stage: 'train' | 'iterate'; block?: number; done: number; total: number; loss?: number }
  | ({ stage: 'validate'; block?: number; each: Score[] } & Score);
