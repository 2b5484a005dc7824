import { createHash } from 'node:crypto';
import { writeModel } from '../reconstruct/models/model-folder';
import { ShortarcError } from '../support/errors';
import { Random } from '../support/random';
import { type CtImages, sliceSpacingMm } from '../simulation/anatomy';
import { trainBlockwise } from './blockwise';
import { trainEndToEnd } from './end-to-end';
import type { Cases } from './pool';
import { randomCase } from '../simulation/random-case';
import { Library } from '../simulation/random-subject';
import type { Recipe } from './recipe';
import { type Progress, Run } from './run';

const VALIDATION_SHARE = 0.06;
const STREAM = { training: 10, validation: 11 };

/** Trains a model into `folder`, or carries on with the run that is there. */
export async function train(
  series: readonly CtImages[],
  recipe: Recipe,
  folder: string,
  onProgress: (progress: Progress) => void = () => {},
): Promise<void> {
  const { name, range, architecture, seed } = recipe;
  const run = new Run(folder, recipe, fingerprint(series), onProgress);
  const [training, validation] = splitByPatient(series, recipe.validationScans > 0);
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

const patientsOf = (series: readonly CtImages[]): string[] => [
  ...new Set(series.map(({ patient }) => patient)),
];

/** No patient is on both sides. Validation takes those with the fewest slices, and one volume if there are two. */
function splitByPatient(series: readonly CtImages[], validate: boolean): [CtImages[], CtImages[]] {
  const slicesOf = (patient: string): number =>
    series.reduce((sum, one) => sum + (one.patient === patient ? one.zMm.length : 0), 0);
  const patients = patientsOf(series).sort((a, b) => slicesOf(a) - slicesOf(b));
  if (patients.length < (validate ? 2 : 1)) {
    throw new ShortarcError(
      'invalid-input',
      'training needs axial CT of two patients, or of one with validationScans at 0',
    );
  }
  const withVolume = patients.filter((patient) =>
    series.some((one) => one.patient === patient && sliceSpacingMm(one)),
  );
  const held = new Set(validate ? patients.slice(0, Math.ceil(VALIDATION_SHARE * patients.length)) : []);
  if (validate && withVolume.length > 1) held.add(withVolume[0]);
  return [
    series.filter(({ patient }) => !held.has(patient)),
    series.filter(({ patient }) => held.has(patient)),
  ];
}

function fingerprint(series: readonly CtImages[]): string {
  return series.reduce((hash, { hu }) => hash.update(hu), createHash('sha256')).digest('hex');
}
