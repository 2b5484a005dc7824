/** The models that a job can be given. A gateway may lack the workers' folders, so each worker lists its own. */
import type { Model } from '../reconstruct/models/model-folder';
import { listModels } from '../reconstruct/models/registry';
import type { Context } from './context';
import type { Settings } from './settings';

export type ModelView = Pick<Model['manifest'], 'name' | 'formatVersion' | 'range'>;

export function ownModels({ modelDirs }: Settings): ModelView[] {
  return listModels(modelDirs).map(({ manifest: { name, formatVersion, range } }) => ({
    name,
    formatVersion,
    range,
  }));
}

/** As they were when each worker started. With no worker, a gateway gives its own. */
export async function knownModels({ store, settings }: Context): Promise<ModelView[]> {
  if (settings.role !== 'gateway') return ownModels(settings);
  const rows = await store.db.selectFrom('processes').select('models').orderBy('id').execute();
  const listed = rows.flatMap(({ models }) => JSON.parse(models ?? '[]') as ModelView[]);
  return listed.length > 0
    ? [...new Map(listed.map((model) => [model.name, model])).values()]
    : ownModels(settings);
}
