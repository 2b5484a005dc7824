import { unsupported } from '../../dicom/refusals';
import { ShortarcError } from '../../support/errors';
import { type Arrival, readPushed } from './arrival';
import { audit } from '../store/audit';
import { insist, whileClaimed } from '../leases/claimed-work';
import { enqueue, judge } from './completeness';
import { areInGroups } from './exposures';
import type { Context } from '../context';
import { asFailure, DatabaseOutage } from '../failure';
import { peerNamed } from '../ports';
import { requestOf } from '../store/records';
import { remove } from '../spool/spool';
import { type Change, oldestIn } from '../store/store';
import { describeScan, keepFiles } from './submit';
import type { Job } from '../store/tables';

/** Carries out the pull that has waited longest. One cut short by a stop or an outage begins again. */
export async function pullNext(context: Context, halt: AbortSignal): Promise<void> {
  const { store, claims } = context;
  const waiting = await oldestIn(store.db, 'pulling');
  if (!waiting) return;
  await claims.during(async (claim) => {
    const job = await store.changeIfUnmoved(waiting, (change, job) => change.update(job, { claim }));
    if (job) await carryOut(context, job, halt);
  });
}

async function carryOut(context: Context, job: Job, halt: AbortSignal): Promise<void> {
  const { store, peers, log } = context;
  const { pull } = requestOf(job);
  if (!pull) return;

  let paths: string[] = [];
  try {
    const series = await whileClaimed(
      async () => (await store.find(job.id))?.claim === job.claim,
      halt,
      (signal) => peerNamed(peers, pull.peer).pull(pull.query, signal),
    );
    paths = series.flatMap((one) => one.paths);
    const scans = await sortIntoScans(context, job, paths);
    await store.changeIfUnmoved(job, (change, job) => adopt(context, change, job, pull.peer, scans));
  } catch (error) {
    if (halt.aborted) return;
    if (error instanceof DatabaseOutage) throw error;
    await insist(
      () => store.changeIfUnmoved(job, (change, job) => change.fail(job, asFailure(error))),
      halt,
      log,
    );
  } finally {
    for (const path of paths) await remove(path);
  }
}

/** Ordinary images and our own results, which a study also holds, are passed over. */
async function sortIntoScans({ settings }: Context, job: Job, paths: string[]): Promise<Arrival[][]> {
  const scans = new Map<string, Arrival[]>();
  let refusal = new ShortarcError('no-match', 'what the PACS sent are results of Shortarc, not projections');
  for (const path of paths) {
    try {
      const arrival = await readPushed(path, settings, job.calling_ae);
      if (arrival === 'no-projections') unsupported('what the PACS sent holds no projections');
      if (arrival === 'own-output') continue;
      scans
        .set(arrival.scanKey, scans.get(arrival.scanKey) ?? [])
        .get(arrival.scanKey)
        ?.push(arrival);
    } catch (error) {
      if (!(error instanceof ShortarcError) || error.code !== 'unsupported-input') throw error;
      refusal = error;
    }
  }
  if (scans.size === 0) throw refusal;
  return [...scans.values()].flatMap(byAcquisition);
}

function byAcquisition(views: Arrival[]): Arrival[][] {
  const { gatherSeconds } = views[0];
  if (!gatherSeconds && !areInGroups(views.map(({ acquisition }) => acquisition))) return [views];
  const groups: Arrival[][] = [];
  for (const view of views.toSorted((a, b) => (a.acquisition ?? 0) - (b.acquisition ?? 0))) {
    const last = groups.at(-1);
    if (last && (view.acquisition ?? 0) - (last[0].acquisition ?? 0) <= (gatherSeconds ?? 0)) last.push(view);
    else groups.push([view]);
  }
  return groups;
}

/** The first scan is the job's own. Each further one gets a job beside it. */
async function adopt(
  context: Context,
  change: Change,
  first: Job,
  peer: string,
  scans: Arrival[][],
): Promise<void> {
  const { source, sender, calling_ae, input, request } = first;
  const jobs = [first];
  while (jobs.length < scans.length) {
    jobs.push(await change.create({ state: 'pulling', source, sender, calling_ae, input, request }));
  }
  const siblings = jobs.slice(1).map(({ id }) => id);
  if (siblings.length > 0)
    await change.update(first, { request: JSON.stringify({ ...requestOf(first), siblings }) });

  const described: Job[] = [];
  for (const [index, job] of jobs.entries()) described.push(await describeScan(change, job, scans[index]));
  // An attempt that was cut short may have left files.
  await remove(context.spool.inputDir(first.id));
  for (const [index, job] of described.entries()) {
    await keepFiles(change, job, scans[index]);
    await audit(change.db, { name: peer }, 'received', job, 'pull');
    const verdict = await judge(change.db, context.settings, job);
    await (verdict.whole
      ? enqueue(change, context.settings, job, verdict.assumption)
      : change.fail(job, verdict.failure));
  }
}
