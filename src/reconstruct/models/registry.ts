import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Gantry } from '../../geometry/geometry';
import { orbitOf } from '../../geometry/orbit';
import type { Scan } from '../../geometry/scan';
import { messageOf, ShortarcError } from '../../support/errors';
import { PACKAGE_ROOT } from '../../support/product';
import { gridInOrbit, outputGrid } from '../prepare/output-grid';
import { shortfallOf } from '../report/sufficiency';
import type { ReconstructOptions } from '../types';
import { givesUncertainty, MANIFEST_FILE, type Model, readModel } from './model-folder';
import { misses } from './range';

const SHIPPED_MODELS = join(PACKAGE_ROOT, 'models');

export interface ListedModel extends Model {
  /** The shipped models of format 1 run only when they are named. */
  onlyByName: boolean;
}

/**
 * The models in the given folders, then the shipped ones. A folder holds model folders, or is one. Within a
 * folder, a model for fewer arcs, or else for fewer grids, comes first, since it knows them better.
 */
export function listModels(modelDirs: readonly string[] = []): ListedModel[] {
  const isModel = (folder: string): boolean => existsSync(join(folder, MANIFEST_FILE));
  const within = (folder: string): string[] => {
    try {
      return readdirSync(folder)
        .sort()
        .map((name) => join(folder, name));
    } catch (error) {
      throw new ShortarcError('invalid-option', `the model folder cannot be read: ${messageOf(error)}`);
    }
  };
  const breadth = ({ manifest: { range } }: Model, key: 'arcDeg' | 'gridSize'): number =>
    range[key][1] - range[key][0];
  return [...modelDirs, SHIPPED_MODELS].flatMap((folder, rank) =>
    (isModel(folder) ? [folder] : within(folder).filter(isModel))
      .map(readModel)
      .map((model) => ({
        ...model,
        onlyByName: rank === modelDirs.length && model.manifest.formatVersion === 1,
      }))
      .sort(
        (a, b) =>
          Number(a.onlyByName) - Number(b.onlyByName) ||
          breadth(a, 'arcDeg') - breadth(b, 'arcDeg') ||
          breadth(a, 'gridSize') - breadth(b, 'gridSize'),
      ),
  );
}

export function modelNamed(name: string, modelDirs?: readonly string[]): Model {
  const models = listModels(modelDirs);
  const model = models.find(({ manifest }) => manifest.name === name);
  if (model) return model;
  const names = models.map(({ manifest }) => manifest.name).join(', ');
  throw new ShortarcError('invalid-option', `there is no model "${name}". The models are: ${names}`);
}

/**
 * The first model that was trained for this scan, or the named one if it was. There is no stand-in: a refusal names
 * one cause, and what to use.
 */
export function findModel(
  scan: Scan,
  { modelDirs, model: name, withUncertainty }: ReconstructOptions = {},
  noiseHu?: number,
): Model {
  const orbit = orbitOf(scan);
  const grid = gridInOrbit(outputGrid(scan, orbit), orbit);
  const suits = (model: ListedModel): boolean =>
    !model.onlyByName && (!withUncertainty || givesUncertainty(model));
  const models = name === undefined ? listModels(modelDirs).filter(suits) : [modelNamed(name, modelDirs)];
  const candidates = models.map((model) => ({
    model,
    reasons: misses(model.manifest, orbit.gantry, grid, noiseHu),
  }));
  const match = candidates.find(({ reasons }) => reasons.length === 0);
  if (match) return match.model;
  // Of the models that miss by least, the last has the widest range.
  const nearest = candidates.reduce((best, next) =>
    next.reasons.length <= best.reasons.length ? next : best,
  );
  const subject = name === undefined ? 'no model was' : `the model ${name} was not`;
  throw new ShortarcError(
    'no-model',
    `${subject} trained for this scan: ${nearest.reasons[0]}.\n${adviceFor(orbit.gantry)}`,
  );
}

function adviceFor(gantry: Gantry): string {
  if (!shortfallOf('analytic', gantry)) return 'Use --method analytic: the scan is complete.';
  return shortfallOf('tv', gantry)
    ? 'Use --method tv, which needs no model, though no method can give true values from these rays.'
    : 'Use --method tv, which needs no model.';
}
