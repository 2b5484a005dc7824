import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';

/** A new, empty folder. The test environment removes it when the file's tests and hooks are over. */
export const scratch = () => mkdtempSync(join(process.env.SHORTARC_TEST_SCRATCH!, 'f'));
