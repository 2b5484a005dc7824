import { join } from 'node:path';

/** Today's package, which `npm test` builds first. */
export const ROOT = join(__dirname, '../../..');
export const FIXTURES = join(__dirname, '../0.1.0');
