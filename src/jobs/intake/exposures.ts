/**
 * Tells apart the exposures that come under one Series or SOP Instance UID. Each gets a job of its own, and where
 * the views of two may have been mixed, no volume is made.
 */
import { join } from 'node:path';
import { expectedViewsOf } from '../choices';
import type { Context } from '../context';
import { notesOf } from '../store/records';
import { instancesOf } from '../store/store';
import type { Database, InstanceRow, Job } from '../store/tables';
import { type Arrival, fileNameOf } from './arrival';
import { haveSamePixels } from './pixels';

/** How closely a gantry repeats its angles. */
const SAME_ANGLE_DEG = 0.1;

export type Placing =
  /** The job has this very instance. */
  | { as: 'duplicate'; job: Job; row: InstanceRow }
  /** The job has its pixels, in other bytes. */
  | { as: 'copy'; job: Job }
  /** `isAmbiguous`: an earlier exposure waits for just such a view too. */
  | { as: 'view'; job: Job; isAmbiguous: boolean }
  /** `rival` has other pixels in its place, and `reusesUid` under its very UID. */
  | { as: 'exposure'; rival?: Job; reusesUid: boolean };

/** The key that a pushed job's instances have. */
export function scanKeyOf(job: Job): string | null {
  return job.repeat_of ?? job.scan_key;
}

/** Newest first. */
export function exposuresOf(db: Database, scanKey: string): Promise<Job[]> {
  const jobs = db.selectFrom('jobs').selectAll();
  return jobs
    .where((job) => job.or({ scan_key: scanKey, repeat_of: scanKey }))
    .orderBy('id', 'desc')
    .execute();
}

/** `fed` is the exposure that the transfer's last instance of this scan went to. */
export async function place(
  context: Context,
  db: Database,
  exposures: Job[],
  arrival: Arrival,
  transfer: { claim: string; fed?: string },
): Promise<Placing> {
  if (exposures.length === 0) return { as: 'exposure', reusesUid: false };
  const isCopyOf = ({ job_id, file }: InstanceRow): Promise<boolean> =>
    haveSamePixels(join(context.spool.inputDir(job_id), file), arrival.path);
  const jobOf = (row: InstanceRow): Job => exposures.find(({ id }) => id === row.job_id) ?? exposures[0];

  const namesakes = await db
    .selectFrom('instances')
    .selectAll()
    .where(
      'job_id',
      'in',
      exposures.map(({ id }) => id),
    )
    .where('file', '=', fileNameOf(arrival))
    .execute();
  const same = namesakes.find((row) => row.content_digest === arrival.contentDigest);
  if (same) return { as: 'duplicate', job: jobOf(same), row: same };
  for (const row of namesakes) if (await isCopyOf(row)) return { as: 'copy', job: jobOf(row) };

  const possible = exposures.filter((job) => !isOtherAcquisition(job, arrival));
  const named = possible.filter((job) => job.acquisition !== null && job.acquisition === arrival.acquisition);
  const likely = named.length > 0 ? named : possible;
  const fed = likely.filter(({ id }) => id === transfer.fed);
  const twinIn = async (job: Job): Promise<InstanceRow | undefined> =>
    namesakes.find(({ job_id }) => job_id === job.id) ??
    findTwin(context, job, await instancesOf(db, job.id), arrival, transfer.claim);

  let rival: Job | undefined;
  for (const job of new Set([...fed, ...likely.slice(0, 1)])) {
    const twin = await twinIn(job);
    if (!twin && arrival.gatherSeconds && isFull(context, job)) continue;
    if (!twin) {
      const waiting = fed.includes(job)
        ? []
        : likely.filter((other) => other !== job && other.state === 'receiving');
      let isAmbiguous = false;
      for (const other of waiting) isAmbiguous ||= !isFull(context, other) && !(await twinIn(other));
      return { as: 'view', job, isAmbiguous };
    }
    // An export under new UIDs may fill up what an earlier one left unfinished. After a whole one, it is a new job.
    const isCopy = !namesakes.includes(twin) && (await isCopyOf(twin));
    const isFilling =
      job.state === 'receiving' && (!isFull(context, job) || job.last_transfer === transfer.claim);
    if (isCopy && isFilling && !acquisitionsDiffer(job, arrival)) return { as: 'copy', job };
    if (!isCopy) rival ??= job;
  }
  return { as: 'exposure', rival, reusesUid: namesakes.length > 0 };
}

