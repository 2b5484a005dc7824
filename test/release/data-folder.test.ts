import { dataFolderSuite } from './support/data-folder-suite';

describe('job store 2 in SQLite, with spool 1', () => dataFolderSuite('sqlite'));
