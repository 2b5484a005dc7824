import express, { type Express } from 'express';
import helmet from 'helmet';
import type { JobService } from '../jobs/service';
import { ShortarcError } from '../support/errors';
import { refuseOtherSites, requireScope, type Token } from './access';
import { consoleRoutes, POLICY } from './console-routes';
import { filmRoutes } from './film-routes';
import { jobRoutes } from './job-routes';
import { peerRoutes } from './peer-routes';
import { problemHandler } from './problem';
import { resultRoutes } from './result-routes';
import { reviewRoutes } from './review-routes';
import type { Route } from './route';
import { searchRoute } from './search-route';
import { siteRoutes } from './site-routes';
import { contractRoute, statusRoutes } from './status-routes';
import { submitRoutes } from './submit-routes';

export function routesOf(jobs: JobService): Route[] {
  return [
    ...submitRoutes(jobs),
    // Before `/jobs/{id}`, which would take it for an id.
    searchRoute(jobs),
    ...jobRoutes(jobs),
    ...resultRoutes(jobs),
    ...reviewRoutes(jobs),
    ...filmRoutes(jobs),
    ...peerRoutes(jobs),
    ...siteRoutes(jobs),
    ...statusRoutes(jobs),
    contractRoute,
    ...consoleRoutes,
  ];
}

export interface AppOptions {
  /** Serve /healthz, /readyz and /metrics alone, as a worker does. */
  statusOnly?: boolean;
}

export function createApp(
  jobs: JobService,
  tokens: readonly Token[],
  { statusOnly }: AppOptions = {},
): Express {
  const { log } = jobs.context;
  const app = express()
    .set('etag', false)
    .use(helmet({ contentSecurityPolicy: { useDefaults: false, directives: POLICY } }));
  app.use((_request, response, next) => {
    response.set('Cache-Control', 'no-store');
    next();
  });
  if (tokens.length === 0) app.use(refuseOtherSites);

  const routes = statusOnly ? statusRoutes(jobs) : routesOf(jobs);
  for (const path of new Set(routes.map((route) => route.path))) {
    const here = routes.filter((route) => route.path === path);
    const mounted = app.route(path.replace(/\{(\w+)\}/g, ':$1'));
    for (const { method, scope, handle } of here) {
      if (scope !== 'public') mounted[method](requireScope(tokens, scope, log));
      mounted[method](handle);
    }
    mounted.all((_request, response) => {
      const allowed = here.map(({ method }) => method.toUpperCase()).join(', ');
      response.set('Allow', allowed);
      throw new ShortarcError('method-not-allowed', `this route takes ${allowed}`);
    });
  }
  app.use(() => {
    const hint = statusOnly ? 'a worker serves /healthz, /readyz and /metrics only' : 'see /openapi.yaml';
    throw new ShortarcError('not-found', `there is no such route: ${hint}`);
  });
  return app.use(problemHandler(log));
}
