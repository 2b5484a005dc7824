import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadConfig } from '../../src/service/config/load';
import { checkConfig } from '../../src/service/config/schema';
import { FIXTURES } from './support/paths';

const FOLDER = join(FIXTURES, 'config');
const released = JSON.parse(readFileSync(join(FIXTURES, 'config-as-read.json'), 'utf8'), (_, value) =>
  typeof value === 'string' && value.startsWith('./') ? join(FOLDER, value) : value,
);

test.each(Object.keys(released))('%s gives the released values and defaults', (file) => {
  const config = loadConfig({ config: join(FOLDER, file) });
  checkConfig(config);
  expect(config).toMatchObject(released[file]);
});
