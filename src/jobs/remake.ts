/** A result is checked before it is used, and made anew when it is damaged. */
import { ShortarcError } from '../support/errors';
import type { Context } from './context';
import { isResultSound } from './spool/damage';
import { outputDir } from './spool/job-files';
import { resultOf } from './store/records';
import type { Change } from './store/store';
import type { Job } from './store/tables';

const REMAKES_ALLOWED = 3;

/** Returns the folder of a job's result if the wanted files are sound. If not, it queues the job and throws. */
export async function soundOutput(
  context: Context,
  job: Job,
  isWanted: (path: string) => boolean,
): Promise<string> {
  const { store, metrics, log } = context;
  const [folder, result] = [outputDir(context, job), resultOf(job)];
  if (result && (await isResultSound(folder, result, isWanted))) return folder;

  const moved = await store.change(async (change) => {
    const now = await change.lock('id', job.id);
    const isInUse = now?.state === 'held' || now?.state === 'delivering' || now?.state === 'done';
    if (!isInUse || now.result !== job.result || now.purged_at !== null) return undefined;
    if (now.superseded_by)
      return change.fail(now, new ShortarcError('damaged-files', 'this earlier result is damaged'));
    if ((result?.remakes ?? 0) < REMAKES_ALLOWED) return remake(change, now);
    const cause = `its result was found damaged ${REMAKES_ALLOWED + 1} times: check the disk`;
    return change.fail(now, new ShortarcError('damaged-files', cause));
  });
  if (moved) {
    metrics.damaged.inc({ kind: 'result' });
    log.warn({ jobId: job.id }, 'a result is damaged');
  }
  if (job.superseded_by) throw new ShortarcError('damaged-files', 'this earlier result is damaged');
  const next = (moved ?? job).state === 'failed' ? 'retry the job' : 'it is being made anew';
  throw new ShortarcError('damaged-files', `the result is damaged: ${next}`);
}

/** The job keeps its result's record, by which the same series can be made again. */
export async function remake(change: Change, job: Job): Promise<Job> {
  await change.stopDeliveries(job);
  return change.move(job, 'queued', { progress: 0, engine_crashes: 0, interruptions: 0 });
}
