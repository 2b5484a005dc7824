/** Brings a job to every state through the released service, then kills it as a power cut would. */
const { execFileSync } = require('node:child_process');
const { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { recordOf } = require('../support/job-record');
const { serve, until } = require('../support/service');
const { PULLED, REQUEST, SCAN, siteConfig, startArchives } = require('../support/site');

const ARRAY_REQUEST = { ...REQUEST, scan: { ...SCAN, ...REQUEST.scan } };

/** These need a configuration in which time runs out at once. */
async function outOfTime({ service, input, archives }) {
  await service.stow(input('expired.dcm'));
  const expired = await service.newest();
  await until(async () => (await service.json(`/jobs/${expired}`)).expiredAt);
  archives.researchRoom = 0;
  const undelivered = await service.upload(input('uploaded.dcm'), { ...REQUEST, destinations: ['research'] });
  await service.reaches(undelivered, 'failed');
  return { expired, undelivered };
}

async function atRest({ service, input, folder }) {
  const push = (...paths) =>
    execFileSync('storescu', [
      '-R',
      '-aet',
      'CARM',
      '-aec',
      'SHORTARC',
      '127.0.0.1',
      service.dicomPort,
      ...paths,
    ]);
  const conflicting = readFileSync(input('pushed.dcm'));
  conflicting[conflicting.length - 2] ^= 1;
  writeFileSync(join(folder, 'conflicting.dcm'), conflicting);
  push(input('pushed.dcm'), join(folder, 'conflicting.dcm'));
  const done = await service.newest();
  await service.reaches(done, 'done');

  const failed = await service.upload(input('lines.npy'), { ...ARRAY_REQUEST, method: 'network' });
  await service.reaches(failed, 'failed');
  push(...[1, 2, 3, 4, 5].map((view) => input(`views/${view}.dcm`)));
  return { done, failed, receiving: await service.newest() };
}

async function underWay({ service, input, archives }) {
  archives.researchRoom = 1;
  const delivering = await service.upload(input('uploaded.dcm'), { destinations: ['pacs', 'research'] });
  await until(async () => {
    const [pacs, research] = (await service.json(`/jobs/${delivering}`)).deliveries;
    return pacs?.state === 'delivered' && research.attempts > 0;
  });

  // With the engine held still, one job stays running and the next stay queued.
  const engine = Number(execFileSync('pgrep', ['-P', service.pid], { encoding: 'utf8' }));
  process.kill(engine, 'SIGSTOP');
  const running = await service.upload(input('uploaded.dcm'), { ...REQUEST, destinations: ['pacs'] });
  await service.reaches(running, 'running');
  const cancelled = await service.upload(input('lines.npy'), ARRAY_REQUEST);
  await service.post(`/jobs/${cancelled}/cancel`);
  const queued = await service.upload(input('lines.npy'), ARRAY_REQUEST);
  archives.silent = true;
  const { id: pulling } = await service.post('/pull', { peer: 'pacs', ...PULLED, ...REQUEST });
  return { engine, delivering, running, cancelled, queued, pulling };
}

/** Writes `data.tar.gz`, and `answers.json` with what the release said of each job. */
module.exports = async function makeDataFolder(release, fixtures, name, database) {
  const folder = mkdtempSync(join(tmpdir(), 'shortarc-pins-'));
  const archives = await startArchives(fixtures);
  const config = { ...siteConfig(archives.url), database };
  const site = { folder, archives, input: (file) => join(fixtures, 'inputs', file) };
  const hasty = { retention: { fileDays: 1e-6 }, delivery: { giveUpHours: 1e-9 } };
  let service, engine;
  try {
    service = await serve(release, folder, { ...config, ...hasty });
    const ids = await outOfTime({ ...site, service });
    await service.stop('SIGTERM');
    service = await serve(release, folder, config);
    Object.assign(ids, await atRest({ ...site, service }));
    await service.stop('SIGTERM');
    service = await serve(release, folder, config);
    const { engine: pid, ...moving } = await underWay({ ...site, service });
    engine = pid;

    const jobs = {};
    for (const [key, id] of Object.entries({ ...ids, ...moving })) jobs[key] = await recordOf(service, id);
    const audit = await service.json('/audit?limit=500');
    await service.stop();

    const out = join(fixtures, name);
    mkdirSync(out, { recursive: true });
    writeFileSync(join(out, 'answers.json'), JSON.stringify({ jobs, audit }));
    execFileSync('tar', ['-czf', join(out, 'data.tar.gz'), '--numeric-owner', '-C', folder, 'data']);
  } finally {
    await service?.stop();
    if (engine) process.kill(engine, 'SIGKILL');
    archives.close();
    rmSync(folder, { recursive: true });
  }
};
