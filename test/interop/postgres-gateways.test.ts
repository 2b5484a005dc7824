/** What two gateways must know of one another. Both run in this process, on one database and one folder. */
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sql } from 'kysely';
import { MIGRATIONS } from '../../src/jobs/store/database/migrations';
import { recover } from '../../src/jobs/leases/recovery';
import { submitPull } from '../../src/jobs/intake/submit';
import { json, startTestService } from '../support/api';
import { ADMIN, openJobs, useClock } from '../support/jobs';
import { scratch } from '../support/scratch';
import { type Script, startPacs } from '../support/scripted-pacs';
import { afterTest, startSite, until } from '../support/site';
import { makeScan, SLICES, VIEWS } from '../support/pushed-scans';
import { PASSWORD, usePostgres } from '../support/postgres';

const postgres = usePostgres();

async function setUp() {
  const [url, dataDir] = [await postgres.createDatabase(), scratch()];
  const open = (settings = {}, peers = {}) => openJobs({ role: 'gateway', ...settings }, peers, dataDir, url);
  return { url, dataDir, open };
}

describe('at the start', () => {
  test('six processes on an empty database and volume migrate once', async () => {
    const { url, dataDir, open } = await setUp();
    await Promise.all(Array.from({ length: 6 }, () => open()));
    expect(await postgres.query('select from shortarc.versions', url)).toHaveLength(MIGRATIONS.length);
    expect(await postgres.query('select from shortarc.processes', url)).toHaveLength(6);
    expect(readdirSync(dataDir).sort()).toEqual(['ballast', 'incoming', 'jobs', 'spool-id', 'spool-version']);
  });

  test('a process with a volume of its own is refused', async () => {
    const { url, open } = await setUp();
    await open();
    await expect(openJobs({}, {}, scratch(), url)).rejects.toThrow(/must share one volume/);
  });

  test('commits are made durable, though the server is set otherwise', async () => {
    const { url, open } = await setUp();
    const { rows } = await sql`show synchronous_commit`.execute((await open()).context.store.db);
    const usual = await postgres.query('show synchronous_commit', url);
    expect([usual, rows]).toEqual([[{ synchronous_commit: 'off' }], [{ synchronous_commit: 'on' }]]);
  });

  test('sslmode=require takes a self-signed certificate, as psql does, and verify-full does not', async () => {
    const url = await postgres.createDatabase();
    const { context } = await openJobs({}, {}, undefined, `${url}?sslmode=require`);
    const { rows } = await sql`select ssl from pg_stat_ssl where pid = pg_backend_pid()`.execute(
      context.store.db,
    );
    expect(rows).toEqual([{ ssl: true }]);
    await expect(openJobs({}, {}, undefined, `${url}?sslmode=verify-full`)).rejects.toThrow(/self.signed/);
  });

  test('a queue that cannot be read shows in readiness and the metrics, until it can', async () => {
    const url = await postgres.createDatabase();
    const jobs = await openJobs({}, {}, undefined, url);
    const isReady = () =>
      jobs.service.checkReady().then(
        () => true,
        () => false,
      );
    jobs.start();
    await postgres.query('alter table shortarc_queue.job rename to broken', url);
    await until(async () => (await jobs.metric('failing{part="run"}')) === 1);
    expect(await isReady()).toBe(false);
    await postgres.query('alter table shortarc_queue.broken rename to job', url);
    await until(isReady);
  });

  test('a wrong password is named, and not shown', async () => {
    const { url, dataDir } = await setUp();
    const error = await openJobs({}, {}, dataDir, url.replace(PASSWORD, 'mistyped')).catch((error) => error);
    expect(error).toMatchObject({ code: 'invalid-option', message: expect.stringMatching(/password auth/) });
    expect(`${error.stack} ${error.cause}`).not.toContain('mistyped');
  });

  test("a newcomer leaves another's arriving files and running job alone, until that one is gone", async () => {
    const { open } = await setUp();
    const first = await open();
    const { spool, store, claims } = first.context;
    const arriving = spool.incomingPath();
    writeFileSync(arriving, 'half a scan');
    const job = await store.get((await first.push([await makeScan().run()])).id);
    await store.change((change) => change.move(job, 'running', { claim: claims.take() }));

    const second = await open();
    expect([existsSync(arriving), (await second.view(job.id)).state]).toEqual([true, 'running']);
    await first.stop();
    await recover(second.context);
    expect([existsSync(arriving), (await second.view(job.id)).state]).toEqual([false, 'queued']);
  });
});

