import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MIGRATIONS } from '../../src/jobs/store/database/migrations';
import { DatabaseOutage } from '../../src/jobs/failure';
import { recover } from '../../src/jobs/leases/recovery';
import { TRANSITIONS } from '../../src/jobs/store/store';
import { PACKAGE_ROOT } from '../../src/support/product';
import { scratch } from '../support/scratch';
import { afterTest } from '../support/site';
import { makeScan } from '../support/pushed-scans';
import { expectRefused, openJobs, usedFolder } from '../support/jobs';

test('a newer spool is refused by name', async () => {
  const { dataDir } = await usedFolder();
  writeFileSync(join(dataDir, 'spool-version'), '2\n');
  await expectRefused(dataDir, /spool .* has version 2/);
});

test('a newer job store is refused by name', async () => {
  const { dataDir, context, stop } = await openJobs();
  await context.store.db.insertInto('versions').values({ version: 99 }).execute();
  await stop();
  await expectRefused(dataDir, /job store has version 99/);
});

test('a job store is refused beside a spool that is not its own', async () => {
  const { dataDir } = await usedFolder();
  writeFileSync(join(dataDir, 'spool-id'), 'another\n');
  await expectRefused(dataDir, /not the one that this job store was made with/);
});

test("a folder with somebody else's incoming folder is not taken over", async () => {
  const dataDir = scratch();
  mkdirSync(join(dataDir, 'incoming'));
  await expectRefused(dataDir, /not ours/);
});

test('a migration that fails half way leaves nothing, and a later one is applied once', async () => {
  const { id, dataDir } = await usedFolder();
  let runs = 0;
  MIGRATIONS.push(async ({ schema }) => {
    await schema.alterTable('jobs').addColumn('extra', 'text').execute();
    if (++runs === 1) throw new Error('cut short');
  });
  afterTest(() => MIGRATIONS.pop());
  await expect(openJobs({}, {}, dataDir)).rejects.toThrow('cut short');
  await (await openJobs({}, {}, dataDir)).stop();
  expect(await (await openJobs({}, {}, dataDir)).context.store.get(id)).toMatchObject({ extra: null });
  expect(runs).toBe(2);
});

test('of several claims on one job, one wins', async () => {
  const { context, push } = await openJobs();
  const seen = await context.store.get((await push([await makeScan().run()])).id);
  const claims = ['a', 'b', 'c'].map((claim) =>
    context.store.changeIfUnmoved(seen, (change, job) => change.move(job, 'running', { claim })),
  );
  expect((await Promise.all(claims)).filter(Boolean)).toHaveLength(1);
});

test('a job during which the service keeps dying fails in the end', async () => {
  const { id, dataDir } = await usedFolder();
  const states: string[] = [];
  for (let start = 0; start <= 10; start++) {
    const { context, stop, metric } = await openJobs({}, {}, dataDir);
    expect(await metric('job_interruptions')).toBe(start % 10);
    const job = await context.store.get(id);
    states.push(job.error_code ?? job.state);
    if (job.state === 'queued')
      await context.store.change((change) => change.move(job, 'running', { claim: 'x' }));
    await stop();
  }
  expect(states).toEqual([...Array(10).fill('queued'), 'engine-crashed']);
});

test('a job that was claimed by a commit whose answer was lost goes back to the queue', async () => {
  const { context, push, view } = await openJobs();
  const job = await context.store.get((await push([await makeScan().run()])).id);
  await context.claims.during(async (claim) => {
    await context.store.change((change) => change.move(job, 'running', { claim }));
    await recover(context);
    expect((await view(job.id)).state).toBe('running');
  });
  await recover(context);
  expect((await view(job.id)).state).toBe('queued');
});

test('a result whose commit held, though its answer was lost, keeps its files', async () => {
  const { context, push, start, reaches, stop } = await openJobs();
  const { store, spool } = context;
  const change = store.changeIfUnmoved.bind(store);
  const lossy = jest.spyOn(store, 'changeIfUnmoved').mockImplementationOnce(async (seen, work) => {
    await change(seen, work);
    throw new DatabaseOutage('the connection ended');
  });
  const { id } = await push([await makeScan().run()]);
  start();
  await reaches(id, 'done');
  await stop(100_000);
  expect(lossy).toHaveBeenCalledTimes(2);
  expect(await spool.outputDirs(id)).toHaveLength(1);
});

test('the manual lists exactly the transitions that the store allows', () => {
  const manual = readFileSync(join(PACKAGE_ROOT, 'docs', 'service.md'), 'utf8');
  const table = manual.slice(manual.indexOf('| From'), manual.indexOf('## Whole series'));
  const states = (cell: string) => [...cell.matchAll(/`(\w+)`/g)].map(([, state]) => state);
  const listed = table.split('\n').flatMap((row) => {
    const [, from = '', to = ''] = row.split('|');
    return states(from).flatMap((a) => states(to).map((b) => `${a} > ${b}`));
  });
  const allowed = Object.entries(TRANSITIONS).flatMap(([from, to]) =>
    to.map((state) => `${from} > ${state}`),
  );
  expect(new Set(listed)).toEqual(new Set(allowed));
});
