import type { CtImages } from '../simulation/anatomy';
import { BodyParts } from '../simulation/body-parts';
import type { Case } from '../simulation/random-case';
import { type Draw, variedCase } from '../simulation/varied-case';
import { Random } from '../support/random';
import { spreadIndex } from '../support/statistics';

const STREAM = { training: 10, validation: 11 };
const PLACES = 1e6;

/** A recipe's scans of these patients, by number. Any run of them keeps true to the weights of the mix. */
export function casesOf(
  series: readonly CtImages[],
  recipe: Draw & { seed: number },
  use: keyof typeof STREAM,
): (index: number) => Case {
  const parts = new BodyParts(series);
  return (index) =>
    variedCase(
      new Random(recipe.seed, STREAM[use], index),
      parts,
      recipe,
      spreadIndex(index + 1, PLACES) / PLACES,
    );
}