describe('a series of unknown length', () => {
  async function twoGateways() {
    const { open } = await setUp();
    const [a, b, views] = [await open(), await open(), await makeScan().views()];
    const pass = useClock();
    async function stateAtB(afterSeconds: number) {
      pass(afterSeconds);
      await recover(b.context);
      await b.service.intake.settle();
      return (await b.all())[0].state;
    }
    return { a, b, views, pass, stateAtB };
  }

  test('waits for a transfer that is open at another gateway, even one that has brought nothing', async () => {
    const { a, b, views, stateAtB } = await twoGateways();
    const first = a.transfer();
    await first.send(...views.slice(0, 4));
    await b.push(views.slice(4, 8));
    expect(await stateAtB(7200)).toBe('receiving');
    await first.end(true);
    const second = a.transfer();
    await b.push(views.slice(0, 1));
    await a.service.intake.settle();
    expect(await stateAtB(120)).toBe('receiving');
    await second.send(...views.slice(8));
    await second.end(true);
    expect(await stateAtB(61)).toBe('queued');
  });

  test.each([
    ['is not whole when a gateway died with the last views', false, 'receiving'],
    ['is whole when the sender went on elsewhere before that death was known', true, 'queued'],
  ])('%s', async (_, goesOn, state) => {
    const { a, b, views, stateAtB } = await twoGateways();
    await b.push(views.slice(0, 4));
    await a.transfer().send(...views.slice(4, 8));
    if (goesOn) await b.push(views.slice(8));
    await a.stop();
    expect(await stateAtB(61)).toBe(state);
  });

  test('counts no quiet while the database is away, and remembers a transfer that ended then', async () => {
    const { b, views, pass, stateAtB } = await twoGateways();
    const transfer = b.transfer();
    await transfer.send(...views);
    await postgres.crash();
    await transfer.end(true);
    pass(7200);
    await expect(b.service.intake.settle()).rejects.toThrow(/unavailable/);
    await postgres.start();
    expect(await stateAtB(1)).toBe('receiving');
    expect(await stateAtB(60)).toBe('queued');
  });
});

test('a delivery and a pull are held by one gateway, and go to the other when it is gone', async () => {
  const { open } = await setUp();
  const calls: string[] = [];
  const peersOf = (name: string) => {
    const hang = (what: string) => (_: unknown, signal: AbortSignal) =>
      new Promise((_, reject) => {
        calls.push(`${name} ${what}`);
        signal.addEventListener('abort', reject);
      });
    return { pacs: { store: hang('stores'), pull: hang('pulls') } };
  };
  const settings = { destinations: ['pacs'], limits: { leaseSeconds: 6 } };
  const first = await open({ ...settings, role: 'all' }, peersOf('first'));
  first.start();
  await first.push([await makeScan().run()]);
  await submitPull(first.context, { pull: { peer: 'pacs', query: { seriesUid: '1.2' } } }, ADMIN);
  await until(() => calls.length === 2);

  // A drain makes the attempts that are due.
  await (await open(settings, peersOf('passing'))).stop(100_000);
  (await open(settings, peersOf('second'))).start();
  calls.push('first stops');
  await first.stop();
  await until(() => calls.length >= 5);
  expect([calls.slice(0, 2).sort(), calls[2], calls.slice(3).sort()]).toEqual([
    ['first pulls', 'first stores'],
    'first stops',
    ['second pulls', 'second stores'],
  ]);
});

test.each([false, true])(
  'moved instances and a commitment report reach the gateway that asked (no originator: %s)',
  async (namesNoOriginator) => {
    const { url, dataDir } = await setUp();
    const scan = makeScan();
    const holds = [{ ...scan, paths: await scan.views(), uids: [] }];
    const script: Script = { holds, reportsOn: 'new', namesNoOriginator };
    const pacs = await startPacs(script);
    // The PACS calls back a gateway that runs none of its loops, and so has asked for nothing.
    const { service, context } = await openJobs({ role: 'gateway' }, {}, dataDir, url);
    const other = await startSite({
      landing: context.spool,
      relay: service.relay,
      openTransfer: () => service.intake.openTransfer('store', { name: 'PACS' }),
    });
    script.ourPort = other.port;
    const peers = { pacs: pacs.peer({ storageCommitment: true }) };
    const asking = await startTestService({ dataDir, database: { url }, peers, destinations: ['pacs'] });
    afterTest(asking.stop);

    const { id } = (await asking.call('post', '/pull', json({ peer: 'pacs', seriesUid: scan.seriesUid })))
      .json;
    expect(await asking.ended(id)).toMatchObject({
      state: 'done',
      report: { views: VIEWS },
      deliveries: [{ state: 'delivered', attempts: 1 }],
    });
    const { instances } = await asking.get(`/jobs/${id}/instances`);
    expect(instances.map(({ state }) => state)).toEqual(Array(SLICES).fill('committed'));
    expect((await asking.get('/jobs')).jobs).toHaveLength(1);
    expect([other.faults, readdirSync(join(dataDir, 'incoming'))]).toEqual([[], []]);
    expect(await postgres.query('select from shortarc.mailboxes', url)).toEqual([]);
  },
);

test('one gateway at a time awaits a series, and what it never collects is deleted', async () => {
  const { open } = await setUp();
  const [a, b] = [await open(), await open()];
  const [relay, { spool }] = [b.service.relay!, b.context];
  await a.service.relay!.open('1.2', 'PACS');
  expect(await relay.open('1.2', 'PACS')).toBeUndefined();

  const path = spool.incomingPath();
  writeFileSync(path, 'a view');
  expect([await relay.postFile('1.2', path, 'XA1'), await relay.postFile('1.3', path)]).toEqual([
    false,
    false,
  ]);
  expect(await relay.postFile('1.2', path, 'PACS')).toBe(true);
  await a.stop();
  await recover(b.context);
  expect(await spool.incomingNames()).toEqual([]);
  expect(await (await relay.open('1.2', 'PACS'))?.files()).toEqual([]);
});
