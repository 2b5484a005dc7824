/** What becomes of a result: it is released, rejected, sent on, or joined by another. */
import { z } from 'zod';
import { rejectJob, releaseJob, sendJob, tryDeliveriesNow } from '../jobs/delivery/release';
import { rerunJob } from '../jobs/intake/rerun';
import { listResults, viewJob } from '../jobs/listing';
import type { JobService } from '../jobs/service';
import type { Actor } from '../jobs/store/audit';
import type { Job } from '../jobs/store/tables';
import { uidSchema } from '../pacs/pull/query';
import { actorOf } from './access';
import { readJsonBody } from './json-body';
import type { Route } from './route';
import { accepted, choices } from './submit-routes';

const seenSchema = z.strictObject({ seriesUid: uidSchema.optional() });
const releaseSchema = seenSchema.extend({ destinations: choices.destinations });
const sendSchema = seenSchema.extend({ destinations: z.array(z.string()).min(1) });
const rerunSchema = z.strictObject({ ...choices, calibration: z.string().nullish() });

export function resultRoutes({ context }: JobService): Route[] {
  const action = <Schema extends z.ZodType>(
    name: string,
    schema: Schema,
    act: (id: string, actor: Actor, body: z.output<Schema>) => Promise<Job>,
  ): Route => ({
    method: 'post',
    path: `/jobs/{id}/${name}`,
    scope: 'manage',
    handle: async (request, response) => {
      const job = await act(request.params.id, actorOf(response), await readJsonBody(request, schema));
      response.json(await viewJob(context, job));
    },
  });
  return [
    {
      method: 'get',
      path: '/jobs/{id}/results',
      scope: 'read',
      handle: async ({ params }, response) => {
        response.json({ jobs: await listResults(context, await context.store.get(params.id)) });
      },
    },
    {
      method: 'post',
      path: '/jobs/{id}/rerun',
      scope: 'manage',
      handle: async (request, response) => {
        const chosen = await readJsonBody(request, rerunSchema);
        accepted(response, await rerunJob(context, request.params.id, actorOf(response), chosen));
      },
    },
    action('release', releaseSchema, (...call) => releaseJob(context, ...call)),
    action('reject', seenSchema, (...call) => rejectJob(context, ...call)),
    action('send', sendSchema, (...call) => sendJob(context, ...call)),
    action('try-now', z.strictObject({}), (id) => tryDeliveriesNow(context, id)),
  ];
}
