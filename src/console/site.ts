/** What the service is set up with, and who is signed in. A restart may change any of it. */
import type { Scope } from '../http/access.js';
import type { PeerView } from '../http/peer-routes.js';
import type { CallerView, ProfilesView } from '../http/site-routes.js';
import type { ModelView } from '../jobs/models.js';
import { isRefusal, poll } from './api.js';

export interface Site extends ProfilesView {
  caller: CallerView;
  peers: PeerView[];
  models: ModelView[];
  /** Why the models cannot be listed. The jobs must stay within reach all the same. */
  modelFault?: unknown;
}

export async function readSite(): Promise<Site> {
  const caller = await poll<CallerView>('caller');
  const [peers, profiles, models] = await Promise.all([
    poll<{ peers: PeerView[] }>('peers'),
    poll<ProfilesView>('profiles'),
    poll<{ models: ModelView[] }>('models').catch((modelFault: unknown) => {
      if (!isRefusal(modelFault, 'invalid-model', 'invalid-option')) throw modelFault;
      return { models: [], modelFault };
    }),
  ]);
  return { caller, ...peers, ...profiles, ...models };
}

export function can({ caller }: Site, scope: Scope): boolean {
  return caller.scopes.includes(scope);
}
