import { type Weights, weightShapes } from '../../engines/cnn';
import { readNetwork } from '../../reconstruct/models/model-folder';
import { listModels } from '../../reconstruct/models/registry';
import type { Part } from '../../reconstruct/format1/architecture';
import { graphOf } from '../../reconstruct/format1/graphs';
import { partOf } from '../../reconstruct/format1/weight-names';
import { ShortarcError } from '../../support/errors';
import { Random } from '../../support/random';
import { initialWeights } from '../random-weights';
import type { Recipe } from './recipe';
import { differOnlyInWidths, resized } from './resize';

const STREAM = 1;

/** Res_z's and Res_ς's. */
export type BlockWeights = Record<Part, Weights>;

const both = (of: (part: Part) => Weights): BlockWeights => ({
  image: of('image'),
  spectrum: of('spectrum'),
});

/** What the first blocks start from: random weights, or a shipped model's. The rest start from the block before. */
export function firstWeights({ architecture, seed, startFrom }: Recipe): BlockWeights[] {
  if (!startFrom) {
    return [
      both((part) => initialWeights(weightShapes(graphOf(architecture, part)), new Random(seed, STREAM))),
    ];
  }

  const refuse = (cause: string): never => {
    throw new ShortarcError('invalid-option', `training recipe: startFrom: ${startFrom.model} ${cause}`);
  };
  const model = listModels().find(({ manifest }) => manifest.name === startFrom.model);
  const source = readNetwork(model ?? refuse('is not a shipped model'));
  if (!('architecture' in source)) return refuse('is of format 2, so the recipe needs no architecture');
  const { blocks } = source.architecture;
  if (startFrom.block && startFrom.block > blocks) refuse(`has ${blocks} blocks`);
  const taken = startFrom.block ? [startFrom.block - 1] : Array.from({ length: blocks }, (_, block) => block);
  return taken.map((block) =>
    both((part) => {
      const [theirs, ours] = [source.architecture, architecture].map((one) => graphOf(one, part));
      if (!differOnlyInWidths(theirs, ours))
        refuse(`has another architecture.${part}: only widths may differ`);
      return resized(theirs, partOf(source.weights, block, part), ours, new Random(seed, STREAM));
    }),
  );
}
