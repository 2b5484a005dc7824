import { ShortarcError } from '../../support/errors';
import { frameOfReferenceFor, profileOf, reconstructOptionsOf } from '../choices';
import { insist, whileClaimed } from '../leases/claimed-work';
import type { Context } from '../context';
import { dropUnfinished } from '../delivery/plan';
import { dispatch } from '../delivery/release';
import { seriesUidsOf } from '../results';
import { Pace } from './pace';
import type { Task, TaskResult } from './messages';
import { memoryForJobs } from './needs';
import type { Supervisor } from './supervisor';
import { asFailure, DatabaseOutage } from '../failure';
import { countDamagedInputs } from '../spool/damage';
import { inputOf } from '../spool/job-files';
import { type JobResult, notesOf, resultOf } from '../store/records';
import { remove } from '../spool/spool';
import { type Change, instancesOf } from '../store/store';
import { isPushed, type Job } from '../store/tables';
import { catchUp } from '../upkeep/restore';

const CRASHES_ALLOWED = 3;

type Ending = (change: Change, job: Job) => Promise<Job>;

interface Taken {
  job: Job;
  queuedSeconds: number;
}

/** Takes the job that has waited longest through the reconstructor, if the reconstructor is free. */
export async function runNext(context: Context, supervisor: Supervisor, halt: AbortSignal): Promise<void> {
  await context.claims.during(async (run) => {
    let taken: Taken | 'stale' | undefined = 'stale';
    while (taken === 'stale' && supervisor.idle) taken = await takeNext(context, run);
    if (!taken) supervisor.rest();
    else if (taken !== 'stale') await runJob(context, supervisor, taken, run, halt);
  });
}

function takeNext({ store }: Context, run: string): Promise<Taken | 'stale' | undefined> {
  return store.change(async (change) => {
    const id = await store.queue.take(change.db);
    if (id === undefined) return undefined;
    const queued = await change.lock('id', id);
    if (queued?.state !== 'queued') return 'stale';
    const job = await change.move(queued, 'running', { claim: run, progress: 0 });
    return { job, queuedSeconds: Math.max(0, job.changed_at - queued.changed_at) / 1000 };
  });
}

async function runJob(
  context: Context,
  supervisor: Supervisor,
  { job, queuedSeconds: queue }: Taken,
  run: string,
  halt: AbortSignal,
): Promise<void> {
  const { store, spool, log } = context;
  const ending = await reconstructJob(context, supervisor, job, run, halt).then(
    ({ seconds, ...made }): Ending => {
      const receive = Math.max(0, job.received_at - job.created_at) / 1000;
      return succeeded(context, { run, ...made, stageSeconds: { receive, queue, ...seconds } });
    },
    async (error: unknown): Promise<Ending> => {
      // First, since what it wrote may have left no room to record its end.
      await remove(spool.outputDir(job.id, run)).catch(() => undefined);
      return halt.aborted || error instanceof DatabaseOutage ? requeued : failed(asFailure(error));
    },
  );
  // A commit may hold though its answer was lost, so only the row can tell whether the output is needed.
  const end = async (): Promise<Job | undefined> =>
    (await store.changeIfUnmoved(job, ending)) ?? store.find(job.id);
  const ended = await insist(end, halt, log);
  // The reconstructor may have written on for a moment after its job was cancelled and deleted.
  if (!ended) await remove(spool.jobDir(job.id));
  else if (resultOf(ended)?.run !== run) await remove(spool.outputDir(job.id, run));
}

async function reconstructJob(
  context: Context,
  supervisor: Supervisor,
  job: Job,
  run: string,
  halt: AbortSignal,
): Promise<TaskResult> {
  const { store, spool, settings, log } = context;
  // A store that has fallen behind may not know that the job has a result, or more views.
  await catchUp(context, job.id);
  const task = await taskOf(context, job, run);
  await checkInput(context, job);
  const { jobSeconds } = settings.limits;
  const pace = new Pace();
  let overdue = false;
  const keepGoing = async (): Promise<boolean> => {
    overdue = Date.now() - job.changed_at > jobSeconds * 1000;
    const mine = store.db.updateTable('jobs').where('id', '=', job.id).where('claim', '=', run);
    return (
      !overdue &&
      (await mine.set({ progress: pace.fraction, expected_at: pace.expectedAt }).executeTakeFirst())
        .numUpdatedRows > 0
    );
  };
  // Listed before the claim is confirmed, so that a worker that stalled here cannot remove its successor's result.
  const earlierOutputs = await spool.outputDirs(job.id);
  try {
    if (!(await keepGoing())) throw new ShortarcError('cancelled', 'the job has moved on');
    for (const folder of earlierOutputs) await remove(folder);
    return await whileClaimed(keepGoing, halt, (signal) => {
      const result = supervisor.run(task, (done) => pace.note(done), signal);
      // A job is running from its claim, and may end during the checks above without reaching the reconstructor.
      log.info({ jobId: job.id, reconstructorPid: supervisor.pid }, 'job handed to the reconstructor');
      return result;
    });
  } catch (error) {
    throw overdue
      ? new ShortarcError('timed-out', `the job ran past limits.jobSeconds (${jobSeconds})`)
      : error;
  }
}

async function checkInput({ store, spool, metrics }: Context, job: Job): Promise<void> {
  const instances = await instancesOf(store.db, job.id);
  const damaged = await countDamagedInputs(spool, instances);
  if (damaged === 0) return;
  metrics.damaged.inc({ kind: 'input' });
  const remedy = isPushed(job) ? 'sending them again repairs the job' : `${job.source} the scan again`;
  throw new ShortarcError(
    'damaged-files',
    `${damaged} of its ${instances.length} files are missing or damaged: ${remedy}`,
  );
}

async function taskOf(context: Context, job: Job, run: string): Promise<Task> {
  const { spool, settings } = context;
  return {
    ...(await inputOf(context, job)),
    frameOfReference: frameOfReferenceFor(settings, profileOf(settings, job), job.input === 'dicom'),
    notes: notesOf(job),
    options: reconstructOptionsOf(settings, job),
    sendUncertainty: profileOf(settings, job)?.sendUncertainty ?? false,
    outputDir: spool.outputDir(job.id, run),
    seed: `${job.id} ${run}`,
    replaces: resultOf(job)?.seal,
    memoryBytes: memoryForJobs(settings),
  };
}

function succeeded({ settings }: Context, result: JobResult): Ending {
  return async (change, running) => {
    const damaged = resultOf(running);
    const isOther = damaged && damaged.seal?.series !== result.seal?.series;
    if (isOther) await dropUnfinished(change.db, running, seriesUidsOf(running, damaged).volume);
    // A release was given for the images that were seen.
    const job = isOther ? await change.update(running, { review: null }) : running;
    const remakes = damaged && (damaged.remakes ?? 0) + 1;
    return dispatch(change, settings, job, result, {
      result: JSON.stringify({ ...result, remakes }),
      progress: 1,
    });
  };
}

function requeued(change: Change, job: Job): Promise<Job> {
  return change.move(job, 'queued', { progress: 0 });
}

// A crash sends the job to the back of the queue, so that it holds up no other.
function failed(failure: ShortarcError): Ending {
  return async (change, job) => {
    if (failure.code !== 'engine-crashed') return change.fail(job, failure);
    const counted = await change.update(job, { engine_crashes: job.engine_crashes + 1 });
    if (counted.engine_crashes < CRASHES_ALLOWED) return requeued(change, counted);
    const message = `${failure.message}, ${CRASHES_ALLOWED} times on this job: it may need more memory`;
    return change.fail(counted, new ShortarcError('engine-crashed', message));
  };
}
