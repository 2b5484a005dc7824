/** A process that reads every page of a job store, and prints the first damage that it finds. */
import Sqlite from 'better-sqlite3';
import { messageOf } from '../../../support/errors';
import { isStoreDamage } from '../../failure';

try {
  const verdict = new Sqlite(process.argv[2], { readonly: true }).pragma('integrity_check(1)', {
    simple: true,
  });
  if (verdict !== 'ok') process.stdout.write(String(verdict).split('\n').at(-1) || 'a page is damaged');
} catch (error) {
  if (!isStoreDamage(error)) throw error;
  process.stdout.write(messageOf(error));
}
