/** The suites that `npm test` runs on SQLite, unchanged, with a PostgreSQL database in the place of each file. */
import { openPostgres } from '../../src/jobs/store/database/postgres';
import { openSqlite } from '../../src/jobs/store/database/sqlite';
import { usePostgres } from '../support/postgres';

jest.mock('../../src/jobs/store/database/sqlite');

const postgres = usePostgres();
const urls = new Map<string, string>();
jest.mocked(openSqlite).mockImplementation(async (path) => {
  if (!urls.has(path)) urls.set(path, await postgres.createDatabase());
  return openPostgres(urls.get(path)!);
});

describe.each([
  'jobs/store',
  'jobs/intake',
  'jobs/exposures',
  'jobs/restore',
  'jobs/damage',
  'jobs/delivery',
  'jobs/reconstructor',
  'service/dicom',
  'http/api',
  'http/results',
])('%s', (suite) => {
  jest.requireActual(`../${suite}.test`);
});
