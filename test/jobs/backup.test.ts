import { execFile } from 'node:child_process';
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { newId } from '../../src/jobs/ids';
import { spaceOf } from '../../src/jobs/spool/space';
import { listAudit } from '../../src/jobs/store/audit';
import { backUp } from '../../src/jobs/upkeep/backup';
import { checkDataFolder } from '../../src/jobs/upkeep/check';
import { PACKAGE_ROOT } from '../../src/support/product';
import { scratch } from '../support/scratch';
import { expectRefused, flipBit, makePacs, openJobs, usedFolder } from '../support/jobs';
import { makeScan, SLICES, VIEWS } from '../support/pushed-scans';
import { afterTest } from '../support/site';

const shortarc = (...args: string[]) =>
  new Promise<{ code: unknown; stdout: string }>((resolve) =>
    execFile(process.execPath, [join(PACKAGE_ROOT, 'dist/cli/main.js'), ...args], (error, stdout) =>
      resolve({ code: error?.code ?? 0, stdout }),
    ),
  );

test('a backup that is made while scans come in restores every one that was acknowledged before it', async () => {
  const live = await openJobs({ destinations: ['pacs'] }, { pacs: makePacs(SLICES) });
  live.start();
  const done = await live.reaches((await live.push([await makeScan().run()])).id, 'done');
  const waiting = await live.reaches((await live.push([await makeScan().run()])).id, 'delivering');
  const views = await makeScan({ ImagesInAcquisition: VIEWS }).views();
  const half = await live.push(views.slice(0, 6));
  const out = join(scratch(), 'copy');
  let isCopied = false;
  const copying = shortarc('backup', '--data', live.dataDir, '--out', out).finally(() => (isCopied = true));
  for (let count = 0; !isCopied && count < 20; count++) await live.push([await makeScan().run()]);
  expect(await copying).toEqual({ code: 0, stdout: expect.stringMatching(/job folders and the job store/) });
  await live.stop();
  rmSync(live.dataDir, { recursive: true });

  const pacs = makePacs();
  const jobs = await openJobs({ destinations: ['pacs'] }, { pacs }, out);
  expect(await jobs.view(done.id)).toEqual(done);
  expect(await listAudit(jobs.context.store.db, { jobId: done.id, limit: 9 })).toHaveLength(2);
  await jobs.push(views.slice(6));
  jobs.start();
  const all = await jobs.all();
  for (const { id } of all) await jobs.reaches(id, 'done');
  expect(all.map(({ id }) => id)).toEqual(expect.arrayContaining([waiting.id, half.id]));
  expect(pacs.slices).toHaveLength((all.length - 1) * SLICES);
  expect(await shortarc('check', '--data', out)).toEqual({
    code: 0,
    stdout: `Checked ${all.length} jobs. Findings: none.\n`,
  });
});

test('a backup overwrites nothing, and one that was cut short is refused', async () => {
  const { dataDir } = await usedFolder();
  const out = scratch();
  await expect(backUp(dataDir, join(dataDir, 'copy'))).rejects.toThrow(/outside/);
  await expect(backUp(out, scratch())).rejects.toThrow(/not a data folder/);
  await backUp(dataDir, out);
  await expect(backUp(dataDir, out)).rejects.toThrow(/not empty/);
  rmSync(join(out, 'spool-version'));
  await expectRefused(out, /not ours/);
});

test('a check names each kind of damage, with or without a store', async () => {
  const jobs = await openJobs();
  const { spool, store } = jobs.context;
  jobs.start();
  const { id } = await jobs.reaches((await jobs.push([await makeScan().run()])).id, 'done');
  await jobs.service.drain(100_000);
  const forgotten = (await jobs.push([await makeScan().run()])).id;
  await store.db.deleteFrom('jobs').where('id', '=', forgotten).execute();
  const stray = newId();
  mkdirSync(spool.inputDir(stray), { recursive: true });
  writeFileSync(join(spool.inputDir(stray), 'view.dcm'), '');
  flipBit(join(spool.inputDir(id), jobs.files(id)[0]));
  flipBit(join((await spool.outputDirs(id))[0], 'volume.npy'));

  const { code, stdout } = await shortarc('check', '--data', jobs.dataDir, '--json');
  const found = ({ findings }) => findings.map(({ jobId, kind }) => [jobId, kind]);
  const damage = [
    [id, 'damaged-input'],
    [id, 'damaged-result'],
  ];
  expect([code, found(JSON.parse(stdout))]).toEqual([
    1,
    [...damage, [forgotten, 'store-behind'], [stray, 'unaccounted-input']],
  ]);
  await jobs.stop();
  writeFileSync(spool.databasePath, 'not a database, though long enough to be taken for one');
  const before = readdirSync(jobs.dataDir, { recursive: true });
  expect(found(await checkDataFolder(jobs.dataDir))).toEqual([
    [undefined, 'damaged-store'],
    ...damage,
    [stray, 'unaccounted-input'],
  ]);
  expect(readdirSync(jobs.dataDir, { recursive: true })).toEqual(before);
});

(process.platform === 'linux' ? test : test.skip)(
  'space is counted in fundamental blocks, whatever the size for transfers',
  async () => {
    const fs = jest.requireActual('node:fs/promises');
    const [folder, statfs] = [scratch(), fs.statfs];
    const { totalBytes } = await spaceOf(folder);
    const virtiofs = jest
      .spyOn(fs, 'statfs')
      .mockImplementation(async (path) => ({ ...(await statfs(path)), bsize: 2 ** 20 }));
    afterTest(() => virtiofs.mockRestore());
    expect([(await spaceOf(folder)).totalBytes, virtiofs.mock.calls.length]).toEqual([totalBytes, 1]);
  },
);
