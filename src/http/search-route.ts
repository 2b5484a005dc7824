/** Finds jobs by their patient. The terms travel in a body, since a URL ends up in logs. */
import { z } from 'zod';
import type { Context } from '../jobs/context';
import { pageOfJobs, viewJob } from '../jobs/listing';
import type { JobService } from '../jobs/service';
import { inputOf } from '../jobs/spool/job-files';
import { auditOnce } from '../jobs/store/audit';
import { type Job, JOB_STATES } from '../jobs/store/tables';
import { ShortarcError } from '../support/errors';
import { ifLost } from '../jobs/spool/digests';
import { actorOf } from './access';
import { idSchema } from './job-routes';
import { readJsonBody } from './json-body';
import { type PatientView, readPatient } from './patient';
import type { Route } from './route';

const JOBS_READ = 200;
const REMEMBERED_MS = 10 * 60_000;

const termSchema = z.string().min(1).max(256).optional();
const timeSchema = z.iso.datetime({ offset: true }).transform(Date.parse).optional();
const searchSchema = z.strictObject({
  patient: termSchema,
  accessionNumber: termSchema,
  from: timeSchema,
  until: timeSchema,
  state: z.enum(JOB_STATES).optional(),
  before: idSchema.optional(),
  limit: z.int().min(1).max(500).default(100),
});
type Search = z.output<typeof searchSchema>;

export function searchRoute({ context }: JobService): Route {
  const patients = new Patients(context);
  return {
    method: 'post',
    path: '/jobs/search',
    scope: 'read',
    handle: async (request, response) => {
      const search = await readJsonBody(request, searchSchema);
      if (isByPatient(search))
        await context.store.change(({ db }) =>
          auditOnce(db, actorOf(response), 'searched', undefined, 'jobs'),
        );
      const jobs = await findJobs(context, patients, search);
      response.json({ jobs: await Promise.all(jobs.map((job) => viewJob(context, job))) });
    },
  };
}

function isByPatient({ patient, accessionNumber }: Search): boolean {
  return patient !== undefined || accessionNumber !== undefined;
}

async function findJobs({ store }: Context, patients: Patients, search: Search): Promise<Job[]> {
  const { from, until, state, limit } = search;
  const found: Job[] = [];
  for (let { before } = search; ;) {
    let query = pageOfJobs(store.db, { state, before, limit: JOBS_READ });
    if (from !== undefined) query = query.where('created_at', '>=', from);
    if (until !== undefined) query = query.where('created_at', '<', until);
    if (isByPatient(search)) query = query.where('purged_at', 'is', null);
    const page = await query.execute();
    for (const job of page) {
      const isMatch = !isByPatient(search) || matches(await patients.of(job), search);
      if (isMatch && found.push(job) === limit) return found;
    }
    if (page.length < JOBS_READ) return found;
    before = page[JOBS_READ - 1].id;
  }
}

/** Every word must be somewhere in the name or the ID. */
function matches({ name = '', id = '', accessionNumber = '' }: PatientView, search: Search): boolean {
  const words = folded(search.patient ?? '').split(/[\s,^]+/);
  return (
    words.every((word) => folded(`${name} ${id}`).includes(word)) &&
    folded(accessionNumber).includes(folded(search.accessionNumber ?? '').trim())
  );
}

/** Without case and accents. */
function folded(text: string): string {
  return text.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();
}

/** The job store holds no names, so they are read from the files, and remembered for a short while. */
class Patients {
  private readonly known = new Map<string, PatientView>();

  constructor(private readonly context: Context) {}

  async of(job: Job): Promise<PatientView> {
    if (job.input === 'npy' || job.views === 0) return {};
    if (this.known.has(job.id)) return this.known.get(job.id)!;
    try {
      const patient = await readPatient((await inputOf(this.context, job)).paths[0]);
      if (this.known.size === 0) setTimeout(() => this.known.clear(), REMEMBERED_MS).unref();
      this.known.set(job.id, patient);
      return patient;
    } catch (error) {
      // One damaged job must not stop the search for the others.
      if (!(error instanceof ShortarcError)) ifLost(error);
      return {};
    }
  }
}
