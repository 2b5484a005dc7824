import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expectRefused, openJobs, usedFolder } from '../support/jobs';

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

test('the scans of a job store that was lost are not taken for litter', async () => {
  const { dataDir } = await usedFolder();
  rmSync(join(dataDir, 'jobs.sqlite'));
  await expectRefused(dataDir, /scans of another job store/);
});
