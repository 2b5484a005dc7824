/** Orders views whose instance numbers repeat or are missing, when their angles show that they are one sweep. */
import { wrapDeg } from '../geometry/geometry';

export interface Numbered {
  number?: number;
  angleDeg: number;
}

/** Views of one number that are nearer than this share of the usual step between numbers are a run taken twice. */
const LEAST_STEP = 0.25;

/** The views in the order of the sweep, or undefined if they may be more than one. */
export function inSweepOrder<View extends Numbered>(views: View[]): View[] | undefined {
  const sweeps = [1, -1].flatMap((direction) => {
    const round = views.toSorted((a, b) => wrapDeg(direction * a.angleDeg) - wrapDeg(direction * b.angleDeg));
    const stepTo = (k: number): number =>
      wrapDeg(direction * (round[k].angleDeg - round.at(k - 1)!.angleDeg));
    const numbered = [...round.keys()].filter((k) => round[k].number !== undefined);
    const numberAt = (n: number): number => round[numbered.at(n)!].number!;
    // Going once round the circle, the numbers of one sweep fall only where it starts.
    const falls = [...numbered.keys()].filter((n) => numberAt(n) < numberAt(n - 1));
    if (falls.length !== 1) return [];
    let start = numbered[falls[0]];
    // Unnumbered views at either end are parted by the widest step.
    for (let k = start; round.at(k - 1)!.number === undefined;) {
      k = (k + round.length - 1) % round.length;
      if (stepTo(k) > stepTo(start)) start = k;
    }
    const order = round.map((_, k) => (start + k) % round.length);
    const [within, between] = [true, false].map((isRepeat) =>
      order
        .slice(1)
        .filter((k) => (round[k].number === round.at(k - 1)!.number) === isRepeat)
        .map(stepTo),
    );
    if (Math.min(...within, ...between) === 0 || middleOf(within) < LEAST_STEP * middleOf(between)) return [];
    return [{ views: order.map((k) => round[k]), spanDeg: 360 - stepTo(start) }];
  });
  return sweeps.sort((a, b) => a.spanDeg - b.spanDeg).at(0)?.views;
}

const middleOf = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1];
