/** What a person needs to review a job: whose scan it is, how it was taken and what came of it. */
import { z } from 'zod';
import { type Inspection, inspectProjections } from '../io/projections';
import { parseScan } from '../geometry/scan';
import type { Context } from '../jobs/context';
import { soundOutput } from '../jobs/remake';
import { auditLook, inputOf, keptJob, outputDir, presentResult, previewDir } from '../jobs/spool/job-files';
import { previewGridPath, previewPath, scanPath, slicePaths } from '../jobs/spool/output';
import type { JobService } from '../jobs/service';
import { wrongState } from '../jobs/store/store';
import type { Job } from '../jobs/store/tables';
import { readJsonFile } from '../support/json-file';
import { LIMITS } from '../support/limits';
import { validate } from '../support/validate';
import { actorOf } from './access';
import { type PatientView, readPatient } from './patient';
import type { Route } from './route';
import { describeSlices, findSlice, sendSlice, sliceOfArray, VOLUMES } from './slices';
import { wholeNumberSchema } from './whole-number';

export type ScanView = Pick<Inspection, 'scan' | 'missing'>;

const CHECK_HOLDS_MS = 60_000;

const sliceNumberSchema = wholeNumberSchema(LIMITS.axisLength);
const sliceQuerySchema = z.strictObject({ volume: z.enum(VOLUMES).default('result') });

export function reviewRoutes({ context }: JobService): Route[] {
  const checkedAt = new Map<string, number>();
  // Scrolling through a volume is hundreds of requests, and a check reads all of it.
  async function viewedOutput(job: Job): Promise<string> {
    const folder = outputDir(context, job);
    for (const [other, time] of checkedAt) if (Date.now() - time > CHECK_HOLDS_MS) checkedAt.delete(other);
    if (!checkedAt.has(folder)) checkedAt.set(await soundOutput(context, job, () => true), Date.now());
    return folder;
  }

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
        response.json(await describeSlices(await viewedOutput(await keptJob(context, params.id))));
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
        const slice = await findSlice(await viewedOutput(job), volume, number);
        await auditLook(context, job, actorOf(response), 'slices');
        await sendSlice(response, slice);
      },
    },
    {
      method: 'get',
      path: '/jobs/{id}/preview',
      scope: 'read',
      handle: async ({ params }, response) => {
        const job = await keptJob(context, params.id);
        const grid = await inPreview(context, job, (folder) =>
          readJsonFile(previewGridPath(folder), 'internal'),
        );
        response.json(grid);
      },
    },
    {
      method: 'get',
      path: '/jobs/{id}/preview/{number}',
      scope: 'read',
      handle: async ({ params }, response) => {
        const number = validate(sliceNumberSchema, params.number, 'invalid-request', 'slice number');
        const job = await keptJob(context, params.id);
        await auditLook(context, job, actorOf(response), 'preview');
        await inPreview(context, job, async (folder) =>
          sendSlice(response, await sliceOfArray(previewPath(folder), number)),
        );
      },
    },
  ];
}

/** The preview goes when the run ends, which may be in the middle of a request. */
async function inPreview<T>(
  context: Context,
  job: Job,
  read: (folder: string) => T | Promise<T>,
): Promise<T> {
  const folder = (): string => previewDir(context, job) ?? wrongState('the job has no preview now');
  try {
    return await read(folder());
  } catch (error) {
    folder();
    throw error;
  }
}

/** From the result once there is one, so that the name beside an image is the name in it. */
async function patientOf(context: Context, job: Job): Promise<PatientView> {
  if (presentResult(job)) {
    const folder = await soundOutput(context, job, (path) => path.endsWith('CT0001.dcm'));
    return readPatient((await slicePaths(folder))[0]);
  }
  return job.input === 'npy' ? {} : readPatient((await inputOf(context, job)).paths[0]);
}

async function scanOf(context: Context, job: Job): Promise<ScanView> {
  if (presentResult(job)) {
    const path = scanPath(outputDir(context, job));
    await soundOutput(context, job, (file) => file === path);
    return { scan: parseScan(readJsonFile(path, 'internal')), missing: [] };
  }
  const { paths, read } = await inputOf(context, job);
  const { scan, missing } = await inspectProjections(paths, read);
  // Matrices give no angles of their own to draw.
  return { scan: scan.projectionMatrices && missing.length === 0 ? parseScan(scan) : scan, missing };
}
