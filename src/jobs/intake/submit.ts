/** Jobs that a caller asks for. Each request makes a job of its own, where a repeated push does not. */
import { stat } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { openInstance } from '../../dicom/encoding/instance';
import { streamProjections } from '../../io/projections';
import { isLitter as isDesktopLitter } from '../../io/stacks/numbering';
import { checkReconstructable } from '../../reconstruct/prepare/reconstructable';
import { ShortarcError } from '../../support/errors';
import { checkLimit, LIMITS } from '../../support/limits';
import { type Arrival, identityColumns, instanceColumns, readArrival } from './arrival';
import { type Actor, audit } from '../store/audit';
import { enqueue, judge } from './completeness';
import { arrangeImages, type UploadedFile } from './plain-images';
import { profileOf, readOptionsFor } from '../choices';
import { checkDestinations } from '../delivery/release';
import { checkRequest, precheck } from './precheck';
import type { Context } from '../context';
import { peerNamed } from '../ports';
import { fileDigest } from '../spool/digests';
import { type Companions, sortInput } from '../spool/input';
import type { JobRequest } from '../store/records';
import { type Change, checkQueueRoom, insertInstances, type NewJob } from '../store/store';
import type { Job } from '../store/tables';

export interface UploadedFiles {
  projections: UploadedFile[];
  companions: Companions;
}

/** Takes the files of one scan, which lie in a folder of their own within the spool's incoming folder. */
export async function submitUpload(
  context: Context,
  { projections, companions }: UploadedFiles,
  request: JobRequest,
  actor: Actor,
): Promise<Job> {
  const refuse = (cause: string): never => {
    throw new ShortarcError('invalid-request', cause);
  };
  const files = projections.filter(({ calledAs }) => !isDesktopLitter(calledAs));
  if (files.length === 0) refuse('the form has no file named "projections"');
  const images = await arrangeImages(files);
  if (!images) return submitDicom(context, { projections: files, companions }, request, actor);

  if (!request.scan && !companions.geometry)
    refuse('a plain image needs its geometry, in the field "scan" or "geometry"');
  checkDestinations(context.peers, 'npy', request.destinations);
  const names = images.map(({ path }) => basename(path));
  const { paths } = sortInput(dirname(images[0].path), names);
  const { scan } = (await streamProjections(paths, { scan: request.scan, ...companions })).acquisition;
  checkReconstructable(scan);
  const kept = await digested([...images.map(({ path }) => path), ...Object.values(companions)]);
  const values = { source: 'upload', input: 'npy', views: scan.anglesDeg.length } as const;
  return open(context, request, actor, values, async (change, job) => {
    await keepFiles(change, job, kept);
    return enqueue(change, context.settings, job);
  });
}

/** Each keeps the name that it has. */
async function digested(paths: string[]): Promise<{ path: string; name: string; fileDigest: string }[]> {
  const files = [];
  for (const path of paths) files.push({ path, name: basename(path), fileDigest: await fileDigest(path) });
  return files;
}

async function submitDicom(
  context: Context,
  { projections, companions }: UploadedFiles,
  request: JobRequest,
  actor: Actor,
): Promise<Job> {
  const paths = projections.map(({ path }) => path);
  const others = await digested(Object.values(companions));
  const arrivals: Arrival[] = [];
  for (const path of paths) {
    if (paths.length > 1 && (await isLitter(path))) continue;
    const arrival = await readArrival(path);
    if (typeof arrival === 'string') {
      const what =
        arrival === 'own-output' ? 'is a result of Shortarc, not a projection' : 'holds no projections';
      throw new ShortarcError('unsupported-input', `${basename(path)} ${what}`);
    }
    arrivals.push(arrival);
  }
  if (arrivals.length === 0) throw new ShortarcError('invalid-input', 'none of the files is DICOM');
  const profile = profileOf(context.settings, { ...identityColumns(arrivals[0]), calling_ae: null });
  const refusal: unknown = await precheck(
    arrivals.map(({ path }) => path),
    { ...readOptionsFor(context.settings, profile, true, request), ...companions },
  ).catch((error: unknown) => error);
  return open(context, request, actor, { source: 'upload', input: 'dicom' }, async (change, opened) => {
    const job = await describeScan(change, opened, arrivals);
    const verdict = await judge(change.db, context.settings, job);
    if (!verdict.whole) throw verdict.failure;
    if (refusal) throw refusal;
    await keepFiles(change, job, [...arrivals, ...others]);
    return enqueue(change, context.settings, job, verdict.assumption);
  });
}

/** Such as a Thumbs.db among the files of a folder. An empty file may be a view that failed to copy. */
async function isLitter(path: string): Promise<boolean> {
  return !path.endsWith('.dcm') && (await stat(path)).size > 0 && !(await openInstance(path));
}

export async function submitPull(
  context: Context,
  request: JobRequest & Required<Pick<JobRequest, 'pull'>>,
  actor: Actor,
): Promise<Job> {
  const { aeTitle } = peerNamed(context.peers, request.pull.peer);
  await context.spool.checkRoom();
  const { studyUid, seriesUid } = request.pull.query;
  const values = {
    source: 'pull',
    input: 'dicom',
    calling_ae: aeTitle,
    study_uid: studyUid,
    series_uid: seriesUid,
    urgent: Number(request.urgent ?? false),
  } as const;
  return open(context, request, actor, values, async (_change, job) => job);
}

async function open(
  context: Context,
  request: JobRequest,
  actor: Actor,
  values: Omit<NewJob, 'state' | 'sender' | 'request'>,
  fill: (change: Change, job: Job) => Promise<Job>,
): Promise<Job> {
  checkRequest(context, values.input, request);
  const { store, settings } = context;
  const [state, action] = request.pull
    ? (['pulling', 'pull-requested'] as const)
    : (['receiving', 'received'] as const);
  return store.change(async (change) => {
    await checkQueueRoom(change.db, settings.limits, actor.name);
    const opened = await change.create({
      ...values,
      state,
      sender: actor.name,
      request: JSON.stringify(request),
    });
    const job = await fill(change, opened);
    await audit(change.db, actor, action, job, request.pull?.peer ?? job.source);
    return job;
  });
}

/** Records whose scan these files are, and how many views they hold and promise. */
export async function describeScan(change: Change, job: Job, arrivals: Arrival[]): Promise<Job> {
  if (new Set(arrivals.map(({ patient }) => patient)).size > 1) {
    throw new ShortarcError('mixed-series', 'the files belong to more than one patient');
  }
  const distinct = new Map(arrivals.map((arrival) => [arrival.sopInstanceUid, arrival.frames]));
  const views = [...distinct.values()].reduce((sum, count) => sum + count);
  checkLimit('views', views, LIMITS.views);
  const stated = Math.max(...arrivals.map(({ statedViews }) => statedViews ?? 0)) || null;
  return change.update(job, {
    ...identityColumns(arrivals[0]),
    views,
    stated_views: stated,
    received_at: Date.now(),
  });
}

/** A file without a name is named by its place, which is what a refusal will call it. */
export async function keepFiles(
  change: Change,
  job: Job,
  files: (Partial<Arrival> & { path: string; name?: string })[],
): Promise<void> {
  const named = files.map((file, index) => ({ name: `file-${index + 1}.dcm`, ...file }));
  await change.keep(job, named);
  await insertInstances(
    change.db,
    named.map((file) => ({ ...instanceColumns(file), job_id: job.id, file: file.name })),
  );
}