function acquisitionsDiffer(job: Job, { acquisition }: Arrival): boolean {
  return job.acquisition !== null && acquisition !== undefined && job.acquisition !== acquisition;
}

function isOtherAcquisition(job: Job, arrival: Arrival): boolean {
  const { acquisition = 0, gatherSeconds } = arrival;
  if (gatherSeconds) return Math.abs(acquisition - (job.acquisition ?? 0)) > gatherSeconds;
  // Some devices count each view as an acquisition, so it takes two views to show that the number is the scan's.
  return job.views > 1 && acquisitionsDiffer(job, arrival);
}

function isFull({ settings }: Context, job: Job): boolean {
  return job.views >= (expectedViewsOf(settings, job) ?? Infinity);
}

/** The view of the job whose place the arrival would take, though their UIDs differ. */
function findTwin(
  context: Context,
  job: Job,
  rows: InstanceRow[],
  arrival: Arrival,
  claim: string,
): InstanceRow | undefined {
  const atAngle = viewAt(rows, arrival.angleDeg);
  const numbered = rows.filter((row) => row.instance_number === arrival.instanceNumber);
  const hasOrder = new Set(rows.map((row) => row.instance_number)).size === rows.length;
  if (isFull(context, job)) return atAngle ?? (hasOrder ? numbered.at(0) : undefined);
  // Sloppy senders repeat numbers, and a gantry may dwell or overrun the circle, so one sign alone is not enough.
  if (hasOrder && numbered.length > 0) {
    const hasNoAngles = arrival.angleDeg === undefined && rows.length > 2;
    const mayDwell = rows.length === 1 && job.last_transfer === claim && !acquisitionsDiffer(job, arrival);
    if (hasNoAngles || (atAngle === numbered[0] && !mayDwell)) return numbered[0];
  }
  const wasSentWhole =
    job.state !== 'receiving' || (!job.pieced && job.last_transfer !== claim && !job.transfer_unfinished);
  const isCountless = expectedViewsOf(context.settings, job) === undefined;
  return wasSentWhole && isCountless && rows.length > 2 ? atAngle : undefined;
}

/** The view that is at this angle, and clearly nearer to it than to its own neighbour. */
function viewAt(rows: InstanceRow[], angleDeg: number | undefined): InstanceRow | undefined {
  const nearest = (to: number, but?: InstanceRow): { row?: InstanceRow; deg: number } => {
    let best: ReturnType<typeof nearest> = { deg: Infinity };
    for (const row of rows) {
      const deg = Math.abs((row.angle_deg ?? Infinity) - to);
      if (row !== but && deg < best.deg) best = { row, deg };
    }
    return best;
  };
  const { row, deg } = nearest(angleDeg ?? NaN);
  if (!row || deg > SAME_ANGLE_DEG) return undefined;
  return 2 * deg < nearest(row.angle_deg ?? NaN, row).deg ? row : undefined;
}

/** Why the views of a job that seems whole may be of two exposures. */
export async function exposureDoubt(db: Database, job: Job, isCounted: boolean): Promise<string | undefined> {
  const { mixture } = notesOf(job);
  if (mixture === 'ambiguous') return 'it took a view that an earlier exposure also waited for';
  if (mixture === 'contested') {
    // A later exposure that has as many views of its own has left none here.
    const later = (await exposuresOf(db, scanKeyOf(job) ?? '')).filter(({ id }) => id > job.id);
    if (!later.some(({ views }) => views >= job.views))
      return 'it came in pieces, and then part of another came';
  }
  const rows = await instancesOf(db, job.id);
  if (areInGroups(rows.map((row) => row.acquisition))) return 'they have different Acquisition Numbers';
  const angles = rows.map(({ angle_deg }) => (angle_deg === null ? null : Math.round(angle_deg * 100)));
  return !isCounted && areInGroups(angles) ? 'they repeat their angles' : undefined;
}

/** Neither one value for all, nor, by and large, one each. */
export function areInGroups(values: (number | null | undefined)[]): boolean {
  const stated = values.filter((value) => value !== null && value !== undefined);
  const { size } = new Set(stated);
  return size > 1 && size <= (2 / 3) * stated.length;
}
