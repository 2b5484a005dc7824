import { writeModel } from '../../reconstruct/models/model-folder';
import { ShortarcError } from '../../support/errors';
import { Random } from '../../support/random';
import type { CtImages } from '../../simulation/anatomy';
import { trainBlockwise } from './blockwise';
import { trainEndToEnd } from './end-to-end';
import type { Cases } from './pool';
import { randomCase } from '../../simulation/random-case';
import { Library } from '../../simulation/random-subject';
import type { Recipe } from './recipe';
import { Run } from './run';
import { fingerprint } from '../checkpoint';
import { checkOwnScans } from '../own-scanner';
import { patientsOf, splitByPatient } from '../patients';
import type { Progress } from '../progress';

const STREAM = { training: 10, validation: 11 };

/** Trains a model into `folder`, or carries on with the run that is there. */
export async function train(
  series: readonly CtImages[],
  recipe: Recipe,
  folder: string,
  onProgress: (progress: Progress) => void = () => {},
  minutes?: number,
): Promise<void> {
  const { name, range, architecture, seed } = recipe;
  checkOwnScans(recipe, 1);
  if (minutes !== undefined && architecture.image.kind === 'multi-scale')
    throw new ShortarcError('invalid-option', 'a network that is trained block by block takes no --minutes');
  const run = new Run(folder, recipe, fingerprint(series), onProgress, minutes);
  const [training, validation] = splitByPatient(series, recipe.validationScans > 0, 0);
  const casesOf = (part: readonly CtImages[], stream: number, count: number): Cases['training'] => {
    const library = new Library(part);
    return (index, round = 0) =>
      randomCase(new Random(seed, stream, round * count + index), library, recipe, (index + 0.5) / count);
  };
  const cases = {
    training: casesOf(training, STREAM.training, recipe.scans),
    validation: casesOf(validation, STREAM.validation, recipe.validationScans),
  };
  const save = (blocks: number): void => {
    const record = {
      seed,
      scans: recipe.scans,
      processorSeconds: Math.round(run.state.processorSeconds ?? 0),
      startFrom: recipe.startFrom,
      patients: patientsOf(training).length,
      history: run.state.history,
    };
    writeModel(
      folder,
      { name, range, architecture: { ...architecture, blocks }, training: record },
      run.state.weights,
    );
  };
  if (architecture.image.kind === 'multi-scale')
    return trainBlockwise(run, cases, () => save(run.state.block));
  trainEndToEnd(run, cases);
  save(architecture.blocks);
}
