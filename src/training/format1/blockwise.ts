/**
 * Trains one block after another on the stored iterates of a pool of scans. That needs no gradient through the
 * projector.
 */
import type { Weights } from '../../engines/cnn';
import { CpuEngine } from '../../engines/cpu/cpu-engine';
import { meanScore, type Score } from '../../evaluation/score';
import { type Part, runsSpectrum } from '../../reconstruct/format1/architecture';
import { graphOf } from '../../reconstruct/format1/graphs';
import { LAST_LAYER } from '../../reconstruct/network/design';
import { refineImage, refineSpectrum } from '../../reconstruct/format1/inference';
import { mergeName, partOf, partPrefix } from '../../reconstruct/format1/weight-names';
import { Random } from '../../support/random';
import { zeroDormantUnits } from './dormant-units';
import { type Example, scoreOf } from './example';
import { type BlockWeights, firstWeights } from './first-weights';
import { lossAndGradients } from '../gradients';
import { drawImageBatch, type ImageBatch } from './image-batch';
import { imageLoss } from './image-loss';
import { MergeFit } from './merge-fit';
import { directions } from '../optimizer';
import { type Cases, Pool } from './pool';
import type { Run } from './run';
import { trainSpectrum } from './spectrum-training';
import { favourDetail, scale, schedule, subtract } from '../weight-updates';

/** Res_ς gains little, so it gets this share of the steps, on a part of the pool. */
const SPECTRUM_STEP_SHARE = 0.03;
const SPECTRUM_SCANS = 24;
const MERGE_FIT_SCANS = 12;
const WEIGHT_DECAY = 0.15;
/** A usual batch has a loss below 1. One far above it would rule the momentum for a hundred steps. */
const OUTLIER_LOSS = 2;
/** Enough to tell the units that are dormant. */
const PROBE_BATCHES = 24;
const STREAM = { image: 2, spectrum: 3 };

export async function trainBlockwise(run: Run, cases: Cases, onBlock: () => void): Promise<void> {
  const { recipe, state } = run;
  const { architecture, scans } = recipe;
  if (state.block >= architecture.blocks) return onBlock();
  const first = firstWeights(recipe);
  const engine = new CpuEngine();
  const pool = new Pool(run, engine, cases);
  while (state.block < architecture.blocks) {
    const { block } = state;
    await pool.bringTo(block);
    const [training, validation] = [pool.examples.slice(0, scans), pool.examples.slice(scans)];
    trainCnns(run, engine, training, first);
    const [image, spectrum] = await pool.cnnsOf(block);
    const fit = new MergeFit();
    for (const example of spread(training, MERGE_FIT_SCANS)) {
      const z = await refineImage(engine, example.steps, image, example.iterate);
      const change = spectrum && (await refineSpectrum(engine, example.steps, spectrum, example.iterate));
      // A z that was trained for the data steps is only fit to be judged after them.
      const judged = (recipe.measuredWeight && example.steps.dataSteps?.descend(z)) || z;
      fit.add(example, judged.data, change && example.steps.spectralMisfit(change).data);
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
}

function trainCnns(run: Run, engine: CpuEngine, examples: Example[], first: BlockWeights[]): void {
  const { recipe, state } = run;
  const { architecture, seed, learningRate } = recipe;
  const graph = graphOf(architecture, 'image');
  const weights = state.step ? partOf(state.weights, state.block, 'image') : startPart(run, 'image', first);
  const hidden = (name: string): boolean => name.endsWith('/kernel') && !name.startsWith(LAST_LAYER);
  const batchAt = (step: number): ImageBatch =>
    drawImageBatch(
      new Random(seed, STREAM.image, state.block, step),
      examples,
      graph,
      recipe,
      state.block === architecture.blocks - 1,
    );
  run.descend((step, steps) => {
    const batch = batchAt(step);
    const { loss, gradients } = lossAndGradients(weights, (parameters) =>
      imageLoss(graph, parameters, batch, recipe.ssimWeight),
    );
    if (loss > OUTLIER_LOSS) scale(gradients, OUTLIER_LOSS / loss);
    const moves = directions(state.optimizer, weights, favourDetail(weights, gradients), hidden);
    subtract(weights, favourDetail(weights, moves), learningRate * schedule(step, steps), WEIGHT_DECAY);
    return loss;
  });
  const probes = Math.min(state.step, PROBE_BATCHES);
  if (probes)
    zeroDormantUnits(
      graph,
      weights,
      Array.from({ length: probes }, (_, step) => batchAt(step)),
    );
  const spectrum = startPart(run, 'spectrum', first);
  if (!runsSpectrum(architecture, state.block)) return;
  trainSpectrum(
    engine,
    spread(examples, SPECTRUM_SCANS),
    graphOf(architecture, 'spectrum'),
    spectrum,
    Math.ceil(SPECTRUM_STEP_SHARE * state.step),
    new Random(seed, STREAM.spectrum, state.block),
  );
}

/** Gives the present block a copy of its first weights, or else of the weights before it. */
function startPart({ state, blockSteps }: Run, part: Part, first: BlockWeights[]): Weights {
  const own = blockSteps > 0 && state.block < first.length;
  const before = own ? first[state.block][part] : partOf(state.weights, state.block - 1, part);
  for (const [name, { shape, values }] of Object.entries(before)) {
    state.weights[partPrefix(state.block, part) + name] = { shape, values: values.slice() };
  }
  return partOf(state.weights, state.block, part);
}

/** About `count` items from all parts of the list. */
function spread<Item>(items: Item[], count: number): Item[] {
  return items.filter((_, index) => index % Math.ceil(items.length / count) === 0);
}
