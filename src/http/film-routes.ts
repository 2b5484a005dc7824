import type { Response } from 'express';
import type { Films } from '../jobs/film/film';
import type { JobService } from '../jobs/service';
import { auditLook, keptJob } from '../jobs/spool/job-files';
import { ShortarcError } from '../support/errors';
import { LIMITS } from '../support/limits';
import { validate } from '../support/validate';
import { actorOf } from './access';
import type { Route } from './route';
import { sendSlice } from './slices';
import { wholeNumberSchema } from './whole-number';

const viewNumberSchema = wholeNumberSchema(LIMITS.views);

export function filmRoutes({ context, films }: JobService): Route[] {
  async function watch(id: string, response: Response): ReturnType<Films['of']> {
    const job = await keptJob(context, id);
    // The first look reads the whole scan, which may take longer than a connection may be idle.
    response.setTimeout(0);
    const made = await films.of(job);
    await auditLook(context, job, actorOf(response), 'projections');
    return made;
  }

  return [
    {
      method: 'get',
      path: '/jobs/{id}/projections',
      scope: 'read',
      handle: async ({ params }, response) => {
        response.json((await watch(params.id, response)).film);
      },
    },
    {
      method: 'get',
      path: '/jobs/{id}/projections/{number}',
      scope: 'read',
      handle: async ({ params }, response) => {
        const number = validate(viewNumberSchema, params.number, 'invalid-request', 'view number');
        const { film, framesPath: path } = await watch(params.id, response);
        const views = film.anglesDeg.length;
        if (number > views) throw new ShortarcError('not-found', `the last view is number ${views}`);
        const length = film.rows * film.columns * Float32Array.BYTES_PER_ELEMENT;
        await sendSlice(response, { path, length, start: (number - 1) * length });
      },
    },
  ];
}
