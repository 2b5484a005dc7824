import type { Random } from '../support/random';

/** Draws `share` of so many slices or rows. Those of a cone go together, and each of the others is a scan of its own. */
export function* drawnSlices(
  count: number,
  cone: boolean,
  share: number,
  random: Random,
): Generator<number[]> {
  const slices = [...Array(count).keys()];
  for (const some of cone ? [slices] : slices.map((slice) => [slice])) if (random.chance(share)) yield some;
}
