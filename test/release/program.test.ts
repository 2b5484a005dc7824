import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from '../support/scratch';
import { FIXTURES, ROOT } from './support/paths';
import { runProgram } from './support/program';

test('a program that uses every released export compiles, and sees what it saw', async () => {
  const released = JSON.parse(readFileSync(join(FIXTURES, 'program-output.json'), 'utf8'));
  expect(await runProgram(ROOT, FIXTURES, scratch())).toEqual(released);
});
