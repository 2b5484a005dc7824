/** What this service is set up with, and who is asking. No path or secret is given. */
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { knownModels } from '../jobs/models';
import type { JobService } from '../jobs/service';
import type { Profile, Settings, Tuning } from '../jobs/settings';
import { PAGE_FILE, readCalibrationManifest } from '../reconstruct/corrections/calibration-folder';
import type { Method } from '../reconstruct/types';
import { ShortarcError } from '../support/errors';
import { validate } from '../support/validate';
import { actorOf, type Scope, scopesOf } from './access';
import type { Route } from './route';

/** Merely parsing an inline style sheet breaks the console's policy. */
const pageQuerySchema = z.strictObject({ style: z.literal('none').optional() });

export interface CallerView {
  name: string;
  scopes: readonly Scope[];
}

export interface CalibrationView {
  /** `partial` has air and dark alone. */
  state: 'passed' | 'partial' | 'failed' | 'unreadable';
  id?: string;
  createdAt?: string;
  ageSeconds?: number;
  failures: string[];
}

export interface ProfileView extends Pick<
  Profile,
  'name' | 'callingAeTitle' | 'stationName' | 'expectedViews'
> {
  method: Method;
  options: Tuning;
  destinations: string[];
  hold: boolean;
  urgent: boolean;
  sendUncertainty: boolean;
  calibration?: CalibrationView;
}

export interface ProfilesView {
  profiles: ProfileView[];
  /** For a scan that matches none. */
  defaults: Pick<Settings, 'method' | 'destinations'>;
}

export function siteRoutes({ context }: JobService): Route[] {
  const { settings } = context;
  return [
    {
      method: 'get',
      path: '/caller',
      scope: 'read',
      handle: (_request, response) => {
        response.json({ name: actorOf(response).name, scopes: scopesOf(response) } satisfies CallerView);
      },
    },
    {
      method: 'get',
      path: '/profiles',
      scope: 'read',
      handle: (_request, response) => {
        const { method, destinations } = settings;
        const profiles = settings.profiles.map((profile) => viewProfile(settings, profile));
        response.json({ profiles, defaults: { method, destinations } } satisfies ProfilesView);
      },
    },
    {
      method: 'get',
      path: '/profiles/{name}/calibration.html',
      scope: 'read',
      handle: async ({ params, query }, response) => {
        const { style } = validate(pageQuerySchema, query, 'invalid-request', 'query');
        const folder = settings.profiles.find(({ name }) => name === params.name)?.calibration;
        if (!folder || !existsSync(join(folder, PAGE_FILE)))
          throw new ShortarcError('not-found', 'no profile of that name has a calibration with a report');
        const page = await readFile(join(folder, PAGE_FILE), 'utf8');
        response
          .attachment('calibration.html')
          .send(style ? page.replace(/<style>[^<]*<\/style>/, '') : page);
      },
    },
    {
      method: 'get',
      path: '/models',
      scope: 'read',
      handle: async (_request, response) => void response.json({ models: await knownModels(context) }),
    },
  ];
}

function viewProfile(settings: Settings, profile: Profile): ProfileView {
  const { name, callingAeTitle, stationName, expectedViews, calibration } = profile;
  const { method = settings.method, destinations = settings.destinations, options = {} } = profile;
  const { hold = false, urgent = false, sendUncertainty = false } = profile;
  return {
    ...{ name, callingAeTitle, stationName, expectedViews, method, options, destinations },
    ...{ hold, urgent, sendUncertainty },
    calibration: calibration === undefined ? undefined : viewCalibration(calibration),
  };
}

// A folder can be replaced while the service runs.
function viewCalibration(folder: string): CalibrationView {
  try {
    const { id, createdAt, failures, water } = readCalibrationManifest(folder);
    const state = failures.length > 0 ? 'failed' : water ? 'passed' : 'partial';
    return {
      state,
      id,
      createdAt,
      ageSeconds: Math.round((Date.now() - Date.parse(createdAt)) / 1000),
      failures,
    };
  } catch (error) {
    if (!(error instanceof ShortarcError)) throw error;
    return { state: 'unreadable', failures: [] };
  }
}
