import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from '../../support/scratch';
import { recordOf, sha256 } from './job-record';
import { FIXTURES, ROOT } from './paths';
import { serve } from './service';
import { REQUEST, SCAN, siteConfig, startArchives } from './site';

const input = (file: string) => join(FIXTURES, 'inputs', file);

/** Opens a copy of a released data folder with today's service. The tests share it, and run in their order. */
export function dataFolderSuite(name: string, restoreDatabase?: () => Promise<object>) {
  const { jobs, audit } = JSON.parse(readFileSync(join(FIXTURES, name, 'answers.json'), 'utf8'));
  const idOf = (key: string) => jobs[key].job.id;
  let folder, archives, service;

  beforeAll(async () => {
    folder = scratch();
    execFileSync('tar', ['-xzf', join(FIXTURES, name, 'data.tar.gz'), '--no-same-owner', '-C', folder]);
    archives = await startArchives(FIXTURES);
    service = await serve(ROOT, folder, { ...siteConfig(archives.url), database: await restoreDatabase?.() });
  });
  afterAll(async () => {
    await service?.stop();
    archives?.close();
  });

  const listedIds = async () => (await service.json('/jobs')).jobs.map(({ id }) => id);
  const digestsAt = (peer: string) => archives.stored[peer].map(sha256);

  /** Waits for a job that was under way, and checks that it is still the same job. */
  async function finished(key: string) {
    const { id, source, sender, createdAt, studyUid, seriesUid } = jobs[key].job;
    await service.reaches(id, 'done');
    const record = await recordOf(service, id);
    expect(record.job).toMatchObject({ source, sender, createdAt, ...(studyUid && { studyUid, seriesUid }) });
    return record;
  }

  /** The digest of the volume that today's service makes of a new upload. */
  async function freshVolume(file: string, request: object) {
    const id = await service.upload(input(file), request);
    await service.reaches(id, 'done');
    return sha256(await service.bytes(`/jobs/${id}/volume.npy`));
  }
  const freshArrayVolume = () => freshVolume('lines.npy', { ...REQUEST, scan: { ...SCAN, ...REQUEST.scan } });

  test('every job is listed, and the fixture has one in every state', async () => {
    const released = Object.keys(jobs).map((key) => jobs[key].job);
    expect((await listedIds()).sort()).toEqual(released.map(({ id }) => id).sort());
    expect(new Set(released.map(({ state }) => state))).toEqual(
      new Set(['receiving', 'pulling', 'queued', 'running', 'delivering', 'done', 'failed']),
    );
  });

  test.each(['done', 'expired', 'failed', 'undelivered', 'cancelled', 'receiving'])(
    'the %s job reads as it did, downloads included',
    async (key) => expect(await recordOf(service, idOf(key))).toMatchObject(jobs[key]),
  );

  test('the audit log is whole', async () => {
    const { entries } = await service.json('/audit?limit=500');
    expect(entries.slice(-audit.entries.length)).toMatchObject(audit.entries);
  });

  test('the delivering job sends the stored slices that a destination lacks, and no others', async () => {
    const { job, instances, ...stored } = jobs.delivering;
    expect(await finished('delivering')).toMatchObject({ ...stored, job: { report: job.report } });
    const lacking = instances.instances.filter(({ state }) => state === 'pending');
    expect(lacking).toHaveLength(2);
    expect(digestsAt('research')).toEqual(
      lacking.map(({ instanceNumber }) => stored.series[instanceNumber - 1]),
    );
    expect(digestsAt('pacs').filter((digest) => stored.series.includes(digest))).toEqual([]);
  });

  test.each([
    ['running', 'uploaded'],
    ['pulling', 'pulled'],
  ])('the %s job is carried out as it was asked for, and delivered', async (key, scan) => {
    const { volume, patient, series } = await finished(key);
    expect(volume).toBe(await freshVolume(`${scan}.dcm`, REQUEST));
    expect(patient.name).toBe(`Phantom^${scan}`);
    expect(digestsAt('pacs')).toEqual(expect.arrayContaining(series));
  });

  test('the queued job is carried out as it was asked for', async () => {
    expect((await finished('queued')).volume).toBe(await freshArrayVolume());
  });

  test('the receiving job takes the rest of its views', async () => {
    await service.stow(...[5, 6, 7, 8, 9, 10, 11, 12].map((view) => input(`views/${view}.dcm`)));
    const { job, patient, series } = await finished('receiving');
    expect(job).toMatchObject({ views: 12, profile: 'or2', report: { views: 12 } });
    expect(job.flags.map(({ code }) => code)).not.toContain('conflicting-instance');
    expect(patient).toMatchObject(jobs.receiving.patient);
    expect(digestsAt('pacs')).toEqual(expect.arrayContaining(series));
  });

  test('a failed job can be retried from its stored input', async () => {
    await service.post(`/jobs/${idOf('failed')}/retry`, { method: REQUEST.method });
    expect((await finished('failed')).volume).toBe(await freshArrayVolume());
  });

  test('an undelivered job can be retried from its stored result', async () => {
    await service.post(`/jobs/${idOf('undelivered')}/retry`);
    await finished('undelivered');
    expect(digestsAt('research')).toEqual(expect.arrayContaining(jobs.undelivered.series));
  });

  test('a scan that was delivered is known when it comes again, even after its files expired', async () => {
    const before = await listedIds();
    await service.stow(input('pushed.dcm'), input('expired.dcm'));
    expect(await listedIds()).toEqual(before);
    for (const key of ['done', 'expired'])
      expect((await service.json(`/jobs/${idOf(key)}`)).state).toBe('done');
  });
}
