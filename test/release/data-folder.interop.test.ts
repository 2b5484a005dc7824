import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { usePostgres } from '../support/postgres';
import { dataFolderSuite } from './support/data-folder-suite';
import { FIXTURES } from './support/paths';

const postgres = usePostgres();

describe('job store 2 in PostgreSQL, with its queue and spool 1', () =>
  dataFolderSuite('postgres', async () => {
    const url = await postgres.createDatabase();
    await postgres.query(readFileSync(join(FIXTURES, 'postgres/dump.sql'), 'utf8'), url);
    return { url };
  }));
