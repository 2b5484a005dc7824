/** A new job from the files of an earlier one, which keeps its own result. */
import { join } from 'node:path';
import { mergeScans } from '../../geometry/scan';
import { ShortarcError } from '../../support/errors';
import { destinationsOf } from '../choices';
import type { Context } from '../context';
import { checkHasAllViews, scanColumns } from '../results';
import type { Settings } from '../settings';
import { ifLost } from '../spool/digests';
import { checkKept, inputOf, keptJob } from '../spool/job-files';
import { shareFile } from '../spool/share';
import { makeFolder, remove } from '../spool/spool';
import { type Actor, audit } from '../store/audit';
import { type JobRequest, notesOf, requestOf } from '../store/records';
import { checkQueueRoom, insertInstances, instancesOf, wrongState } from '../store/store';
import type { Database, Job } from '../store/tables';
import { enqueue, judge } from './completeness';
import { checkRequest, precheck } from './precheck';

/** What is left out stays as the earlier job asked for it. A calibration of `null` is the profile's own. */
export type RerunChoices = Pick<
  JobRequest,
  'method' | 'options' | 'scan' | 'destinations' | 'hold' | 'urgent'
> & {
  calibration?: string | null;
};

export async function rerunJob(
  context: Context,
  id: string,
  actor: Actor,
  choices: RerunChoices,
): Promise<Job> {
  const { store, spool, settings } = context;
  const seen = await keptJob(context, id);
  const asked = requestFor(settings, seen, choices);
  const request = JSON.stringify(asked);
  checkRequest(context, seen.input, asked);
  await checkWhole(store.db, settings, { ...seen, request });
  await spool.checkRoom();

  const [folder, rows] = [spool.incomingPath(), await instancesOf(store.db, id)];
  const files = rows.map(({ file }) => ({ name: file, path: join(folder, file) }));
  try {
    await makeFolder(folder);
    for (const { name, path } of files)
      await shareFile(join(spool.inputDir(id), name), path).catch(refuseIfLost);
    const { paths, read } = await inputOf(context, { ...seen, request });
    await precheck(paths, read);
    return await store.changeJob(id, async (change, earlier) => {
      checkKept(earlier);
      if (earlier.views !== seen.views) wrongState('further views have just come: ask again');
      const assumption = await checkWhole(change.db, settings, { ...earlier, request });
      await checkQueueRoom(change.db, settings.limits, actor.name);
      const job = await change.create({
        ...scanColumns(earlier),
        ...{ state: 'receiving', source: 'rerun', sender: actor.name, request },
      });
      await change.keep(job, files);
      await insertInstances(
        change.db,
        rows.map((row) => ({ ...row, job_id: job.id })),
      );
      await audit(change.db, actor, 'rerun', earlier, `as job ${job.id}`);
      await audit(change.db, actor, 'received', job, `rerun of job ${id}`);
      return enqueue(change, settings, job, assumption);
    });
  } finally {
    await remove(folder);
  }
}

function requestFor(settings: Settings, job: Job, choices: RerunChoices): JobRequest {
  const earlier = requestOf(job);
  const {
    method = earlier.method,
    options = earlier.options,
    calibration = earlier.calibration,
    urgent = earlier.urgent,
    destinations = destinationsOf(settings, job),
    // A trial must not reach an archive unseen.
    hold = destinations.length > 0,
  } = choices;
  const scan = mergeScans(earlier.scan, choices.scan);
  return { method, options, calibration: calibration ?? undefined, scan, destinations, hold, urgent };
}

/** Gives the ground for thinking so, if it had to be assumed. */
async function checkWhole(db: Database, settings: Settings, job: Job): Promise<string | undefined> {
  if (job.state === 'receiving' || job.views === 0)
    wrongState(`the job is ${job.state} and does not have its scan`);
  await checkHasAllViews(db, job);
  if (job.state !== 'failed') return notesOf(job).assumptions[0];
  // As with a retry, whoever asks vouches for a transfer that was broken off.
  const verdict = await judge(db, settings, { ...job, transfer_unfinished: 0 }, { waitsNoLonger: true });
  if (!verdict.whole) throw verdict.failure;
  return verdict.assumption;
}

function refuseIfLost(error: unknown): never {
  ifLost(error);
  throw new ShortarcError('damaged-files', "files of the job's input are missing");
}
