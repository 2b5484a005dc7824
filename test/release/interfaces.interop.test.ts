import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from '../support/scratch';
import { commandFacts } from './support/command-facts';
import { FIXTURES, ROOT } from './support/paths';
import { serviceFacts } from './support/service-facts';

test.each([
  ['commands, flags and printed keys', 'commands.txt', commandFacts],
  ['routes, fields, error codes and metrics', 'service.txt', serviceFacts],
])('the released %s are all still there', async (_, file, factsOf) => {
  const released = readFileSync(join(FIXTURES, file), 'utf8').trim().split(/\r?\n/);
  const today = new Set(await factsOf(ROOT, FIXTURES, scratch()));
  const broken = released.filter((fact) => !today.has(fact));
  expect(broken).toEqual([]);
});
