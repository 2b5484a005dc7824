/** What a person needs to review a job: whose scan it is, how it was taken and what came of it. */
import { z } from 'zod';
import { type Inspection, inspectProjections } from '../io/projections';
import { parseScan } from '../geometry/scan';
import { readOptionsOf } from '../jobs/choices';
import type { Context } from '../jobs/context';
import { auditLook, inputPaths, keptJob, outputDir } from '../jobs/spool/job-files';
import { scanPath, slicePaths } from '../jobs/spool/output';
import { resultOf } from '../jobs/store/records';
import type { JobService } from '../jobs/service';
import type { Job } from '../jobs/store/tables';
import { readJsonFile } from '../support/json-file';
import { LIMITS } from '../support/limits';
import { validate } from '../support/validate';
import { actorOf } from './access';
import { type PatientView, readPatient } from './patient';
import type { Route } from './route';
import { describeSlices, findSlice, sendSlice, VOLUMES } from './slices';
import { wholeNumberSchema } from './whole-number';

export type ScanView = Pick<Inspection, 'scan' | 'missing'>;

const sliceNumberSchema = wholeNumberSchema(LIMITS.axisLength);
const sliceQuerySchema = z.strictObject({ volume: z.enum(VOLUMES).default('result') });

export function reviewRoutes({ context }: JobService): Route[] {
  return [
    {
      method: 'get',
      path: '/jobs/{id}/patient',
      scope: 'read',
      handle: async ({ params }, response) => {
        const job = await keptJob(context, params.id);
        const patient = await patientOf(context, job);
        await auditLook(context, job, actorOf(response), 'patient');
        response.json(patient);
      },
    },
    {
      method: 'get',
      path: '/jobs/{id}/scan',
      scope: 'read',
      handle: async ({ params }, response) => {
        response.json(await scanOf(context, await keptJob(context, params.id)));
      },
    },
    {
      method: 'get',
      path: '/jobs/{id}/slices',
      scope: 'read',
      handle: async ({ params }, response) => {
        response.json(await describeSlices(outputDir(context, await keptJob(context, params.id))));
      },
    },
    {
      method: 'get',
      path: '/jobs/{id}/slices/{number}',
      scope: 'read',
      handle: async ({ params, query }, response) => {
        const number = validate(sliceNumberSchema, params.number, 'invalid-request', 'slice number');
        const { volume } = validate(sliceQuerySchema, query, 'invalid-request', 'query');
        const job = await keptJob(context, params.id);
        const slice = await findSlice(outputDir(context, job), volume, number);
        await auditLook(context, job, actorOf(response), 'slices');
        await sendSlice(response, slice);
      },
    },
  ];
}

/** From the result once there is one, so that the name beside an image is the name in it. */
async function patientOf(context: Context, job: Job): Promise<PatientView> {
  if (resultOf(job)) return readPatient((await slicePaths(outputDir(context, job)))[0]);
  return job.input === 'npy' ? {} : readPatient((await inputPaths(context, job))[0]);
}

async function scanOf(context: Context, job: Job): Promise<ScanView> {
  if (resultOf(job))
    return { scan: parseScan(readJsonFile(scanPath(outputDir(context, job)), 'internal')), missing: [] };
  const options = readOptionsOf(context.settings, job);
  const { scan, missing } = await inspectProjections(await inputPaths(context, job), options);
  return { scan, missing };
}
