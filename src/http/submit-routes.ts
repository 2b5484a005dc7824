import type { Response } from 'express';
import { z } from 'zod';
import { parsePartialScan } from '../geometry/scan';
import type { JobService } from '../jobs/service';
import { tuningSchema } from '../jobs/settings';
import { remove } from '../jobs/spool/spool';
import { submitPull, submitUpload } from '../jobs/intake/submit';
import type { Job } from '../jobs/store/tables';
import { stowHandler } from '../pacs/dicomweb/stow-in';
import { pullQuerySchema } from '../pacs/pull/query';
import { METHODS } from '../reconstruct/types';
import { validate } from '../support/validate';
import { actorOf } from './access';
import { readJsonBody } from './json-body';
import type { Route } from './route';
import { byPlaceInForm, readUpload } from './upload';

export const choices = {
  method: z.enum(METHODS).optional(),
  options: tuningSchema.optional(),
  calibration: z.string().optional(),
  destinations: z.array(z.string()).optional(),
  hold: z.boolean().optional(),
  urgent: z.boolean().optional(),
  scan: z.unknown().transform(parsePartialScan).optional(),
};
const uploadSchema = z.strictObject(choices);
const pullSchema = pullQuerySchema.safeExtend({ peer: z.string(), ...choices });

export function submitRoutes(jobs: JobService): Route[] {
  const { context } = jobs;
  const stow = stowHandler({
    landing: context.spool,
    openTransfer: (_request, response) => jobs.intake.openTransfer('stow', actorOf(response)),
  });
  return [
    {
      method: 'post',
      path: '/reconstruct',
      scope: 'submit',
      handle: async (request, response) => {
        const folder = context.spool.incomingPath();
        await jobs.checkQueueRoom(actorOf(response).name);
        const submit = async (): Promise<Job> => {
          const { fields, ...files } = await readUpload(request, context.spool, folder);
          const chosen = validate(uploadSchema, fields, 'invalid-request', 'form');
          return submitUpload(context, files, chosen, actorOf(response)).catch((error: unknown) => {
            throw byPlaceInForm(error, files);
          });
        };
        accepted(response, await submit().finally(() => remove(folder)));
      },
    },
    {
      method: 'post',
      path: '/pull',
      scope: 'submit',
      handle: async (request, response) => {
        const { peer, seriesUid, studyUid, accessionNumber, ...asked } = await readJsonBody(
          request,
          pullSchema,
        );
        const chosen = { ...asked, pull: { peer, query: { seriesUid, studyUid, accessionNumber } } };
        accepted(response, await submitPull(context, chosen, actorOf(response)));
      },
    },
    { method: 'post', path: '/dicomweb/studies', scope: 'submit', handle: stow },
    { method: 'post', path: '/dicomweb/studies/{studyUid}', scope: 'submit', handle: stow },
  ];
}

export function accepted(response: Response, { id }: Job): void {
  response.status(202).location(`/jobs/${id}`).json({ id });
}
