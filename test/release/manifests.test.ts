import { execFileSync } from 'node:child_process';
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { checkDataFolder } from '../../src/jobs/upkeep/check';
import { reconcile } from '../../src/jobs/upkeep/reconcile';
import { scratch } from '../support/scratch';
import { flipBit, openJobs } from '../support/jobs';
import { FIXTURES } from './support/paths';

function releasedFolder() {
  const folder = scratch();
  execFileSync('tar', ['-xzf', join(FIXTURES, 'sqlite', 'data.tar.gz'), '--no-same-owner', '-C', folder]);
  return join(folder, 'data');
}

test('the folders of a released store are given manifests, from which it can then be rebuilt', async () => {
  const dataDir = releasedFolder();
  const upgraded = await openJobs({}, {}, dataDir);
  await reconcile(upgraded.context, ['done']);
  const held = (await upgraded.all()).filter(({ expiredAt, state }) => !expiredAt && state !== 'pulling');
  await upgraded.stop();
  rmSync(join(dataDir, 'jobs.sqlite'));
  const rebuilt = await openJobs({}, {}, dataDir);
  expect((await rebuilt.all()).filter(({ state }) => state !== 'pulling')).toEqual(held);
  expect(held.length).toBeGreaterThan(6);
});

test('a released folder can be checked as it is, by the digests that it has', async () => {
  const dataDir = releasedFolder();
  expect((await checkDataFolder(dataDir)).findings).toEqual([]);
  const pushed = readdirSync(dataDir, { recursive: true, encoding: 'utf8' }).find((path) =>
    /[0-9a-f]{32}\.dcm$/.test(path),
  );
  flipBit(join(dataDir, pushed!));
  expect((await checkDataFolder(dataDir)).findings).toMatchObject([{ kind: 'damaged-input' }]);
});
