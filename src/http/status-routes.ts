import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { isStoreDamage } from '../jobs/failure';
import { refreshGauges } from '../jobs/observe';
import type { JobService } from '../jobs/service';
import { PACKAGE_ROOT } from '../support/product';
import type { Route } from './route';

export function statusRoutes(jobs: JobService): Route[] {
  return [
    {
      method: 'get',
      path: '/healthz',
      scope: 'public',
      handle: (_request, response) => void response.json({ status: 'ok' }),
    },
    {
      method: 'get',
      path: '/readyz',
      scope: 'public',
      handle: async (_request, response) => {
        await jobs.checkReady();
        response.json({ status: 'ok' });
      },
    },
    {
      method: 'get',
      path: '/metrics',
      scope: 'metrics',
      handle: async (_request, response) => {
        const { metrics } = jobs.context;
        // The alert of a damaged store needs the scrape that the damage would fail.
        await refreshGauges(jobs.context).catch((error: unknown) => {
          if (!isStoreDamage(error)) throw error;
        });
        response.set('Content-Type', metrics.contentType).end(await metrics.text());
      },
    },
  ];
}

export const contractRoute: Route = {
  method: 'get',
  path: '/openapi.yaml',
  scope: 'public',
  handle: async (_request, response) => {
    response.type('application/yaml').send(await readFile(join(PACKAGE_ROOT, 'openapi.yaml')));
  },
};
