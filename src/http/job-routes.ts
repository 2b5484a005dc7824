import { existsSync } from 'node:fs';
import { z } from 'zod';
import { VOLUME_FORMATS } from '../io/volume-files';
import { listAudit } from '../jobs/store/audit';
import { cancelJob, deleteJob, fetchOutput, retryJob } from '../jobs/control';
import { isId } from '../jobs/ids';
import type { JobService } from '../jobs/service';
import { uncertaintyPath, volumePath } from '../jobs/spool/output';
import { JOB_STATES } from '../jobs/store/tables';
import { listInstances, listJobs, viewJob } from '../jobs/listing';
import { METHODS } from '../reconstruct/types';
import { ShortarcError } from '../support/errors';
import { validate } from '../support/validate';
import { actorOf } from './access';
import { sendArray, sendSeries, sendVolumeAs } from './downloads';
import { readJsonBody } from './json-body';
import type { Route } from './route';
import { wholeNumberSchema } from './whole-number';

export const idSchema = z.string().refine(isId, 'must be an id');
const pageSchema = z.strictObject({
  before: idSchema.optional(),
  limit: wholeNumberSchema(500).default(100),
});
const jobsQuerySchema = pageSchema.extend({ state: z.enum(JOB_STATES).optional() });
const auditQuerySchema = pageSchema.extend({ jobId: idSchema.optional() });
const retrySchema = z.strictObject({ method: z.enum(METHODS).optional() });

export function jobRoutes({ context }: JobService): Route[] {
  return [
    {
      method: 'get',
      path: '/jobs',
      scope: 'read',
      handle: async ({ query }, response) => {
        const page = validate(jobsQuerySchema, query, 'invalid-request', 'query');
        response.json({ jobs: await listJobs(context, page) });
      },
    },
    {
      method: 'get',
      path: '/jobs/{id}',
      scope: 'read',
      handle: async ({ params }, response) => {
        response.json(await viewJob(context, await context.store.get(params.id)));
      },
    },
    {
      method: 'get',
      path: '/jobs/{id}/instances',
      scope: 'read',
      handle: async ({ params }, response) => {
        response.json({ instances: await listInstances(context, await context.store.get(params.id)) });
      },
    },
    {
      method: 'get',
      path: '/jobs/{id}/volume.npy',
      scope: 'read',
      handle: async ({ params }, response) => {
        const { folder } = await fetchOutput(context, params.id, actorOf(response), 'volume.npy');
        await sendArray(response, volumePath(folder));
      },
    },
    {
      method: 'get',
      path: '/jobs/{id}/uncertainty.npy',
      scope: 'read',
      handle: async ({ params }, response) => {
        const { folder } = await fetchOutput(context, params.id, actorOf(response), 'uncertainty.npy');
        if (!existsSync(uncertaintyPath(folder)))
          throw new ShortarcError('not-found', 'the method or model of this result gives no error map');
        await sendArray(response, uncertaintyPath(folder));
      },
    },
    ...VOLUME_FORMATS.map((format): Route => ({
      method: 'get',
      path: `/jobs/{id}/volume.${format}`,
      scope: 'read',
      handle: async ({ params }, response) => {
        const { folder, report } = await fetchOutput(
          context,
          params.id,
          actorOf(response),
          `volume.${format}`,
        );
        await sendVolumeAs(response, folder, format, report);
      },
    })),
    {
      method: 'get',
      path: '/jobs/{id}/series.zip',
      scope: 'read',
      handle: async ({ params }, response) => {
        const { folder } = await fetchOutput(context, params.id, actorOf(response), 'series.zip');
        await sendSeries(response, folder);
      },
    },
    {
      method: 'post',
      path: '/jobs/{id}/cancel',
      scope: 'manage',
      handle: async ({ params }, response) => {
        response.json(await viewJob(context, await cancelJob(context, params.id, actorOf(response))));
      },
    },
    {
      method: 'post',
      path: '/jobs/{id}/retry',
      scope: 'manage',
      handle: async (request, response) => {
        const { method } = await readJsonBody(request, retrySchema);
        const job = await retryJob(context, request.params.id, actorOf(response), method);
        response.json(await viewJob(context, job));
      },
    },
    {
      method: 'delete',
      path: '/jobs/{id}',
      scope: 'manage',
      handle: async ({ params }, response) => {
        await deleteJob(context, params.id, actorOf(response));
        response.status(204).end();
      },
    },
    {
      method: 'get',
      path: '/audit',
      scope: 'manage',
      handle: async ({ query }, response) => {
        const page = validate(auditQuerySchema, query, 'invalid-request', 'query');
        response.json({ entries: await listAudit(context.store.db, page) });
      },
    },
  ];
}
