import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { sql } from 'kysely';
import { applyRetention } from '../../src/jobs/upkeep/retention';
import { scratch } from '../support/scratch';
import { expectRefused, flipBit, openJobs, usedFolder } from '../support/jobs';
import { makeScan } from '../support/pushed-scans';
import { afterTest, until } from '../support/site';

test('a damaged job store is refused, and no file is touched', async () => {
  const { id, dataDir } = await usedFolder();
  writeFileSync(join(dataDir, 'jobs.sqlite'), 'not a database, though long enough to be taken for one');
  await expectRefused(dataDir, /not a database/);
  expect(readdirSync(join(dataDir, 'jobs', id, 'input'))).toHaveLength(1);
});

test("a second service on one folder is refused before it can clear the first one's arriving files", async () => {
  const { dataDir, context } = await openJobs();
  writeFileSync(context.spool.incomingPath(), 'arriving');
  await expectRefused(dataDir, /another service/);
  expect(readdirSync(context.spool.incomingDir)).toHaveLength(1);
});

test('a job store that was lost is rebuilt, unless the folders have no manifests', async () => {
  const { id, dataDir } = await usedFolder();
  rmSync(join(dataDir, 'jobs.sqlite'));
  const jobs = await openJobs({}, {}, dataDir);
  expect(await jobs.all()).toMatchObject([{ id, state: 'queued' }]);
  await jobs.stop();
  for (const path of [join(dataDir, 'jobs.sqlite'), join(dataDir, 'jobs', id, 'job.json')]) rmSync(path);
  await expectRefused(dataDir, /scans of another job store/);
});

/** Zeroes the first page of a table. A start does not read `audit`. */
function zeroPage(dataDir: string, table: string) {
  const path = join(dataDir, 'jobs.sqlite');
  const store = new Sqlite(path);
  const page = store
    .prepare('select rootpage from sqlite_schema where name = ?')
    .pluck()
    .get(table) as number;
  store.close();
  writeFileSync(path, readFileSync(path).fill(0, (page - 1) * 4096, page * 4096));
}

test.each([
  ['loses its log', (wal: string) => rmSync(wal)],
  ['has a wrong byte in its log', (wal: string) => flipBit(wal, statSync(wal).size >> 1)],
  ['has a zeroed page', (wal: string) => (zeroPage(dirname(wal), 'instances'), writeFileSync(wal, ''))],
])('ten scans survive a kill after which the store %s', async (_, harm) => {
  const running = await openJobs();
  for (let count = 0; count < 10; count++) await running.push([await makeScan().run()]);
  // A copy of the open folder is what a kill leaves.
  const dataDir = scratch();
  cpSync(running.dataDir, dataDir, { recursive: true });
  harm(join(dataDir, 'jobs.sqlite-wal'));
  const jobs = await openJobs({}, {}, dataDir);
  expect(await jobs.all()).toEqual(await running.all());
  expect(await jobs.metric('jobs_restored_total')).toBeGreaterThan(0);
});

test('a zeroed page shows in readiness, the log and the metrics, or stops the start', async () => {
  const { dataDir } = await usedFolder();
  zeroPage(dataDir, 'audit');
  const jobs = await openJobs({}, {}, dataDir);
  jobs.start();
  await until(() => jobs.log.some(({ msg }) => /job store is damaged/.test(msg)));
  await expect(jobs.service.checkReady()).rejects.toMatchObject({ code: 'database-unavailable' });
  expect(await jobs.metric('failing{part="store"}')).toBe(1);
  await expect(jobs.push([await makeScan().run()])).rejects.toMatchObject({ code: 'database-unavailable' });
  await jobs.stop();
  zeroPage(dataDir, 'jobs');
  await expectRefused(dataDir, /is damaged .* rebuilt from the job folders/);
});

test('retention over 20,000 jobs takes few statements, and lets the ports answer between them', async () => {
  const jobs = await openJobs();
  const { store, spool } = jobs.context;
  await sql`
    with recursive numbers(n) as (select 1 union all select n + 1 from numbers where n < 20000)
    insert into jobs (id, state, source, sender, input, request, created_at, received_at, changed_at, purged_at)
    select printf('%024x', n), 'done', 'store', 'XA1', 'dicom', '{}', 1, 1, iif(n <= 1000, 1, ${Date.now()}), iif(n <= 1000, 1, null)
    from numbers`.execute(store.db);
  for (let n = 1001; n <= 3000; n++) mkdirSync(spool.jobDir(n.toString(16).padStart(24, '0')));

  // Time is counted in statements, at 1 ms each, so that a busy machine changes nothing.
  let [clock, lastTurn, longest, isDone] = [performance.now() + 1000, 0, 0, false];
  const prepare = Sqlite.prototype.prepare;
  const spies = [
    jest.spyOn(Sqlite.prototype, 'prepare').mockImplementation(function (this: Sqlite.Database, text) {
      clock++;
      return prepare.call(this, text);
    }),
    jest.spyOn(performance, 'now').mockImplementation(() => clock),
  ];
  afterTest(() => spies.forEach((spy) => spy.mockRestore()));
  const turn = () => {
    [longest, lastTurn] = [Math.max(longest, clock - lastTurn), clock];
    if (!isDone) setImmediate(turn);
  };
  const start = (lastTurn = clock);
  setImmediate(turn);
  await applyRetention(jobs.context).finally(() => (isDone = true));
  turn();
  expect(longest).toBeLessThan(25);
  expect(clock - start).toBeLessThan(200);
  expect(await store.db.selectFrom('jobs').select('id').execute()).toHaveLength(19_000);
});
