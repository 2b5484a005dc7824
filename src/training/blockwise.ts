/**
 * Trains one block after another on the stored iterates of a pool of scans, each block starting from the weights of
 * the one before. That needs no gradient through the projector.
 */
import type { Weights } from '../engines/cnn';
import { CpuEngine } from '../engines/cpu/cpu-engine';
import type { CpuTensor } from '../engines/cpu/memory';
import type { Cnn } from '../engines/engine';
import {
  graphOf,
  LAST_LAYER,
  mergeName,
  type Part,
  partOf,
  partPrefix,
} from '../reconstruct/network/architecture';
import { loadPart, refineImage, refineSpectrum } from '../reconstruct/network/inference';
import { Random } from '../support/random';
import { favourDetail, lossAndGradients, scale, schedule, subtract } from './descent';
import { Example, scoreOf } from './example';
import { firstWeights } from './first-weights';
import { drawImageBatch } from './image-batch';
import { imageLoss } from './image-loss';
import { MergeFit } from './merge-fit';
import { directions } from './optimizer';
import type { Case } from './random-case';
import type { Run } from './run';
import { meanScore, type Score } from './score';
import { trainSpectrum } from './spectrum-training';

/** Res_ς gains little, so it gets this share of the steps, on a part of the pool. */
const SPECTRUM_STEP_SHARE = 0.03;
const SPECTRUM_SCANS = 24;
const MERGE_FIT_SCANS = 12;
const WEIGHT_DECAY = 0.15;
/** A usual batch has a loss below 1. One far above it would rule the momentum for a hundred steps. */
const OUTLIER_LOSS = 2;
const STREAM = { image: 2, spectrum: 3 };

export interface Cases {
  training: (index: number) => Case;
  validation: (index: number) => Case;
}

export async function trainBlockwise(run: Run, cases: Cases, onBlock: () => void): Promise<void> {
  const { recipe, state } = run;
  const { architecture, scans, validationScans } = recipe;
  if (state.block >= architecture.blocks) return onBlock();
  const first = firstWeights(recipe);
  const engine = new CpuEngine();
  const all = Array.from({ length: scans + validationScans }, (_, index) => {
    const example = new Example(
      engine,
      index < scans ? cases.training(index) : cases.validation(index - scans),
      architecture,
    );
    engine.close();
    run.report({ stage: 'simulate', done: index + 1, total: scans + validationScans });
    return example;
  });
  const [training, validation] = [all.slice(0, scans), all.slice(scans)];
  const cnnsOf = (block: number): Promise<Cnn<CpuTensor>[]> =>
    Promise.all(
      (['image', 'spectrum'] as const).map((part) =>
        loadPart(engine, { architecture, weights: state.weights }, block, part),
      ),
    );

  for (let block = 0; block < architecture.blocks; block++) {
    // A resumed run goes through its finished blocks again to get the iterates back.
    const fresh = block === state.block;
    if (fresh) trainCnns(run, engine, training, first);
    const [image, spectrum] = await cnnsOf(block);
    if (fresh) {
      const fit = new MergeFit();
      for (const example of spread(training, MERGE_FIT_SCANS)) {
        const z = await refineImage(engine, example.steps, image, example.iterate);
        const change = await refineSpectrum(engine, example.steps, spectrum, example.iterate);
        // A z that was trained for the data steps is only fit to be judged after them.
        const judged = (recipe.measuredWeight && example.steps.dataSteps?.descend(z)) || z;
        fit.add(example, judged.data, example.steps.spectralMisfit(change).data);
      }
      state.weights[mergeName(architecture, block)] = { shape: [4], values: fit.weights() };
      const each: Score[] = [];
      for (const { steps, iterate, problem, truth } of validation) {
        const z = await refineImage(engine, steps, image, iterate, steps.imageFraming(block));
        each.push(scoreOf(problem, steps.finish(z).data, truth.data));
      }
      run.finishBlock(each.length ? meanScore(each) : undefined);
      if (each.length) run.report({ stage: 'validate', block, each, ...meanScore(each) });
      onBlock();
    }
    if (block === architecture.blocks - 1) break;
    for (const [index, example] of all.entries()) {
      const { steps, iterate } = example;
      const z = await refineImage(engine, steps, image, iterate, steps.imageFraming(block));
      const change = await refineSpectrum(engine, steps, spectrum, iterate);
      example.advance(z, change, [...state.weights[mergeName(architecture, block)].values]);
      engine.close();
      run.report({ stage: 'iterate', block, done: index + 1, total: all.length });
    }
  }
}

function trainCnns(run: Run, engine: CpuEngine, examples: Example[], first: Record<Part, Weights>): void {
  const { recipe, state } = run;
  const { architecture, seed, learningRate } = recipe;
  const graph = graphOf(architecture, 'image');
  const weights = state.step ? partOf(state.weights, state.block, 'image') : startPart(run, 'image', first);
  const hidden = (name: string): boolean => name.endsWith('/kernel') && !name.startsWith(LAST_LAYER);
  run.descend((step, steps) => {
    const batch = drawImageBatch(
      new Random(seed, STREAM.image, state.block, step),
      examples,
      graph,
      recipe,
      state.block === architecture.blocks - 1,
    );
    const { loss, gradients } = lossAndGradients(weights, (parameters) =>
      imageLoss(graph, parameters, batch, recipe.ssimWeight),
    );
    if (loss > OUTLIER_LOSS) scale(gradients, OUTLIER_LOSS / loss);
    const moves = directions(state.optimizer, weights, favourDetail(weights, gradients), hidden);
    subtract(weights, favourDetail(weights, moves), learningRate * schedule(step, steps), WEIGHT_DECAY);
    return loss;
  });
  trainSpectrum(
    engine,
    spread(examples, SPECTRUM_SCANS),
    graphOf(architecture, 'spectrum'),
    startPart(run, 'spectrum', first),
    Math.ceil(SPECTRUM_STEP_SHARE * state.step),
    new Random(seed, STREAM.spectrum, state.block),
  );
}

/** Gives the present block a copy of the weights before it. */
function startPart({ state }: Run, part: Part, first: Record<Part, Weights>): Weights {
  const before = state.block ? partOf(state.weights, state.block - 1, part) : first[part];
  for (const [name, { shape, values }] of Object.entries(before)) {
    state.weights[partPrefix(state.block, part) + name] = { shape, values: values.slice() };
  }
  return partOf(state.weights, state.block, part);
}

/** About `count` items from all parts of the list. */
function spread<Item>(items: Item[], count: number): Item[] {
  return items.filter((_, index) => index % Math.ceil(items.length / count) === 0);
}
